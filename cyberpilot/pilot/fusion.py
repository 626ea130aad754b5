"""The fusion task: measurements in, an estimate out."""

from cyberpilot.config.settings import Settings
from cyberpilot.control.launch import SURELY_GROUNDED_US
from cyberpilot.estimation.choice import make_estimator
from cyberpilot.estimation.ekf.roaming import RoamingEstimator
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.link.limits import IDLE_US
from cyberpilot.messages import (
    Bearing,
    Detections,
    FlowSample,
    GnssFix,
    ImuSample,
    Measurement,
    MixerStatus,
    Odometry,
    RangeSample,
)


class Fusion:
    def __init__(self, settings: Settings, camera: Camera, markers: MarkerMap) -> None:
        self.mixer: MixerStatus | None = None
        self._estimator = make_estimator(settings, camera, markers)

    @property
    def estimate(self) -> Estimate:
        return self._estimator.estimate

    def take(self, measurement: Measurement) -> None:
        if isinstance(measurement, ImuSample):
            self._estimator.on_imu(measurement, self._cannot_fly())
        elif isinstance(measurement, Detections):
            self._estimator.on_detections(measurement)
        elif isinstance(measurement, RangeSample):
            self._estimator.on_range(measurement)
        elif isinstance(measurement, MixerStatus):
            self.mixer = measurement
        elif isinstance(self._estimator, RoamingEstimator):  # DART's fly on tags alone
            if isinstance(measurement, Odometry):
                self._estimator.on_odometry(measurement)
            elif isinstance(measurement, GnssFix):
                self._estimator.on_gnss(measurement)
            elif isinstance(measurement, FlowSample):
                self._estimator.on_flow(measurement)
            elif isinstance(measurement, Bearing):
                self._estimator.on_bearing(measurement)

    def _cannot_fly(self) -> bool:
        """The throttle is at idle, or has only begun to rise from there towards the stick."""
        if self.mixer is None:
            return False
        output_us, stick_us = self.mixer.output_us[2], self.mixer.sticks_us[2]
        spooling = self.estimate.standing and output_us < stick_us - SURELY_GROUNDED_US
        return output_us <= IDLE_US or spooling
