"""The estimators by name."""

from typing import Protocol

from cyberpilot.config.settings import EstimatorName, Settings
from cyberpilot.estimation.dart import METHODS, DartEstimator
from cyberpilot.estimation.ekf.estimator import EkfEstimator
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import Detections, ImuSample, RangeSample

GIMBAL_AXES: dict[EstimatorName, int] = {
    "ekf": 0,
    **{name: method.gimbal_axes for name, method in METHODS.items()},
}


class Estimator(Protocol):
    estimate: Estimate

    def on_imu(self, sample: ImuSample, motors_idle: bool) -> None: ...

    def on_detections(self, detections: Detections) -> None: ...

    def on_range(self, sample: RangeSample) -> None: ...


def make_estimator(settings: Settings, camera: Camera, markers: MarkerMap) -> Estimator:
    kind = DartEstimator if settings.estimator in METHODS else EkfEstimator
    return kind(settings, camera, markers)
