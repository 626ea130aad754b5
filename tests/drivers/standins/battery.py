"""Texas Instruments' monitors at register level. Their words are big-endian."""


class _Ina:
    address = 0x40

    def __init__(self, voltage_v):
        self.voltage_v = voltage_v
        self.brown_out()

    def brown_out(self):
        self.config, self._pointer = self.default_config, 0

    def write(self, data, stop):
        self._pointer = data[0]
        if len(data) == 3 and data[0] == 0:
            self.config = int.from_bytes(data[1:], "big")

    def read(self, length):
        measuring = self.config & 0b110 == 0b110  # the bus, continuously
        words = {0: self.config, 2: self.bus_word() * measuring, **self.ids}
        return words.get(self._pointer, 0).to_bytes(2, "big")[:length]


class Ina219(_Ina):
    default_config, ids = 0x399F, {}

    def bus_word(self):
        full_scale_v = 32 if self.config & 0x2000 else 16
        return round(min(self.voltage_v, full_scale_v) / 0.004) << 3 | 0b10  # conversion ready


class Ina226(_Ina):
    default_config, ids = 0x4127, {0xFE: 0x5449, 0xFF: 0x2260}

    def bus_word(self):
        return round(self.voltage_v / 0.00125)
