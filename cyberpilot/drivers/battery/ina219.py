"""Texas Instruments' INA219, in its 32 V range, averaging 128 samples."""

from cyberpilot.drivers.battery._ina import Model

open_chip = Model("INA219", config=0x3F9E, flag_bits=3, count_v=0.004).open
