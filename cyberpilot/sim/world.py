"""Everything but the Raspberry Pi: arena, vehicle, sensors, human and the wires to the mixer."""

import math
from collections.abc import Callable
from functools import partial

from cyberpilot.estimation.dart import METHODS
from cyberpilot.geometry import rotations
from cyberpilot.missions.route import Step
from cyberpilot.sim import human
from cyberpilot.sim.arena import lay_out
from cyberpilot.sim.chance import stream
from cyberpilot.sim.mixer import Mixer
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors import Sample, Sensor
from cyberpilot.sim.sensors.camera import RenderedCamera
from cyberpilot.sim.sensors.gnss import Gnss
from cyberpilot.sim.sensors.imu import Imu
from cyberpilot.sim.sensors.ranging import DepthCamera, Rangefinder
from cyberpilot.sim.timeline import Timeline
from cyberpilot.sim.vehicle import Vehicle


class World:
    """`deliver` is called with the time and each sample, as it reaches the Pi."""

    def __init__(
        self, scenario: Scenario, seed: int, mixer: Mixer, deliver: Callable[[float, Sample], None]
    ) -> None:
        config, pilot = scenario.sim, scenario.settings
        self.mixer = mixer
        self.timeline = Timeline(self._advance)
        self._deliver = deliver
        marker_error_m = config.calibration.marker_spread_m
        self.arena = arena = lay_out(scenario.arena, scenario.markers, marker_error_m, seed)
        self.mission = tuple(self._turned(step) for step in scenario.mission)
        self.vehicle = vehicle = Vehicle(config, seed, arena.start)

        engage_at_m = config.human.engage_at_m
        engage_at_m = engage_at_m and arena.world_from_file.apply(engage_at_m)
        self.human = human.Human(config.human, stream(seed, "human"), vehicle, engage_at_m)
        self.timeline.every(human.PERIOD_S, self._move_sticks)

        scene, gimbal_axes = arena.scene, METHODS[pilot.estimator].gimbal_axes
        self.camera = RenderedCamera(
            config, pilot.camera, gimbal_axes, stream(seed, "camera"), vehicle, scene
        )
        sensors: list[Sensor] = [Imu(config.imu, stream(seed, "imu"), vehicle), self.camera]
        if config.rangefinder.fitted:
            sensors.append(Rangefinder(config.rangefinder, stream(seed, "range"), vehicle, scene))
        if config.depth.fitted:
            sensors.append(DepthCamera(config.depth, stream(seed, "depth"), vehicle, scene))
        if config.gnss.receiver != "none" and config.air.place == "outdoor":
            sensors.append(Gnss(config.gnss, stream(seed, "gnss"), vehicle))
        for sensor in sensors:
            self.timeline.every(sensor.period_s, partial(self._read, sensor))

    def _advance(self, t_s: float) -> None:
        for frame in self.mixer.advance(t_s):
            self.vehicle.receive(*frame)
        self.vehicle.advance(t_s)

    def _move_sticks(self, _: float) -> None:
        self.human.step()
        self.mixer.set_receiver(tuple(self.human.channels_us))

    def _read(self, sensor: Sensor, t_s: float) -> None:
        if reading := sensor.read(t_s):
            delivered_s, sample = reading
            self.timeline.at(delivered_s, lambda now_s: self._deliver(now_s, sample))

    def _turned(self, step: Step) -> Step:
        """The mission turns with the arena."""
        turn = self.arena.world_from_file
        changes: dict[str, object] = {
            key: turn.apply(point_m)
            for key in ("position_m", "from_home_m")
            if (point_m := getattr(step, key))
        }
        if step.heading_deg is not None:
            changes["heading_deg"] = step.heading_deg + math.degrees(
                rotations.yaw_of(turn.rotation)
            )
        return step.model_copy(update=changes)
