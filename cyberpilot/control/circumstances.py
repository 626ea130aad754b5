"""What a control step may need to know besides the setpoint and the vehicle."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Circumstances:
    late: bool = False  # the last control step overran its period


CALM = Circumstances()
