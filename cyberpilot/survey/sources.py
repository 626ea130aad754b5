"""Videos, photos and flight logs, told apart and turned into footage."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from cyberpilot.errors import InputError
from cyberpilot.files.reading import unreadable
from cyberpilot.flightlog.container import MAGIC
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.formats.camera_file import check_resolution
from cyberpilot.formats.image import SUFFIXES, read_image
from cyberpilot.survey.footage import MOST_PICTURES, Footage, Report, Shot, too_long
from cyberpilot.survey.logs import add_log
from cyberpilot.survey.video import add_video, is_video, video_size_px
from cyberpilot.vision.finder import TagFinder

_PHOTO_SUFFIXES = (*SUFFIXES, ".heic", ".heif", ".dng", ".avif", ".gif")  # named, not passed over
_HEAD_BYTES = 400
_BAD_PHOTOS_TO_GIVE_UP = 20  # in a row from the start: the calibration is for another size


@dataclass(frozen=True, slots=True)
class Source:
    path: Path
    kind: Literal["photo", "video", "log"]


def find_sources(paths: Sequence[Path]) -> list[Source]:
    sources: list[Source] = []
    for path in paths:
        try:
            sources += _in_folder(path) if path.is_dir() else [_recognised(path)]
        except OSError as error:
            raise unreadable(path, error) from None
        if len(sources) > MOST_PICTURES:
            raise too_long(path)
    # A picture that is named twice would vouch for itself.
    return list({source.path.resolve(): source for source in sources}.values())


def _in_folder(folder: Path) -> list[Source]:
    """Its photos, with frame9 before frame10. A Mac's hidden companions are not photos."""

    def natural(path: Path) -> str:
        return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), path.name.lower())

    photos = [
        Source(path, "photo")
        for path in sorted(sorted(folder.iterdir()), key=natural)
        if path.suffix.lower() in _PHOTO_SUFFIXES and path.name[0] != "." and path.is_file()
    ]
    if not photos:
        raise InputError(
            f"{folder}: no photos in it. Name a folder of JPEG or PNG files, or the video or "
            "flight log itself."
        )
    return photos


def _recognised(path: Path) -> Source:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not an ordinary file. Record a video first, and name that.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(MAGIC):
        return Source(path, "log")
    if path.suffix.lower() in _PHOTO_SUFFIXES:
        return Source(path, "photo")
    if is_video(path, head):
        return Source(path, "video")
    if head.startswith((b"\xff\xd8", b"\x89PNG")):
        return Source(path, "photo")
    raise InputError(
        f"{path}: not a video, a photo or a flight log. Use MP4, MOV, MKV, WebM, AVI, TS, H.264 "
        "or MJPEG, a folder of photos, or a flight.mcap."
    )


def picture_size_px(source: Source) -> tuple[int, int]:
    if source.kind == "video":
        return video_size_px(source.path)
    if source.kind == "log":
        camera = LogReader(source.path).header.camera
        return camera.width, camera.height
    height, width = read_image(source.path).shape[:2]
    return width, height


def add_sources(footage: Footage, sources: Sequence[Source], report: Report) -> None:
    """A photo that cannot be used is named and left out, unless none can."""
    refusals: list[InputError] = []
    with TagFinder(footage.family) as finder:
        for done, source in enumerate(sources):

            def part_done(share: float, done: int = done) -> None:
                report((done + share) / len(sources))

            part_done(0.0)
            if source.kind == "log":
                add_log(footage, LogReader(source.path), finder, part_done)
            elif source.kind == "video":
                add_video(footage, source.path, finder, part_done)
            else:
                try:
                    image = read_image(source.path)
                    check_resolution(footage.camera, "the camera file", image, source.path)
                except InputError as error:
                    refusals.append(error)
                    if not footage.shots and len(refusals) == _BAD_PHOTOS_TO_GIVE_UP:
                        break
                    continue
                footage.add(Shot.of(source.path.name, finder.find(image)))
    if not footage.shots:
        raise refusals[0]
    footage.warnings += [f"Not used: {refusal}" for refusal in refusals]
