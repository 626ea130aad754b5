"""`cyberpilot bench NAME`. Each module adds its commands."""

from cyberpilot.cli.bench import (
    balloons,
    contests,
    core,
    fence,
    fleet,
    localisation,
    mapping,
    nmpc,
    planning,
    survey,
    trajectories,
)
from cyberpilot.cli.bench.common import app

__all__ = [
    "app",
    "balloons",
    "contests",
    "core",
    "fence",
    "fleet",
    "localisation",
    "mapping",
    "nmpc",
    "planning",
    "survey",
    "trajectories",
]
