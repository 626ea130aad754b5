"""Getting the reward digits: photographing a rover's label, and having the operator confirm it."""

import re
import unicodedata

import cv2
import numpy as np

from cyberpilot.formats.encoding import as_jpeg
from cyberpilot.messages import Frame, Photo, Severity
from cyberpilot.missions.helm import Doing, Helm
from cyberpilot.missions.operator import ask
from cyberpilot.missions.pursuit import Pursuit
from cyberpilot.vision.digits import Label, Vote, read_label, templates
from cyberpilot.vision.finder import as_grey

PHOTO = "rewards"

_HEIGHTS_M = (0.85, 0.7)  # the second only if the label is illegible from the first
_READING_S = 10.0  # at each
_FOLLOWING_M_S = 0.7
_QUALITY = 92
_YES, _AGAIN = ("yes", "y", "ok"), ("again", "no", "n")


class LabelReader:
    """One rover's. What it has read is kept if the rover is lost for a while."""

    def __init__(self, tag_id: int, label: Label) -> None:
        self.pursuit, self.vote = Pursuit(tag_id, label.marker_m), Vote(label.count)
        self._label = label
        self._best: Frame | None = None
        self._read_s = 0.0

    @staticmethod
    def warm_up() -> None:
        templates()

    def forget(self) -> None:
        self.vote, self._best = Vote(self._label.count), None

    def photograph(self, helm: Helm) -> Doing[bool]:
        """Follows it down, and sends the best photo. False if it must be found again."""
        for height_m in _HEIGHTS_M:
            if not (yield from self._read_from(helm, height_m)):
                return False
            if self.vote.digits:
                break
            helm.say(f"The label is illegible from {height_m:g} m", Severity.WARNING)
        if not (self._best and self.vote.best):
            return False
        grey, label = as_grey(self._best.image), self.vote.best.picture
        size_px = (grey.shape[1], round(len(label) * grey.shape[1] / label.shape[1]))
        enlarged = np.asarray(cv2.resize(label, size_px, interpolation=cv2.INTER_CUBIC), np.uint8)
        jpeg = as_jpeg(np.vstack((grey, enlarged)), _QUALITY)
        helm.outbox.append(Photo(self._best.t_s, PHOTO, jpeg))
        return True

    def _read_from(self, helm: Helm, height_m: float) -> Doing[bool]:
        until_s = helm.t_s + _READING_S

        def done() -> bool:
            self._read(helm)
            return bool(self.vote.digits) or helm.t_s > until_s

        return (yield from self.pursuit.follow(helm, height_m, _FOLLOWING_M_S, done))

    def _read(self, helm: Helm) -> None:
        helm.frames_wanted_until_s = helm.t_s + 0.5
        if (frame := helm.frame) is None or frame.t_s == self._read_s:
            return
        self._read_s = frame.t_s
        markers = next((seen.markers for seen in helm.detections if seen.t_s == frame.t_s), ())
        for marker in (marker for marker in markers if marker.id == self.pursuit.tag_id):
            if reading := read_label(frame.image, helm.header.camera, marker, self._label):
                self.vote.add(reading)
                self._best = frame if self.vote.best is reading else self._best


def confirmed(helm: Helm, rover: int, read: str | None, count: int) -> Doing[str | None]:
    """The digits as the operator has them, or None for another photo. It holds meanwhile."""
    text = f"Rover {rover}'s label is illegible. Type its {count} digits"
    if read:
        text = f"Rover {rover}'s rewards read as {read}. Answer yes, or type the {count} digits"
    refusal = ""
    while True:
        answer = yield from ask(helm, f"{refusal}{text}; or again, for another photo.", photo=PHOTO)
        word = answer.strip().strip(".!").casefold()
        if word in _AGAIN:
            return None
        if word in _YES and read:
            return read
        try:
            return typed_digits(answer, count)
        except ValueError as why:
            refusal = f"Refused: {why}. "


def typed_digits(text: str, count: int) -> str:
    """In a row, in groups, or as a list. Raises ValueError with the reason."""
    text = unicodedata.normalize("NFKC", text).strip().strip("[]()")
    if stray := re.search(r"[^0-9\s,;]", text):
        raise ValueError(f"{stray[0]!r} is not a digit")
    if re.search("[,;]", text) and (long := re.search("[0-9]{2,}", text)):
        raise ValueError(f"a reward is one digit, not {long[0]:.12}")
    digits = "".join(re.findall("[0-9]", text))
    if len(digits) != count:
        raise ValueError(f"{count} digits are needed, not {len(digits)}")
    return digits
