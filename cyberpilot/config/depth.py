"""The depth camera or stereo pair that finds obstacles."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cyberpilot.config.section import Number, Positive, Section, Triple, Whole

_Side = Annotated[Whole, Field(ge=64, le=4096)]
_Text = Annotated[str, Field(pattern=r"^[^\x00]*[^\x00\s][^\x00]*$")]


class DepthDevice(Section):
    kind: Literal["none", "stereo", "z16"] = "none"
    """`stereo` is a USB pair that sends both pictures side by side. `z16` is a depth camera."""
    device: _Text = "/dev/video2"
    """A path under /dev/v4l/by-id survives replugging."""
    calibration: _Text = "depth.yaml"
    """Beside the settings file: a stereo calibration for `stereo`, a camera file for `z16`."""
    width: _Side = 640
    """Of the camera's picture in pixels, or of one eye's."""
    height: _Side = 480
    """Of the camera's picture, in pixels."""
    fps: Annotated[Number, Field(ge=5, le=120)] = 30.0
    """Frames per second that the camera sends. Only those asked for are decoded."""
    exposure_s: Annotated[Positive, Field(le=0.1)] = 0.004
    """Of a stereo pair. Fixed, and shorter than a frame."""
    match_width: _Side = 480
    """A stereo pair's pictures are shrunk to this many pixels. The time goes with its cube."""
    time_offset_s: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0
    """Added to each frame's time, to bring it into step with the IMU's."""
    unit_m: Annotated[Positive, Field(le=0.1)] = 0.001
    """One count of a `z16` picture."""
    nearest_m: Annotated[Number, Field(ge=0.05, le=10)] = 0.3
    """Nearer readings are dropped."""
    farthest_m: Annotated[Positive, Field(le=50)] = 6.0
    """A farther reading only shows that the way is clear this far."""
    noise_per_m: Annotated[Positive, Field(le=0.2)] = 0.01
    """Of a `z16` camera: σ is this share of the range, for each metre of range."""
    blank_is_far: bool = False
    """True only for a `z16` camera that gets a reading from every surface in range."""
    position_m: Triple = (0.0, 0.0, 0.0)
    """Of the lens, or the left one: forward, left and up from the IMU."""
    trim_deg: Triple = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw from looking straight ahead. Positive pitch looks down."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.nearest_m >= self.farthest_m:
            raise ValueError("nearest_m is not less than farthest_m. Change one")
        if self.kind == "stereo" and self.exposure_s * self.fps > 1:
            raise ValueError("exposure_s is longer than a frame. Shorten it, or lower fps")
        if self.kind == "stereo" and self.blank_is_far:
            raise ValueError("a plain wall is blank to a stereo pair. Take out blank_is_far")
        if self.kind == "stereo" and self.height % 2:
            raise ValueError("height is odd. Give that of one of the camera's modes")
        return self
