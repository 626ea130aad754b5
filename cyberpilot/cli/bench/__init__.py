"""`cyberpilot bench NAME`. Each module adds its commands."""

from cyberpilot.cli.bench import core, fence, localisation, mapping, planning, survey, trajectories
from cyberpilot.cli.bench.common import app

__all__ = ["app", "core", "fence", "localisation", "mapping", "planning", "survey", "trajectories"]
