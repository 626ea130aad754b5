"""The battery's voltage, from the bus input of an INA219 or INA226."""

import contextlib
from dataclasses import dataclass

from cyberpilot.config.devices import BatteryDevice
from cyberpilot.drivers.i2c import BusMaker, Registers, TransferError, opening_bus
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.errors import InputError
from cyberpilot.messages import Battery

_CONFIG, _BUS_VOLTAGE = 0x00, 0x02
_MAKER, _DIE = 0xFE, 0xFF  # the INA219 has neither
_TEXAS_INSTRUMENTS, _INA226_DIE = 0x5449, 0x226

_PERIOD_S = 0.19  # 5 Hz when polled at 50 Hz
_AVERAGING_S = 0.07
_UNCONNECTED_V = 2.0  # under any one cell


@dataclass(frozen=True)
class Model:
    name: str
    config: int  # the bus alone, continuously, averaged over the motors' ripple
    flag_bits: int  # below the voltage
    count_v: float

    def open(self, settings: BatteryDevice, clock: Clock, make_bus: BusMaker) -> "BatteryMonitor":
        with opening_bus(settings.bus, "devices.battery.bus", make_bus) as bus:
            registers = Registers(bus, settings.bus, settings.address, self.name)
            return BatteryMonitor(registers, self, clock)


class BatteryMonitor:
    def __init__(self, registers: Registers, model: Model, clock: Clock) -> None:
        self._registers, self._model, self._clock = registers, model, clock
        # Taking one chip for the other would scale the voltage by 2.5.
        if self._is_ina226() != (model.name == "INA226"):
            raise InputError(
                f"{registers.label} is another chip. Check devices.battery.chip and "
                "devices.battery.address against the board."
            )
        registers.write_word(_CONFIG, self._model.config)
        clock.sleep(2 * _AVERAGING_S)
        self._read_s = clock.monotonic() - _PERIOD_S
        if self._voltage_v() < _UNCONNECTED_V:
            raise InputError(self._unconnected)

    def read(self) -> list[Battery]:
        now_s = self._clock.monotonic()
        if now_s - self._read_s < _PERIOD_S:
            return []
        self._read_s = now_s
        if (voltage_v := self._voltage_v()) < _UNCONNECTED_V:
            raise DeviceError(self._unconnected)
        return [Battery(now_s - _AVERAGING_S, voltage_v)]

    def close(self) -> None:
        self._registers.close()

    @property
    def _unconnected(self) -> str:
        return (
            f"{self._registers.label} sees no battery. Plug it in, and check the wire from its + "
            "to VIN- (INA219) or VBUS (INA226)."
        )

    def _is_ina226(self) -> bool:
        self._word(_CONFIG)  # a missing chip is named as missing
        with contextlib.suppress(TransferError):
            return (self._word(_MAKER), self._word(_DIE) >> 4) == (_TEXAS_INSTRUMENTS, _INA226_DIE)
        return False

    def _voltage_v(self) -> float:
        counts = self._word(_BUS_VOLTAGE) >> self._model.flag_bits
        if self._word(_CONFIG) != self._model.config:  # a brown-out, or a stuck data line
            raise DeviceError(f"{self._registers.label} does not keep its configuration.")
        return counts * self._model.count_v

    def _word(self, register: int) -> int:
        return int.from_bytes(self._registers.read(register, 2), "big")
