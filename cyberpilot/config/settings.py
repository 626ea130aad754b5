"""Everything the pilot is told about its vehicle. The defaults suit the reference airframe."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cyberpilot.config.attitude import AttitudeSettings
from cyberpilot.config.fence import FenceSettings
from cyberpilot.config.fleet import FleetSettings
from cyberpilot.config.localisation import LocalisationSettings
from cyberpilot.config.navigation import NavigationSettings
from cyberpilot.config.nmpc import NmpcSettings
from cyberpilot.config.section import NonNegative, Number, Positive, Section, Triple, Whole

EstimatorName = Literal["ekf", "fcf-cf", "fcf-mf", "scf-2dof", "scf-3dof"]
ProfileName = Literal["linear", "librepilot", "betaflight", "ardupilot"]


class CameraSettings(Section):
    facing: Literal["forward", "down", "up"] = "forward"
    """Where the lens points, as if pitched there from forward: looking down, the nose is up."""
    trim_deg: Triple = (0.0, 0.0, 0.0)
    """Further roll, pitch (down is positive) and yaw (left is positive) about the body's axes."""
    position_m: Triple = (0.08, 0.0, -0.04)
    """The lens, forward, left and up from the IMU, which sits at the centre of thrust."""
    readout_s: Annotated[NonNegative, Field(le=0.1)] = 0.015
    """Rolling shutter: time from the top row to the bottom row."""


class VisionSettings(Section):
    decimation: Annotated[Whole, Field(ge=1, le=4)] = 2
    """Tags are sought in a picture this many times smaller; corners still use every pixel."""
    min_contrast: Annotated[Number, Field(ge=0, le=0.9)] = 0.55
    """Outlines fainter than this share of the brightness around them are not searched for tags.

    Print on paper has about 0.9 in any light. Lower it if glare washes the tags out.
    """
    tracking: bool = True
    """Look for tags where they are expected. If false, every frame is searched in full."""


class EstimationSettings(Section):
    corner_noise_px: Positive = 0.2
    """Scatter of a detected corner. `ekf` starts from this, and learns the real figure."""
    map_error_m: Annotated[NonNegative, Field(le=0.5)] = 0.002
    """`ekf`: standard deviation, on each axis, of a tag's place in the marker map."""
    lens_error_share: Annotated[NonNegative, Field(le=0.1)] = 0.002
    """`ekf`: position error that the calibration leaves, as a share of the range to the tags."""
    imu_noise_m_s2: Annotated[Number, Field(ge=1e-4, le=1)] = 0.01
    """`ekf`: the accelerometer's noise in flight, per root hertz. Larger trusts the camera more."""
    range_noise_m: Annotated[Number, Field(ge=0.001, le=1)] = 0.025
    """`ekf`: scatter of the rangefinder."""
    accel_noise_m_s2: Positive = 0.03
    """DART's estimators: unexplained acceleration, per root hertz."""
    vision_attitude_s: Positive = 8.0
    """How slowly `fcf-cf` blends the tags' attitude into the gyro's."""
    gate_m: Positive = 0.25
    """DART's estimators: a fix this far beyond the prediction's uncertainty is set aside."""


class HorizontalGains(Section):
    kp: Positive = 3.8
    """m/s² per metre."""
    ki: NonNegative = 2.0
    """m/s² per metre-second."""
    kd: Positive = 3.0
    """m/s² per m/s. The flight controller's lag limits this to about 4."""


class VerticalGains(Section):
    kp: Positive = 8.0
    """m/s² per metre."""
    ki: NonNegative = 4.0
    """m/s² per metre-second."""
    kd: Positive = 4.5
    """m/s² per m/s."""


class YawGains(Section):
    kp: Positive = 2.0
    """rad/s per radian."""
    ki: NonNegative = 0.2
    """rad/s per radian-second."""
    kd: NonNegative = 0.0
    """rad/s per rad/s. The flight controller already damps yaw."""


class AxisModel(Section):
    gain: Annotated[Number, Field(ge=0.1, le=10)] = 1.0
    """The response, over what the stick profile expects."""
    lag_s: Annotated[Number, Field(ge=0.005, le=1)] = 0.08
    """Time constant of the response."""
    delay_s: Annotated[Number, Field(ge=0, le=0.5)] = 0.085
    """From a control step until the response begins."""


class ThrottleModel(AxisModel):
    lag_s: Annotated[Number, Field(ge=0.005, le=1)] = 0.04
    """Time constant of the thrust."""
    delay_s: Annotated[Number, Field(ge=0, le=0.5)] = 0.045
    """From a control step until the thrust begins to change."""


class VehicleSettings(Section):
    """How the vehicle answers each stick. `cyberpilot tune` measures these."""

    roll: AxisModel = AxisModel()
    pitch: AxisModel = AxisModel()
    yaw: AxisModel = AxisModel()
    throttle: ThrottleModel = ThrottleModel()
    drag_per_s: Annotated[NonNegative, Field(le=2)] = 0.3
    """For `nmpc`: m/s² of drag for each m/s. `tune` does not measure this one."""
    hover_throttle_us: Annotated[Number, Field(ge=1100, le=1900)] | None = None
    """Engaging or taking off is refused with the throttle stick far from this."""


