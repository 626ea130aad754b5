"""`cyberpilot bench NAME`. Each module adds its commands."""

from cyberpilot.cli.bench import (
    contests,
    core,
    fence,
    localisation,
    mapping,
    planning,
    survey,
    trajectories,
)
from cyberpilot.cli.bench.common import app

__all__ = [
    "app",
    "contests",
    "core",
    "fence",
    "localisation",
    "mapping",
    "planning",
    "survey",
    "trajectories",
]
