"""The pilot as one function of its inputs, in order."""

from cyberpilot.config.settings import Settings
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import Order, PilotInput, PilotOutput, Tick
from cyberpilot.pilot.commander import Commander
from cyberpilot.pilot.fusion import Fusion


class Pilot:
    """Its two halves share nothing but what `fusion` hands over, so each may have a thread."""

    def __init__(self, settings: Settings, camera: Camera, markers: MarkerMap) -> None:
        self.fusion = Fusion(settings, camera, markers)
        self.commander = Commander(settings)

    def handle(self, message: PilotInput) -> list[PilotOutput]:
        """A `Tick` is answered with a command, the state and any events; the rest with nothing."""
        if isinstance(message, Tick):
            return self.commander.step(message.t_s, self.fusion.estimate, self.fusion.mixer)
        if isinstance(message, Order):
            self.commander.take(message)
        else:
            self.fusion.take(message)
        return []
