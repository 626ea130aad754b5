"""What every contest's arena file has."""

from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import Field

from cyberpilot.config.section import Section
from cyberpilot.config.settings import Settings

KIND = "arena"
VERSION = 1


def colour_sense(facing: str) -> str:
    """Among the senses, if a camera that faces that way has colour."""
    return f"colour {facing}"


class FloorTag(NamedTuple):
    id: int
    size_m: float
    position_m: tuple[float, float]
    top_deg: float


class ArenaTable(Section):
    contest: str
    """Names the mission, and says which other keys the file has."""
    name: Annotated[str, Field(max_length=200)] = ""
    """Any text."""
    family: str = "tag36h11"
    """Of the arena's tags."""

    def floor_tags(self) -> list[FloorTag] | None:
        """Those whose places are known, which make the marker map. None keeps the usual map."""
        return None

    def applied_to(self, settings: Settings) -> Settings:
        """The pilot's settings, with what the arena says of the place."""
        return settings

    def colour_path(self, folder: Path) -> Path | None:
        """Where a colour that is picked in the station is kept, if it looks for one."""
        return None

    def tilt_problem(self, settings: Settings, mixer_deg: float) -> str | None:
        """Why the tilt that the mixer's limit allows is too little, and the fix."""
        return None

    def problem(self, settings: Settings, senses: tuple[str, ...], folder: Path) -> str | None:
        """Why an aircraft with these settings and further sensors cannot fly it, and the fix."""
        return None
