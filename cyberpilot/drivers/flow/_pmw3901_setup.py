"""PixArt's start-up sequence for the PMW3901. The vendor gives the values, and no meanings."""

from collections.abc import Callable

from cyberpilot.drivers.interfaces import Clock

Read = Callable[[int], int]
Write = Callable[[int, int], None]

# Pairs of register and value. Register 7F chooses the bank.
_RESET = "3A5A"
_BEFORE_STRAP = "7F00 5501 5007 7F0E 4310"
_BEFORE_TRIM = "7F00 517B 5000 5500 7F0E"
_UNLOCK_TRIM = "7F00 61AD 5170 7F0E"
_BEFORE_PAUSE = """
    7F00 61AD
    7F03 4000
    7F05 41B3 43F1 4514 5B32 5F34 7B08
    7F06 441B 40BF 4E3F
    7F08 6520 6A18
    7F09 4FAF 5F40 4880 4980 5777 6078 6178 6208 6350
    7F0A 4560
    7F00 4D11 5580 7421 751F 4A78 4B78 4408 4550 64FF 651F
    7F14 6567 6608 6370
    7F15 4848
    7F07 410D 4314 4B0E 450F 4442 4C80
    7F10 5B02
    7F07 4041 7000
"""
_AFTER_PAUSE = """
    3244
    7F07 4040
    7F06 62F0 6300
    7F0D 48C0 6FD5
    7F00 5BA0 4EA8 5A50 4080
"""
_MOTION_REGISTERS = range(0x02, 0x07)
_RESETTING_S, _PAUSE_S, _SETTLING_S = 0.02, 0.01, 0.24


def start(read: Read, write: Write, clock: Clock) -> None:
    def load(table: str) -> None:
        for register, value in map(bytes.fromhex, table.split()):
            write(register, value)

    load(_RESET)
    clock.sleep(_RESETTING_S)
    for register in _MOTION_REGISTERS:
        read(register)
    load(_BEFORE_STRAP)
    write(0x48, 0x04 if read(0x67) & 0x80 else 0x02)
    load(_BEFORE_TRIM)
    if read(0x73) == 0:
        first, second = read(0x70), read(0x71)
        load(_UNLOCK_TRIM)
        write(0x70, min(first + (14 if first <= 28 else 11), 0x3F))
        write(0x71, second * 45 // 100)
    load(_BEFORE_PAUSE)
    clock.sleep(_PAUSE_S)
    load(_AFTER_PAUSE)
    clock.sleep(_SETTLING_S)
