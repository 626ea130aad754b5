"""The 2022 Leonardo Drone Contest: its town, its operator and its referee."""

import math
from typing import Annotated

import cv2
import numpy as np
import shapely
from pydantic import Field

from cyberpilot.config.contests.leonardo_2022 import Arena
from cyberpilot.config.section import NonNegative, Number, Positive
from cyberpilot.config.settings import CameraSettings
from cyberpilot.config.squares import Squares
from cyberpilot.errors import InputError
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.marker_map import tag_corners_m
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import MissionStatus, Photo, PilotState, Question, Stage, Stamped
from cyberpilot.missions.leonardo.errands import Errand
from cyberpilot.sim import settings
from cyberpilot.sim.chance import spread, stream
from cyberpilot.sim.game import Metrics
from cyberpilot.sim.leonardo.game import CYAN, Landing, LeonardoGame
from cyberpilot.sim.props import rovers
from cyberpilot.sim.props.town import Count, Place, TownTable, pad_panel
from cyberpilot.sim.render.scene import Shape, tag_panel
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.world import World
from cyberpilot.vision.families import tag_pattern
from cyberpilot.vision.finder import TagFinder

Share = Annotated[Number, Field(ge=0, le=1)]
Few = Annotated[Count, Field(le=8)]

_FAMILY, _ROVER_ID, _FIRST_WALL_ID = "DICT_4X4_50", 25, 30
_WALL_MARKER_M = 0.25
_FOLLOW_S, _WAIT_S, _TIME_S = 10.0, 10.0, 720.0
_NEAR_M = 1.0  # across, from the vehicle to a rover that counts as followed
_CLEAR_M = 0.6  # from the last landing to the rover, and to anything that stands
_LEGIBLE_PX = 24.0
_MARKERS_APART_M = 3.0  # so that a cell means one of them
_TRIES = 4000
_FORWARD = CameraSettings(facing="forward", position_m=(0.1, 0.0, 0.0))


class ContestTable(TownTable):
    buildings: Count = 8
    columns: Count = 5
    landings: Few = 3
    photos: Few = 3
    spare_pads: Few = 2
    """Besides those of the list, and the one that it starts on."""
    spare_markers: Few = 2
    """On walls, but not on the list."""
    region_m: tuple[Positive, Positive] = (4.0, 3.0)
    """The size of the rover's patch of floor."""
    again_share: Share = 0.2
    """Of good first photos that the operator asks for again."""
    slip_share: Share = 0.3
    """The chance that the operator's first list has an unknown cell."""
    station_lost_s: NonNegative | None = None
    """When the station goes away for good."""
    forward_camera: settings.Camera = settings.Camera(
        width=640, height=480, focal_px=400, rate_hz=2
    )


