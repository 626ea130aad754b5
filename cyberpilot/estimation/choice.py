"""The estimators by name."""

from typing import Protocol

from cyberpilot.config.settings import EstimatorName, Settings
from cyberpilot.errors import InputError
from cyberpilot.estimation.dart import METHODS, DartEstimator
from cyberpilot.estimation.ekf.roaming import RoamingEstimator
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


def check_estimator(settings: Settings) -> None:
    """Refuses settings that the chosen estimator would have to ignore."""
    localisation = settings.localisation
    if localisation.roams and settings.estimator in METHODS:
        key = "odometry" if localisation.odometry else "start_heading_deg"
        raise InputError(
            f"'localisation.{key}' does not work with the estimator '{settings.estimator}', "
            'which flies on tags alone. Set estimator = "ekf".'
        )
    if localisation.odometry and settings.camera.facing != "down":
        raise InputError(
            "'localisation.odometry' needs a camera that looks at the ground. "
            'Mount it so, and set camera.facing = "down".'
        )


def make_estimator(settings: Settings, camera: Camera, markers: MarkerMap) -> Estimator:
    check_estimator(settings)
    kind = DartEstimator if settings.estimator in METHODS else RoamingEstimator
    return kind(settings, camera, markers)
