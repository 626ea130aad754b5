"""The simulated vehicle, sensors, air and human. The defaults are the reference airframe.

A `spread` is drawn uniformly, plus or minus, once for each seed, and the pilot is not told it.
"""

from typing import Annotated, Literal

from pydantic import Field

from cyberpilot.config.section import NonNegative, Number, Positive, Section, Share, Triple, Whole
from cyberpilot.config.settings import ProfileName

Spread = Annotated[Number, Field(ge=0, le=0.9)]
Rate = Annotated[Number, Field(ge=1, le=1000)]
Delay = Annotated[Number, Field(ge=0, le=2)]
Pixels = Annotated[Whole, Field(ge=32, le=2048)]
Degrees = Annotated[Number, Field(ge=0, le=180)]
Small = Annotated[Number, Field(ge=0, le=100)]


class Body(Section):
    plant: Literal["reference", "rotorpy"] = "reference"
    """With `rotorpy`, mass, motors, drag and the attitude loop are those of its `airframe`."""
    airframe: Literal["hummingbird", "crazyflie"] = "hummingbird"
    mass_kg: Annotated[Number, Field(ge=0.02, le=50)] = 1.2
    mass_spread: Spread = 0.1
    thrust_to_weight: Annotated[Positive, Field(le=10)] = 2.2
    """At the nominal mass, so a heavier draw has less."""
    motor_lag_s: Annotated[Number, Field(ge=0.005, le=0.5)] = 0.04
    drag_per_s: Annotated[NonNegative, Field(le=5)] = 0.3
    radius_m: Positive = 0.28
    """For collisions."""
    sag_per_minute: Annotated[NonNegative, Field(le=1)] = 0.01
    """The battery's loss of thrust."""


class FlightController(Section):
    profile: ProfileName | None = None
    """Unset, the same as the pilot's `sticks.profile`."""
    bandwidth_rad_s: Annotated[Number, Field(ge=1, le=40)] = 14.0
    damping: Annotated[Number, Field(ge=0.1, le=2)] = 0.8
    full_tilt_deg: Annotated[Positive, Field(le=85)] = 35.0
    full_yaw_rate_deg_s: Annotated[Positive, Field(le=1000)] = 180.0
    failsafe: Literal["drop", "land"] = "drop"
    """When PPM stops: motors off, as LibrePilot and Betaflight do, or a level descent."""
    trim_spread_deg: Annotated[NonNegative, Field(le=10)] = 1.0


class Air(Section):
    place: Literal["indoor", "outdoor"] = "indoor"
    draught_m_s2: Small = 0.07
    """Indoors: σ of the acceleration on each axis."""
    draught_time_s: Positive = 1.5
    wind_m_s: Small = 3.0
    """Outdoors: from a random direction."""
    gust_m_s: Small = 1.0
    gust_time_s: Positive = 3.0


class Imu(Section):
    rate_hz: Rate = 208.0
    rate_spread: Spread = 0.02
    scale_spread: Spread = 0.01
    gyro_noise_deg_s: Small = 0.007
    """Per root hertz."""
    gyro_bias_spread_deg_s: Small = 2.0
    gyro_walk_deg_s: Small = 0.001
    """Per root second."""
    accel_noise_g: Small = 90e-6
    """Per root hertz."""
    accel_bias_spread_g: Small = 0.03
    vibration_m_s2: Small = 1.5
    """RMS on each axis, at rotor speed."""
    vibration_deg_s: Small = 2.0


class Camera(Section):
    width: Pixels = 660
    height: Pixels = 660
    focal_px: Annotated[Number, Field(ge=20, le=20_000)] = 727.0
    model: Literal["pinhole", "fisheye"] = "pinhole"
    k1: Annotated[Number, Field(ge=-0.5, le=0.5)] = -0.05
    colour: bool = False
    rate_hz: Annotated[Number, Field(ge=1, le=120)] = 30.0
    latency_s: Delay = 0.06
    """From capture to delivery."""
    jitter_s: Delay = 0.008
    stamp_noise_s: Delay = 0.001
    lost_share: Share = 0.01
    blur_px: Annotated[NonNegative, Field(le=2.5)] = 0.7
    exposure_s: Annotated[NonNegative, Field(le=0.1)] = 0.004
    readout_s: Annotated[NonNegative, Field(le=0.1)] = 0.015
    noise_grey: Small = 3.0
    brightness_spread: Spread = 0.3
    gimbal_noise_deg: Degrees = 0.02


