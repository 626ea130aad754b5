"""Finds which IMU is on the bus, without writing to anything."""

import errno
from collections.abc import Iterable

from smbus2 import SMBus

from cyberpilot.config.devices import ImuDevice
from cyberpilot.config.discovery import IMUS
from cyberpilot.drivers.i2c import CHECK_WIRING, Registers, bus_path
from cyberpilot.drivers.imu.chip import Chip
from cyberpilot.errors import InputError

CHIPS: dict[str, type[Chip]] = {name: IMUS.load(name).CHIP for name in IMUS.names}


def find_chip(bus: SMBus, settings: ImuDevice) -> Chip:
    """The one chip that fits the settings, or an InputError that says what was found instead."""
    found: list[tuple[str, int]] = []
    obstacles: dict[int, str] = {}
    for key, chip in CHIPS.items():
        for address in _addresses(chip, settings):
            try:
                chip_id = bus.read_byte_data(address, chip.id_register)
            except OSError as error:
                if error.errno == errno.EBUSY:
                    obstacles[address] = (
                        f"a kernel driver holds 0x{address:02X}. If that is the IMU, take its "
                        "dtoverlay out of config.txt and reboot. If not, check the wiring."
                    )
                continue
            if chip_id == chip.id:
                found.append((key, address))
            else:
                known = _any_of(f"{each.name} (0x{each.id:02X})" for each in CHIPS.values())
                obstacles[address] = (
                    f"the chip at 0x{address:02X} has the wrong ID, 0x{chip_id:02X}. Fit an "
                    f"{known}, or set devices.imu.address."
                )
    wanted = [(key, address) for key, address in found if settings.chip in ("auto", key)]
    if len(wanted) != 1:
        reason = _reason(wanted or found, list(obstacles.values()), settings)
        raise InputError(f"{bus_path(settings.bus)}: {reason}")
    key, address = wanted[0]
    return CHIPS[key](Registers(bus, settings.bus, address, CHIPS[key].name))


def _addresses(chip: type[Chip], settings: ImuDevice) -> tuple[int, ...]:
    if settings.address is None:
        return chip.addresses
    # Behind an address translator, any chip can be at any address.
    usual = any(settings.address in other.addresses for other in CHIPS.values())
    return (settings.address,) if settings.address in chip.addresses or not usual else ()


def _reason(found: list[tuple[str, int]], obstacles: list[str], settings: ImuDevice) -> str:
    listing = " and ".join(f"an {CHIPS[key].name} at 0x{address:02X}" for key, address in found)
    if found and settings.chip not in ("auto", found[0][0]):
        fix = f'Set it to "{found[0][0]}".'
        return f'found {listing}, but devices.imu.chip is "{settings.chip}". {fix}'
    if found:
        return (
            f"found {listing}. Set devices.imu.address to the one that devices.imu.axes describes."
        )
    if obstacles:
        return obstacles[0]
    place = "" if settings.address is None else f" at 0x{settings.address:02X} (imu.address)"
    usual = _any_of(f"{address:02x}" for chip in CHIPS.values() for address in chip.addresses)
    return (
        f"no IMU answers{place}. {CHECK_WIRING}; `i2cdetect -y {settings.bus}` should show {usual}."
    )


def _any_of(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} or {last}"
