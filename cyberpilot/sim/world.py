"""Everything but the Raspberry Pi: arena, vehicle, sensors, human and the wires to the mixer."""

import math
from collections.abc import Callable
from functools import partial

from cyberpilot.config.mission import Step
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.estimation.choice import GIMBAL_AXES
from cyberpilot.geometry import rotations
from cyberpilot.link.protocol import StatusReader
from cyberpilot.sim import human
from cyberpilot.sim.arena import lay_out
from cyberpilot.sim.chance import stream
from cyberpilot.sim.mixer import Mixer, OutputFrame
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors import Sample, Sensor
from cyberpilot.sim.sensors.battery import BatteryMonitor
from cyberpilot.sim.sensors.camera import RenderedCamera
from cyberpilot.sim.sensors.flow import FlowSensor
from cyberpilot.sim.sensors.gnss import Gnss
from cyberpilot.sim.sensors.imu import Imu
from cyberpilot.sim.sensors.ranging import DepthCamera, Rangefinder
from cyberpilot.sim.timeline import Timeline
from cyberpilot.sim.vehicle import Vehicle

Reading = tuple[float, Sample | DeviceError]  # and when it is delivered
Tamper = Callable[[float, Sample], Reading | None]


class World:
    """`deliver` is called with a device's name and each of its samples, as that reaches the Pi."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        mixer: Mixer,
        deliver: Callable[[str, Sample | DeviceError], None],
    ) -> None:
        config, pilot = scenario.sim, scenario.settings
        self.mixer = mixer
        self.timeline = Timeline(self._advance)
        # Where faults are put in, and their effects watched.
        self.tampering: dict[str, Tamper] = {}
        self.uart_noise: Callable[[bytes], bytes] = lambda data: data
        self.receiver_on = True
        self.on_output: Callable[[OutputFrame], None] = lambda _: None
        self.on_sticks: Callable[[float, tuple[int, ...]], None] = lambda *_: None

        self.fitted: list[str] = []
        self._deliver = deliver
        self._led_reader = StatusReader()
        self._to_pi = b""
        marker_error_m = config.calibration.marker_spread_m
        self.arena = arena = lay_out(
            scenario.arena, scenario.markers, marker_error_m, seed, scenario.props
        )
        self.mission = tuple(self._turned(step) for step in scenario.mission)
        self.vehicle = vehicle = Vehicle(config, seed, arena.start)

        engage_at_m = config.human.engage_at_m
        engage_at_m = engage_at_m and arena.world_from_file.apply(engage_at_m)
        self.human = human.Human(config.human, stream(seed, "human"), vehicle, engage_at_m)
        self.timeline.every(human.PERIOD_S, self._move_sticks)

        scene, gimbal_axes = arena.scene, GIMBAL_AXES[pilot.estimator]
        self.camera = RenderedCamera(
            config, pilot.camera, gimbal_axes, stream(seed, "camera"), vehicle, scene
        )
        self.imu = Imu(config.imu, stream(seed, "imu"), vehicle)
        self.fit("imu", self.imu, config.computing.fusion_s)
        self.fit("camera", self.camera, config.computing.vision_s)
        if config.rangefinder.fitted:
            rng = stream(seed, "range")
            self.fit("rangefinder", Rangefinder(config.rangefinder, rng, vehicle, scene))
        if config.depth.fitted:
            self.fit("depth", DepthCamera(config.depth, stream(seed, "depth"), vehicle, scene))
        if config.gnss.receiver != "none" and config.air.place == "outdoor":
            self.fit("gnss", Gnss(config.gnss, stream(seed, "gnss"), vehicle))
        if config.flow.fitted:
            self.fit("flow", FlowSensor(config.flow, stream(seed, "flow"), vehicle, scene))
        if config.battery.fitted:
            self.fit("battery", BatteryMonitor(config.battery, stream(seed, "battery"), vehicle))

    def write_uart(self, data: bytes) -> None:
        self.mixer.write(self.uart_noise(data))

    def read_uart(self) -> bytes:
        self._hear_mixer()
        data, self._to_pi = self._to_pi, b""
        return self.uart_noise(data)

    def _hear_mixer(self) -> None:
        data = self.mixer.read()
        self._to_pi = (self._to_pi + data)[-4096:]  # a UART's buffer, if nobody reads it
        for status in self._led_reader.feed(self.timeline.t_s, data):
            self.human.led, self.human.operator_throttle_us = status.state, status.sticks_us[2]

    def _advance(self, t_s: float) -> None:
        for frame in self.mixer.advance(t_s):
            self.vehicle.receive(*frame)
            self.on_output(frame)
        self.vehicle.advance(t_s)

    def _move_sticks(self, t_s: float) -> None:
        self._hear_mixer()
        self.human.step()
        sticks_us = tuple(self.human.channels_us)
        self.on_sticks(t_s, sticks_us)
        self.mixer.set_receiver(sticks_us if self.receiver_on else None)

    def fit(self, name: str, sensor: Sensor, computing_s: float = 0.0) -> None:
        """The Pi's time to work on a sample is modelled by delivering it that much later."""
        self.fitted.append(name)
        self.timeline.every(sensor.period_s, partial(self._read, name, sensor, computing_s))

    def _read(self, name: str, sensor: Sensor, computing_s: float, t_s: float) -> None:
        sampled = sensor.read(t_s)
        tamper = self.tampering.get(name)
        if reading := tamper(*sampled) if sampled and tamper else sampled:
            delivered_s, sample = reading
            self.timeline.at(delivered_s + computing_s, lambda _: self._deliver(name, sample))

    def _turned(self, step: Step) -> Step:
        """The mission turns with the arena."""
        turn = self.arena.world_from_file
        changes: dict[str, object] = {
            key: turn.apply(point_m)
            for key in ("position_m", "from_home_m")
            if (point_m := getattr(step, key))
        }
        if step.heading_deg is not None:
            turn_deg = math.degrees(rotations.yaw_of(turn.rotation))
            changes["heading_deg"] = step.heading_deg + turn_deg
        return step.model_copy(update=changes)
