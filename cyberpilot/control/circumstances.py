"""What a control step may need to know besides the setpoint and the vehicle."""

from dataclasses import dataclass

from cyberpilot.geometry.rotations import Vec3


@dataclass(frozen=True, slots=True)
class Zone:
    """All that is within `radius_m` of an upright line, which hangs `depth_m` down from `top_m`."""

    top_m: Vec3
    radius_m: float
    depth_m: float = 0.0
    velocity_m_s: Vec3 = (0.0, 0.0, 0.0)


@dataclass(frozen=True, slots=True)
class Circumstances:
    late: bool = False  # the last control step overran its period
    zones: tuple[Zone, ...] = ()  # to keep out of, in the same frame as the setpoint


CALM = Circumstances()
