"""Takes a spare pilot through a made-up moment, so that nothing compiles or loads in flight."""

import typing
from contextlib import closing

import cv2
import numpy as np

from cyberpilot.config.localisation import LocalisationSettings
from cyberpilot.config.settings import EstimatorName, Settings
from cyberpilot.control.circumstances import CALM, Circumstances, Zone
from cyberpilot.control.nmpc.loops import NmpcLoops
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.flightlog.records import Header
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Detections, Frame, ImuSample, RangeSample, Tick
from cyberpilot.pilot.pilot import Pilot
from cyberpilot.vision.families import tag_pattern
from cyberpilot.vision.odometry.tracker import FeatureTracker, Motion
from cyberpilot.vision.tracker import TagTracker

_SECONDS = 4
_RATE_HZ = 100
_CELL_PX = 8

SPARE_MAP = MarkerMap("tag36h11", {})


def warm_up_everything() -> bool:
    """Fills numba's cache for every estimator, before there are any settings."""
    camera = Camera(660, 660, 727.0, 727.0, 329.5, 329.5)
    names = typing.get_args(EstimatorName)
    warm_up_nmpc(Settings())
    return all(warm_up(Header(Settings(estimator=name), camera, SPARE_MAP)) for name in names)


def warm_up_nmpc(settings: Settings) -> None:
    """The spare pilot is never engaged, so it would not reach the solver."""
    here, beside = (
        Setpoint((0.0, 0.0, 1.0), 0.0),
        Circumstances(zones=(Zone((1.0, 0.0, 1.0), 1.0),)),
    )
    for circumstances in (CALM, beside):
        NmpcLoops(settings).step(lambda _: here, here, (-1.0, 1.0), 0.0, False, circumstances)


def warm_up(header: Header) -> bool:
    """True if the spare pilot found its tag and its position, so that every path was taken."""
    settings, camera, family = header.settings, header.camera, header.markers.family
    pattern = tag_pattern(family, 0)
    drawn = np.kron(pattern.cells, np.ones((_CELL_PX, _CELL_PX), np.uint8))
    top, left = (max(side - len(drawn), 0) // 2 for side in (camera.height, camera.width))
    image = np.pad(drawn, ((top, top), (left, left)), constant_values=200)
    frame = Frame(0.0, np.asarray(cv2.blur(image, (3, 3)), dtype=np.uint8))
    with closing(TagTracker(MarkerMap(family, {}), camera, settings.vision, map)) as tracker:
        tracker.track(frame)  # searched for, and then followed
        seen = tracker.track(frame, Pose())
    if settings.localisation.odometry:
        features = FeatureTracker(camera)
        for t_s in (0.0, 0.1):
            features.track(Frame(t_s, frame.image), Motion(Pose(), Pose()))
    if settings.control.law == "nmpc":
        warm_up_nmpc(settings)
    # Flying away from tags uses the same kernels, and a known start would gate the tag out.
    settings = settings.model_copy(update={"localisation": LocalisationSettings()})

    facing = mount.body_from_camera(settings.camera.facing, settings.camera.trim_deg)
    ahead = Pose(rotation=facing) @ Pose((0, 0, 1), rotations.from_euler(np.pi, 0, 0))
    tag = MappedTag(0, pattern.size_cells * _CELL_PX / camera.fx, ahead)
    pilot = Pilot(settings, camera, MarkerMap(family, {0: tag}))
    for count in range(_SECONDS * _RATE_HZ):
        t_s = count / _RATE_HZ
        pilot.handle(ImuSample(t_s, (1e-7 * count, 0.0, 0.0), (0.0, 0.0, rotations.GRAVITY_M_S2)))
        if count % 5 == 0:
            pilot.handle(Detections(t_s - 0.05, seen))
            pilot.handle(RangeSample(t_s, 1.0))
            pilot.handle(Tick(t_s))
    return pilot.fusion.estimate.localised