class ControlSettings(Section):
    law: Literal["predictive", "pid", "nmpc"] = "predictive"
    """`predictive` derives its gains from `vehicle`; `pid` is softer, and has the gains below.

    `nmpc` plans ahead on a model of the whole vehicle, for fast flight and keep-out distances.
    Unset, a real aircraft flies `pid` until it has been tuned.
    """
    firmness: Annotated[Number, Field(ge=0.2, le=1.5)] = 1.0
    """Scales the bandwidth of `predictive` and `nmpc`. Lower is gentler, with wider margins."""
    horizontal: HorizontalGains = HorizontalGains()
    vertical: VerticalGains = VerticalGains()
    yaw: YawGains = YawGains()
    nmpc: NmpcSettings = NmpcSettings()
    max_tilt_deg: Annotated[Positive, Field(le=35)] = 12.0
    """The most tilt asked for on each axis; the mixer has its own limit besides."""
    max_speed_m_s: Positive = 2.0
    """Faster requests are flown at this speed."""
    acceleration_m_s2: Positive = 0.5
    """Of the setpoint, when it starts and stops."""
    turn_rate_deg_s: Positive = 30.0
    """Of the setpoint, when it turns."""
    climb_m_s: Positive = 0.5
    """Take-off speed."""
    descent_m_s: Annotated[Number, Field(ge=0.1, le=1)] = 0.3
    """Landing speed."""
    max_climb_m_s: Positive = 1.0
    """A velocity that climbs faster is scaled down to this."""
    max_sink_m_s: Positive = 0.7
    """A velocity that sinks faster is scaled down to this, to stay out of its own downwash."""
    blind_height_m: Positive = 1.0
    """A take-off climbs no higher until it sees a tag."""

    @model_validator(mode="after")
    def _obstacles_are_heeded(self) -> Self:
        if self.nmpc.obstacles and self.law != "nmpc":
            raise ValueError(
                'only law = "nmpc" keeps clear of nmpc.obstacles. Set it, or remove them'
            )
        return self


class StickSettings(Section):
    profile: ProfileName = "linear"
    """The flight controller's deadband, curve and polarity."""
    full_tilt_deg: Annotated[Positive, Field(le=85)] | None = None
    """Tilt at full stick, as set in the flight controller. Unset, its factory value."""
    full_yaw_rate_deg_s: Positive | None = None
    """Yaw rate at full stick. Unset, the factory value."""
    reverse: tuple[Literal["roll", "pitch", "yaw"], ...] = ()
    """Axes that the flight controller reads the other way round from the profile."""
    tilt_limit_us: Annotated[Whole, Field(ge=200, le=400)] = 200
    """How far the mixer lets the pilot move roll and pitch. Full stick is 500."""
    yaw_limit_us: Annotated[Whole, Field(ge=150, le=300)] = 150
    """How far the mixer lets the pilot move yaw."""
    lift_limit_us: Annotated[Whole, Field(ge=200, le=500)] = 200
    """How far the mixer lets the pilot raise the throttle, to carry a load. Downwards it is 200."""


class SafetySettings(Section):
    hold_after_s: Positive = 0.5
    """With no fix (a tag, odometry, flow or GNSS) for this long, stop and hold on the IMU."""
    descend_after_s: Positive = 2.5
    """With no fix for this long, descend blind."""
    blind_take_off_s: Positive = 5.0
    """Time after lift-off in which a first fix must come."""
    blind_descent_s: Positive = 20.0
    """Hand back after this long without a tag, as the IMU's sink rate has drifted by then."""
    max_error_m: Positive = 1.0
    """Hand back this far from the setpoint: an axis is reversed, or the wind is too strong."""
    max_tilt_deg: Positive = 45.0
    """Hand back past this tilt."""
    max_range_m: Positive = 30.0
    """Return and land when this far, horizontally, from where the pilot was engaged."""
    engage_speed_m_s: Positive = 1.0
    """Engaging is refused above this speed."""
    fallback_sink_m_s2: Annotated[NonNegative, Field(le=1)] = 0.15
    """How far under hover the mixer's fallback throttle is set, so that it errs downwards."""
    return_m_s: Annotated[Number, Field(ge=0.1)] = 0.5
    """The speed at which the supervisor flies home."""
    mission_silent_s: Annotated[Number, Field(ge=2)] = 6.0
    """Land when the mission in charge has been silent for this long. It holds after 1.5 s."""
    max_flight_s: Positive | None = None
    """Return and land after this long in the air, counted from start-up."""
    battery_low_v: Positive | None = None
    """Return and land under this voltage of the whole pack, and refuse to take off."""
    battery_critical_v: Positive | None = None
    """Land on the spot under this voltage."""

    @model_validator(mode="after")
    def _low_comes_first(self) -> Self:
        low_v, critical_v = self.battery_low_v, self.battery_critical_v
        if low_v is not None and critical_v is not None and critical_v >= low_v:
            raise ValueError("battery_critical_v must be under battery_low_v")
        return self


class Settings(Section):
    estimator: EstimatorName = "ekf"
    """`ekf`, or one of DART's four. The `scf` ones need a gimbal with that many axes."""
    camera: CameraSettings = CameraSettings()
    vision: VisionSettings = VisionSettings()
    attitude: AttitudeSettings = AttitudeSettings()
    estimation: EstimationSettings = EstimationSettings()
    vehicle: VehicleSettings = VehicleSettings()
    control: ControlSettings = ControlSettings()
    sticks: StickSettings = StickSettings()
    safety: SafetySettings = SafetySettings()
    fence: FenceSettings = FenceSettings()
    localisation: LocalisationSettings = LocalisationSettings()
    navigation: NavigationSettings = NavigationSettings()
    fleet: FleetSettings = FleetSettings()

    def pilot_part(self) -> "Settings":
        """Without what a larger table, such as an aircraft's, adds."""
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})
