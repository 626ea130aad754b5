"""Settings of the attitude filter."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from cyberpilot.config.section import Number, Section, check
from cyberpilot.config.tables import Table, merged, parse_assignment


class AttitudeSettings(Section):
    """How far the attitude filter trusts the gyro, and what it takes for standing still."""

    gyro_noise_rad_sqrt_s: Annotated[Number, Field(ge=1e-6, le=0.1)] = 2e-4
    """Angle random walk; a hobby gyro's is 1e-4 to 3e-4. More leans on the accelerometer."""

    bias_walk_rad_s_sqrt_s: Annotated[Number, Field(ge=1e-7, le=0.01)] = 3e-5
    """How quickly the gyro's bias wanders. Raise it for an IMU that warms up in flight."""

    max_bias_rad_s: Annotated[Number, Field(ge=1e-3, le=1)] = 0.15
    """A steady reading above this is a turn, not a bias. Raw hobby gyros reach about 0.1."""

    rest_accel_m_s2: Annotated[Number, Field(ge=0, le=5)] = 0.25
    """RMS shaking that rules out rest: above the sensor's noise, below that of turning rotors."""


class _AttitudeOnly(Section):
    attitude: AttitudeSettings = AttitudeSettings()


def attitude_settings(assignments: Iterable[str]) -> AttitudeSettings:
    """The defaults with `attitude.KEY=VALUE` changes, for running the filter on its own."""
    table: Table = {}
    for assignment in assignments:
        table = merged(table, parse_assignment(assignment))
    return check(_AttitudeOnly, table, "--set").attitude
