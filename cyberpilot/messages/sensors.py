"""What the sensors and the vision task report."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyberpilot.messages.parts import Image, Pixel, Vec3


@dataclass(frozen=True, slots=True)
class ImuSample:
    """Body axes (forward, left, up). At rest the accelerometer reads +9.81 upwards."""

    t_s: float
    gyro_rad_s: Vec3
    accel_m_s2: Vec3


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """A grey or BGR picture. `t_s` is the middle of the middle row's exposure."""

    t_s: float
    image: Image


@dataclass(frozen=True, slots=True, eq=False)
class DepthFrame:
    """Distance along the optical axis, NaN where there is none."""

    t_s: float
    depth_m: NDArray[np.float32]


@dataclass(frozen=True, slots=True)
class RangeSample:
    """Distance along the body's down axis."""

    t_s: float
    range_m: float


@dataclass(frozen=True, slots=True)
class GnssFix:
    t_s: float
    position_m: Vec3  # east, north, up from the local origin
    rtk: bool
    sigma_m: tuple[float, float] | None = None  # across (each axis) and up, if the receiver says
    velocity_m_s: Vec3 | None = None  # east, north, up; NMEA has no up, and gives 0


@dataclass(frozen=True, slots=True)
class Marker:
    """A tag in a picture. Corners run top-left, top-right, bottom-right, bottom-left as printed."""

    id: int
    corners_px: tuple[Pixel, Pixel, Pixel, Pixel]


@dataclass(frozen=True, slots=True)
class Detections:
    """Every tag in the frame captured at `t_s`; sent for frames with none, too."""

    t_s: float
    markers: tuple[Marker, ...]


@dataclass(frozen=True, slots=True)
class Odometry:
    """Where each followed feature is in the frame captured at `t_s`.

    In a `keyframe` the features' looks are taken afresh, and later frames are matched against it.
    """

    t_s: float
    ids: tuple[int, ...] = ()
    x_px: tuple[float, ...] = ()
    y_px: tuple[float, ...] = ()
    keyframe: bool = False
    poor_texture: bool = False  # too little could be followed into this frame to tell the motion


@dataclass(frozen=True, slots=True)
class FlowSample:
    """An optical flow sensor's view of the ground over the `interval_s` that ends at `t_s`.

    `turn_rad` is the rotation about the body's forward and left axes that would alone have moved
    the picture so. Flying forwards gives a negative second part, and flying left a positive first.
    """

    t_s: float
    interval_s: float
    turn_rad: Pixel
    quality: float  # from 0, for a surface that shows nothing, to 1


@dataclass(frozen=True, slots=True)
class Bearing:
    """An upright landmark, whose x and y in the map are known, as a mission's camera saw it.

    `lens_m` and the unit `direction`, to any height on the landmark, are in the body's axes.
    """

    t_s: float
    landmark_m: tuple[float, float]
    lens_m: Vec3
    direction: Vec3
    sigma_rad: float


Sensed = ImuSample | Detections | RangeSample | GnssFix | Odometry | FlowSample | Bearing
