"""Landing pads that carry QR codes: finding them in the downward pictures, and landing on one."""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Frame, Severity
from cyberpilot.missions.helm import Doing, Helm
from cyberpilot.missions.landing import land_on
from cyberpilot.missions.sighting import Sighting
from cyberpilot.vision import qr

Place = tuple[float, float]

_LOWEST_M = 0.25  # of the lens
_LEGIBLE_M = 1.1  # lower than this, a landing goes on only with a code that is read
_SAME_M = 0.7  # pads are 1 m wide, so their middles are farther apart than this
_SIZE_SLACK = 0.25  # a code that is not the right size on the floor is not on the floor
_SURE_SIGHTS = 4  # after which it is decoded again only from nearer
_LEAST_GLIMPSES = 2
_LONGEST_TEXT = 200
_MOST_PADS = 200


@dataclass
class Spot:
    """The mean of its sightings, of which those from overhead count most."""

    place_m: Place
    weight: float = 0.0
    sights: int = 0
    best: float = 0.0  # the greatest weight of one

    def add(self, place_m: Place, weight: float) -> None:
        self.weight, self.sights = self.weight + weight, self.sights + 1
        self.best = max(self.best, weight)
        (x, y), share = self.place_m, weight / self.weight
        self.place_m = (x + share * (place_m[0] - x), y + share * (place_m[1] - y))


class PadFinder:
    def __init__(self, size_m: float, known_m: dict[str, Place]) -> None:
        self.pads = {text: Spot(place_m, 1.0, 1) for text, place_m in known_m.items()}
        self._size_m = size_m
        self._unread: list[Spot] = []
        self._dismissed_m: list[Place] = []

    @property
    def places_m(self) -> dict[str, Place]:
        return {text: spot.place_m for text, spot in self.pads.items()}

    def unread_m(self) -> list[Place]:
        """Where something like a code was seen, and not decoded."""
        settled_m = (*self.places_m.values(), *self._dismissed_m)
        return [
            spot.place_m
            for spot in self._unread
            if spot.sights >= _LEAST_GLIMPSES
            and all(math.dist(spot.place_m, at_m) > _SAME_M for at_m in settled_m)
        ]

    def dismiss(self, place_m: Place) -> None:
        self._dismissed_m.append(place_m)

    def search(self, helm: Helm, frame: Frame, camera: Pose) -> None:
        lens = helm.header.camera
        for code, place_m in _glimpses(frame, lens, camera, self._size_m):
            weight = 1 / (0.25 + math.dist(place_m, camera.position_m[:2]) ** 2)
            known = _spot_at(list(self.pads.values()), place_m)
            if known and known.sights >= _SURE_SIGHTS and weight < 1.2 * known.best:
                continue
            if read := _read(frame, code, lens, camera, self._size_m):
                self._note(helm, *read, weight)
            elif spot := _spot_at(self._unread, place_m):
                spot.add(place_m, weight)
            elif len(self._unread) < _MOST_PADS:
                self._unread.append(Spot(place_m, weight, 1))

    def _note(self, helm: Helm, text: str, pose: Pose, weight: float) -> None:
        x, y, _ = pose.position_m
        if text not in self.pads and len(self.pads) < _MOST_PADS:
            self.pads[text] = Spot((x, y))
            helm.say(f"Pad {len(self.pads)} is {text!r}, at {x:.1f}, {y:.1f}")
        if (spot := self.pads.get(text)) and math.dist(spot.place_m, (x, y)) < 2 * _SAME_M:
            spot.add((x, y), weight)
        elif spot and not any(math.dist((x, y), at_m) < _SAME_M for at_m in self._dismissed_m):
            helm.say(f"A second pad reads {text!r}; the first is kept", Severity.WARNING)
            self.dismiss((x, y))


def land_on_code(
    helm: Helm, text: str, place_m: Place, size_m: float, speed_m_s: float
) -> Doing[None]:
    """It comes down only on a code that it has read as that text."""
    lens, searched_s = helm.header.camera, -math.inf
    pad, sure = Pose((*place_m, 0.0)), False

    def look(after_s: float) -> Sighting | None:
        nonlocal searched_s, pad, sure
        helm.frames_wanted_until_s = helm.t_s + 1.0
        if (frame := helm.frame) is None or frame.t_s <= max(after_s, searched_s):
            return None
        searched_s, camera = frame.t_s, helm.world_from_body(frame.t_s) @ helm.body_from_camera
        for code, at_m in _glimpses(frame, lens, camera, size_m):
            if (read := _read(frame, code, lens, camera, size_m)) and read[0] == text:
                pad, sure = read[1], True
                return Sighting(frame.t_s, pad)
            # What cannot be read from up here is followed lower, where it can.
            near = math.dist(at_m, pad.position_m[:2]) < (size_m / 4 if sure else _SAME_M)
            if not read and near and camera.position_m[2] > _LEGIBLE_M:
                return Sighting(frame.t_s, Pose((*at_m, 0.0), pad.rotation))
        return None

    yield from land_on(helm, pad, size_m, look, speed_m_s)


def on_floor_m(pixels: Array, lens: Camera, camera: Pose) -> Array | None:
    """The (n, 2) places that some pixels show, if they all look down."""
    rays = np.column_stack((lens.normalise(pixels), np.ones(len(pixels))))
    rays = rays @ rotations.to_matrix(camera.rotation).T
    if (rays[:, 2] > -0.1).any():
        return None
    return np.asarray(camera.position_m[:2] - rays[:, :2] * camera.position_m[2] / rays[:, 2:])


def _glimpses(
    frame: Frame, lens: Camera, camera: Pose, size_m: float
) -> list[tuple[qr.Code, Place]]:
    if (height_m := camera.position_m[2]) < _LOWEST_M:
        return []
    glimpses = []
    for code in qr.find_codes(frame.image, lens.fx * size_m / height_m):
        if (corners_m := on_floor_m(code.corners_px, lens, camera)) is not None:
            x, y = corners_m.mean(axis=0).tolist()
            glimpses.append((code, (x, y)))
    return glimpses


def _read(
    frame: Frame, code: qr.Code, lens: Camera, camera: Pose, size_m: float
) -> tuple[str, Pose] | None:
    code = qr.decode(frame.image, code)
    corners_m = on_floor_m(code.corners_px, lens, camera)
    if code.text is None or len(code.text) > _LONGEST_TEXT or corners_m is None:
        return None
    edges_m = np.roll(corners_m, -1, axis=0) - corners_m
    if (np.abs(np.linalg.norm(edges_m, axis=1) / size_m - 1) > _SIZE_SLACK).any():
        return None
    x, y = corners_m.mean(axis=0).tolist()
    turn = rotations.from_yaw(math.atan2(edges_m[0, 1], edges_m[0, 0]))
    return code.text, Pose((x, y, 0.0), turn)


def _spot_at(spots: list[Spot], place_m: Place) -> Spot | None:
    return next((spot for spot in spots if math.dist(spot.place_m, place_m) < _SAME_M), None)