class Contest(LeonardoGame):
    Table = ContestTable

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        table, town = self.table, self.town
        self.squares = Squares(*town.size_m[:2])
        for _ in range(1 + table.landings + table.spare_pads):
            self._add_pad()
        region = rovers.reserve_region(town, table.region_m)
        town.add_buildings()
        hung = self._hang_markers(table.photos + table.spare_markers)
        self._add_columns()
        self.rover = rovers.Rover(_FAMILY, _ROVER_ID, region, stream(seed, "rover"), 0)
        props = [*self.rover.shapes, *town.columns(seed), *map(_wall_marker, hung.items())]
        props += [pad_panel(place_m, CYAN) for place_m in town.pads_m]
        markers, pads = self.marked_pads(_FAMILY)
        known = self.lay_out(town.pads_m[0], props, markers)
        known |= {"buildings": town.floor_plan, "pads": pads, "rover_id": _ROVER_ID}
        self.write_arena(Arena.model_validate({"contest": "leonardo-2022", **known}))
        # Each action's pad by its index, or its marker by its id.
        self.sheet = {
            Errand("land", self.squares.name_at(town.pads_m[index])): index
            for index in range(1, 1 + table.landings)
        } | {
            Errand("photo", self.squares.name_at(hung[tag_id].position_m[:2])): tag_id
            for tag_id in list(hung)[: table.photos]
        }
        self.errands: list[Errand] = []  # once the operator has put them in order
        self._whims = stream(seed, "operator")
        self._finder = TagFinder(_FAMILY, 1, map)
        self._photos: dict[str, Photo] = {}
        self._shown: list[Errand] = []
        self._bad_photos = 0
        self._accepted: dict[Errand, Photo] = {}
        self._unseen_s = self._followed_s = 0.0
        self._followed_at_s: float | None = None
        self._least_m, self._stage = math.inf, Stage.WAITING

    def start(self, world: World) -> None:
        super().start(world)
        self.fit_camera(self.table.forward_camera, _FORWARD)

    @property
    def attended(self) -> bool:
        lost_s = self.table.station_lost_s
        return lost_s is None or self.world.vehicle.t_s < lost_s

    def observe(self, state: PilotState | None) -> None:
        super().observe(state)
        vehicle, scene = self.world.vehicle, self.world.arena.scene
        self.rover.move(scene, vehicle.t_s)
        clearance_m = scene.clearance(vehicle.pose.position_m, 0.0)
        self._least_m = min(self._least_m, clearance_m - self.scenario.sim.body.radius_m)
        if self.errands or not self._following():
            self._unseen_s = vehicle.t_s
        self._followed_s = max(self._followed_s, vehicle.t_s - self._unseen_s)
        if self._followed_s >= _FOLLOW_S:
            self._followed_at_s = self._followed_at_s or vehicle.t_s

    def hear(self, message: Stamped) -> None:
        if isinstance(message, Photo):
            self._photos[message.name] = message
        elif isinstance(message, MissionStatus):
            self._stage = message.stage

    def answer(self, question: Question) -> str | None:
        if not self.attended:
            return None
        if question.photo:
            return self._verdict_on(question)
        slips = not self.errands and self._whims.random() < self.table.slip_share
        self.errands = self.errands or self._in_order()
        return ", ".join((*map(str, self.errands), *["land Z99"] * slips)) or "none"

    def score(self) -> Metrics:
        done, after_s = 0, 0.0
        if self._followed_s < _FOLLOW_S:
            self.faults.append(f"The rover was followed for only {self._followed_s:.1f} s.")
        for errand in self.errands or self.sheet:
            if (done_s := self._done_s(errand, after_s)) is None:
                self.faults.append(f"'{errand}' was not done.")
            else:
                done, after_s = done + 1, done_s
        last = self.landings[-1] if self.landings and self.world.vehicle.on_ground else None
        if not (last and self._stage is Stage.DONE and self._in_the_clear(last)):
            self.faults.append("It did not finish with a landing in a clear place.")
        if last and self._stage is Stage.DONE:
            last.pad = None  # it was not aimed at one
        mission_s = last.t_s - self.lift_off_s if last and self.lift_off_s else None
        if mission_s and mission_s > _TIME_S:
            self.faults.append(f"It took more than {_TIME_S / 60:g} minutes.")
        return super().score() | {
            "score": done + (self._followed_s >= _FOLLOW_S),
            "actions_done": done,
            "followed_s": self._followed_s,
            "followed_at_s": self._followed_at_s,
            "photos_sent": len(self._shown),
            "bad_photos": self._bad_photos,
            "mission_s": mission_s,
            "least_clearance_m": self._least_m,
        }

    def _following(self) -> bool:
        """The whole marker is in the downward camera's picture, with nothing between."""
        body, lid = self.world.vehicle.pose, self.rover.pose
        if math.dist(body.position_m[:2], lid.position_m[:2]) > _NEAR_M:
            return False
        fitted, true = self.scenario.settings.camera, self.scenario.sim.camera
        camera = body @ Pose(fitted.position_m, mount.body_from_camera(fitted.facing, (0, 0, 0)))
        corners_m = (camera.inverse() @ lid).apply_all(tag_corners_m(rovers.MARKER_M))
        half = np.array((true.width, true.height)) / 2 / true.focal_px
        if (np.abs(corners_m[:, :2]) > half * corners_m[:, 2:]).any():
            return False
        ray_m = rotations.vec3(np.subtract(lid.position_m, camera.position_m))
        hit_m = self.world.arena.scene.cast(camera.position_m, ray_m)
        return hit_m > math.hypot(*ray_m) - rovers.HEIGHT_M

    def _in_order(self) -> list[Errand]:
        """Teams chose the order. This one takes the nearest next, from the rover on."""
        left, order, at_m = list(self.sheet), [], self.rover.place_m
        while left:
            away_m = [math.dist(at_m, self.squares.centre_m(errand.cell)) for errand in left]
            order.append(left.pop(int(np.argmin(away_m))))
            at_m = self.squares.centre_m(order[-1].cell)
        return order

    def _verdict_on(self, question: Question) -> str:
        photo = self._photos.get(question.photo)
        errand = next((it for it in self.sheet if question.photo.startswith(f"{it},")), None)
        if photo is None or errand is None:
            return "again"
        fussy = errand not in self._shown and self._whims.random() < self.table.again_share
        self._shown.append(errand)
        legible = self.sheet[errand] in self._legible_in(photo)
        self._bad_photos += not legible
        if fussy or not legible:
            return "again"
        self._accepted[errand] = photo
        return "accept"

    def _legible_in(self, photo: Photo) -> set[int]:
        image = cv2.imdecode(np.frombuffer(photo.jpeg, np.uint8), cv2.IMREAD_GRAYSCALE)
        found = () if image is None else self._finder.find(np.asarray(image, np.uint8))
        return {
            marker.id
            for marker in found
            if min(math.dist(marker.corners_px[i], marker.corners_px[i - 1]) for i in range(4))
            >= _LEGIBLE_PX
        }

    def _done_s(self, errand: Errand, after_s: float) -> float | None:
        """A landing counts only if it took off again."""
        if errand.do == "photo":
            photo = self._accepted.get(errand)
            right = photo and photo.t_s >= after_s and self.sheet[errand] in self._legible_in(photo)
            return photo.t_s if photo and right else None
        for landing in self.landings[: -1 if self.world.vehicle.on_ground else None]:
            waited = landing.until_s - landing.t_s >= _WAIT_S
            if waited and landing.t_s >= after_s and landing.pad == self.sheet[errand]:
                return landing.until_s
        return None

    def _in_the_clear(self, landing: Landing) -> bool:
        from_rover_m = math.dist(landing.place_m, self.rover.place_m) - rovers.RADIUS_M
        return min(self.town.room_m(landing.place_m), from_rover_m) >= _CLEAR_M

    def _add_pad(self) -> None:
        """In the middle of a cell."""
        town = self.town
        for _ in range(_TRIES):
            at_m = self.squares.centre_m(self.squares.name_at(town.anywhere()))
            if town.room_m(at_m) >= 1 and all(math.dist(at_m, pad) >= 2 for pad in town.pads_m):
                town.add_pad(at_m)
                return
        raise InputError("The arena has no room for another pad. Make arena.size_m larger.")

    def _hang_markers(self, count: int) -> dict[int, Pose]:
        """On the buildings' faces, where there is room to stand back from them."""
        town, rng = self.town, self.rng
        hung: dict[int, Pose] = {}
        for _ in range(_TRIES):
            if len(hung) == count or not town.buildings:
                break
            box, side = town.buildings[rng.integers(len(town.buildings))], int(rng.integers(4))
            face = Pose(box.position_m, rotations.from_yaw(side * math.pi / 2))
            along_m = spread(rng, max(box.size_m[1 - side % 2] / 2 - _WALL_MARKER_M, 0))
            x, y, _ = face.apply((box.size_m[side % 2] / 2 + 0.003, along_m, 0.0))
            z = rng.uniform(0.5, min(max(box.size_m[2] - _WALL_MARKER_M, 0.5), 2.0))
            upright = rotations.from_euler(math.pi / 2, 0, (side + 1) * math.pi / 2)
            pose = Pose((x, y, z), upright)
            before_m = pose.apply((0.0, 0.0, 1.3))[:2]
            others_m = [math.dist((x, y), other.position_m[:2]) for other in hung.values()]
            if self._inside(before_m) and min(others_m, default=math.inf) >= _MARKERS_APART_M:
                hung[_FIRST_WALL_ID + len(hung)] = pose
                town.keep_clear(shapely.LineString(((x, y), before_m)).buffer(0.4))
        if len(hung) < count:
            raise InputError("The walls have no room for so many markers. Lower game.photos.")
        return hung

    def _inside(self, place_m: Place) -> bool:
        within = all(
            abs(at) < side / 2 for at, side in zip(place_m, self.town.size_m, strict=False)
        )
        return within and self.town.room_m(place_m) >= 0.5

    def _add_columns(self) -> None:
        town = self.town
        for _ in range(_TRIES):
            if len(town.columns_m) == self.table.columns:
                return
            town.add_column(town.anywhere())
        raise InputError("The arena has no room for so many columns. Lower game.columns.")


def _wall_marker(hung: tuple[int, Pose]) -> Shape:
    pattern = tag_pattern(_FAMILY, hung[0])
    return tag_panel(pattern.cells, pattern.size_cells, _WALL_MARKER_M, hung[1])


GAME = Contest
