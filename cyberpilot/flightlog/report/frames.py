"""A few camera frames, spread over the flight, with the tags that were found in them."""

import base64
import io
from html import escape

import PIL.Image

from cyberpilot.flightlog.foxglove import CompressedImage, ImageAnnotations, Time
from cyberpilot.messages import Photo

SHOWN = 4
SIDE_PX = 480  # twice the width at which a desktop shows a frame
JPEG_QUALITY = 65


class Album:
    """Holds a bounded, evenly spaced choice from a stream of unknown length."""

    def __init__(self) -> None:
        self._pictures: list[CompressedImage] = []
        self._annotations: dict[Time, ImageAnnotations] = {}
        self._offered = 0
        self._stride = 1

    def add(self, item: CompressedImage | ImageAnnotations) -> None:
        if isinstance(item, ImageAnnotations):  # these follow their picture
            if any(picture.timestamp == item.timestamp for picture in self._pictures):
                self._annotations[item.timestamp] = item
            return
        if self._offered % self._stride == 0:
            self._pictures.append(item)
        self._offered += 1
        if len(self._pictures) > 4 * SHOWN:
            self._pictures, self._stride = self._pictures[::2], 2 * self._stride

    def figures(self) -> list[str]:
        """The middle of each quarter, since a flight's ends show only the ground."""
        count, shown = len(self._pictures), min(len(self._pictures), SHOWN)
        chosen = [self._pictures[int((part + 0.5) * count / shown)] for part in range(shown)]
        return [_figure(picture, self._annotations.get(picture.timestamp)) for picture in chosen]


def photo_figure(photo: Photo) -> str:
    return _shown(photo.jpeg, photo.t_s, escape(photo.name), "")


def _figure(picture: CompressedImage, annotations: ImageAnnotations | None) -> str:
    found = "not searched" if annotations is None else _count(len(annotations.points))
    overlay = _overlay(annotations) if annotations else ""
    return _shown(picture.data, picture.timestamp.t_s, found, overlay)


def _shown(jpeg: bytes, t_s: float, caption: str, overlay: str) -> str:
    when = f"{t_s:.1f} s"
    try:
        image = PIL.Image.open(io.BytesIO(jpeg), formats=("JPEG",))
        width, height = image.size
        image.thumbnail((SIDE_PX, SIDE_PX))
        image.save(small := io.BytesIO(), "JPEG", quality=JPEG_QUALITY, optimize=True)
    except (OSError, PIL.Image.DecompressionBombError):
        return f"<figure><figcaption>{when}: the picture cannot be read.</figcaption></figure>"
    return (
        f'<figure><svg class="frame" viewBox="0 0 {width} {height}" font-size="{width / 20:.0f}" '
        f'role="img" aria-label="Camera frame at {when}"><image width="{width}" height="{height}" '
        f'href="data:image/jpeg;base64,{base64.b64encode(small.getvalue()).decode()}"/>'
        f"{overlay}</svg>"
        f"<figcaption>{when} · {caption}</figcaption></figure>"
    )


def _count(tags: int) -> str:
    return {0: "no tag", 1: "1 tag"}.get(tags, f"{tags} tags")


def _overlay(annotations: ImageAnnotations) -> str:
    outlines = (" ".join(f"{x:.1f},{y:.1f}" for x, y in tag.points) for tag in annotations.points)
    return "".join(f'<polygon points="{points}"/>' for points in outlines) + "".join(
        f'<text x="{label.position[0]:.0f}" y="{label.position[1]:.0f}" dy="-.3em">'
        f"{escape(label.text)}</text>"
        for label in annotations.texts
    )