class Calibration(Section):
    """How wrong the values given to the pilot are."""

    focal_spread: Spread = 0.003
    centre_spread_px: Small = 2.0
    mounting_spread_deg: Degrees = 0.5
    marker_spread_m: Small = 0.003


class Rangefinder(Section):
    fitted: bool = False
    rate_hz: Rate = 50.0
    noise_m: Small = 0.02
    nearest_m: NonNegative = 0.1
    farthest_m: Positive = 12.0
    lost_share: Share = 0.01


class Depth(Section):
    fitted: bool = False
    width: Pixels = 160
    height: Pixels = 120
    rate_hz: Annotated[Number, Field(ge=1, le=120)] = 10.0
    field_deg: Annotated[Number, Field(ge=10, le=150)] = 80.0
    nearest_m: NonNegative = 0.3
    farthest_m: Positive = 6.0
    noise_per_m: Share = 0.01
    """σ is this share of the range, for each metre of range."""
    lost_share: Share = 0.05


class Gnss(Section):
    receiver: Literal["none", "plain", "rtk"] = "none"
    """It gives fixes outdoors only."""
    rate_hz: Rate = 10.0
    latency_s: Delay = 0.1
    rtk_across_m: Small = 0.02
    rtk_up_m: Small = 0.08
    wander_m: Small = 1.5
    wander_time_s: Positive = 60.0
    velocity_noise_m_s: Small = 0.1
    """σ east and north. As in NMEA, it gives no rate of climb."""


class Flow(Section):
    fitted: bool = False
    rate_hz: Rate = 50.0
    count_rad: Annotated[Positive, Field(le=0.1)] = 0.00205
    noise_counts: Small = 1.0
    """σ of each reading."""
    scale_spread: Spread = 0.05
    nearest_m: NonNegative = 0.08
    fastest_rad_s: Positive = 7.4
    lost_share: Share = 0.01


class Battery(Section):
    fitted: bool = False
    """With a monitor. The loss of thrust is `body.sag_per_minute`, with or without."""
    rate_hz: Rate = 5.0
    cells: Annotated[Whole, Field(ge=1, le=14)] = 3
    charge: Share = 1.0
    """At the start."""
    endurance_s: Positive = 720.0
    """Of hovering, from full to empty."""
    sag_v: Annotated[NonNegative, Field(le=1)] = 0.15
    """Of each cell, in a hover."""
    noise_v: Small = 0.02


class Computing(Section):
    """How long each task takes before its result appears: estimates for a Raspberry Pi 4."""

    vision_s: Delay = 0.025
    fusion_s: Delay = 0.001
    control_s: Delay = 0.003


class Human(Section):
    engage_at_m: Triple | None = None
    """The human flies here and switches on in the air. Unset, they switch on on the ground."""
    throttle_spread_us: Small = 40.0
    """How far from hover they leave the throttle stick."""
    noticing_s: Annotated[NonNegative, Field(le=60)] = 1.0
    """How long they take to notice that the pilot has stopped flying."""
    take_over_after_s: Positive | None = None
    """They switch off this long after switching on, and land by hand."""


class SimSettings(Section):
    body: Body = Body()
    flight_controller: FlightController = FlightController()
    air: Air = Air()
    imu: Imu = Imu()
    camera: Camera = Camera()
    calibration: Calibration = Calibration()
    rangefinder: Rangefinder = Rangefinder()
    depth: Depth = Depth()
    gnss: Gnss = Gnss()
    flow: Flow = Flow()
    battery: Battery = Battery()
    computing: Computing = Computing()
    human: Human = Human()
