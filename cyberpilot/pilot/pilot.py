"""The pilot as one function of its inputs, in order."""

from cyberpilot.config.settings import Settings
from cyberpilot.control.launch import SURELY_GROUNDED_US
from cyberpilot.estimation.dart import DartEstimator
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.link.limits import IDLE_US
from cyberpilot.messages import Detections, ImuSample, MixerStatus, PilotInput, PilotOutput, Tick
from cyberpilot.pilot.commander import Commander


class Pilot:
    """The simulator and log replay drive this same object, so what is tested is what flies."""

    def __init__(self, settings: Settings, camera: Camera, markers: MarkerMap) -> None:
        self.estimator = DartEstimator(settings, camera, markers)
        self.commander = Commander(settings)
        self._mixer: MixerStatus | None = None

    def handle(self, message: PilotInput) -> list[PilotOutput]:
        """A `Tick` is answered with a command, the state and any events; the rest with nothing."""
        if isinstance(message, ImuSample):
            self.estimator.on_imu(message, self._cannot_fly())
        elif isinstance(message, Detections):
            self.estimator.on_detections(message)
        elif isinstance(message, MixerStatus):
            self._mixer = message
        elif isinstance(message, Tick):
            return self.commander.step(message.t_s, self.estimator.estimate, self._mixer)
        else:
            self.commander.request(message)
        return []

    def _cannot_fly(self) -> bool:
        """The throttle is at idle, or has only begun to rise from there towards the stick."""
        if self._mixer is None:
            return False
        output_us, stick_us = self._mixer.output_us[2], self._mixer.sticks_us[2]
        spooling = self.estimator.estimate.standing and output_us < stick_us - SURELY_GROUNDED_US
        return output_us <= IDLE_US or spooling
