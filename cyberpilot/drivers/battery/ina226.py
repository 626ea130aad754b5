"""Texas Instruments' INA226, averaging 64 samples."""

from cyberpilot.drivers.battery._ina import Model

open_chip = Model("INA226", config=0x4726, flag_bits=0, count_v=0.00125).open
