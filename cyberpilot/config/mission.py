"""The steps of a mission, as a file lists them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cyberpilot.config.arena import ArenaTable
from cyberpilot.config.section import Number, Positive, Section, Triple, Whole
from cyberpilot.config.settings import Settings

# For each kind of step: the keys of which it needs exactly one, and the others it may have.
_KEYS = {
    "take_off": ({"height_m"}, set()),
    "go_to": ({"position_m", "from_home_m"}, {"speed_m_s", "profile", "heading_deg"}),
    "hold": ({"duration_s"}, set()),
    "excite": ({"duration_s"}, set()),
    "photo": (set(), set()),
    "return_home": (set(), {"speed_m_s"}),
    "land": (set(), {"tag", "speed_m_s"}),
}


class Step(Section):
    do: Literal["take_off", "go_to", "hold", "excite", "photo", "return_home", "land"]
    """The kind of step."""
    height_m: Positive = 1.0
    """`take_off`: height above the ground."""
    position_m: Triple | None = None
    """`go_to`: a point in the map."""
    from_home_m: Triple | None = None
    """`go_to`: or a point counted from where the pilot was engaged, along the map's axes."""
    speed_m_s: Annotated[Number, Field(ge=0.01)] = 0.5
    """`go_to`, `return_home`, and `land` on the way to its tag: the cruising or peak speed."""
    profile: Literal["trapezoidal", "triangular"] = "trapezoidal"
    """`go_to`: cruise at that speed, or reach it half way."""
    heading_deg: Number | None = None
    """`go_to`: turn to this, anticlockwise from the map's x axis. Unset, keep the heading."""
    duration_s: Positive = 1.0
    """`hold` and `excite`: how long."""
    tag: Annotated[Whole, Field(ge=0)] | None = None
    """`land`: on this tag of the marker map. Unset, straight down."""
    timeout_s: Positive | None = None
    """The mission is aborted, and the vehicle holds, if the step takes longer."""

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        one_of, optional = _KEYS[self.do]
        if stray := self.model_fields_set - one_of - optional - {"do", "timeout_s"}:
            raise ValueError(f"a {self.do} step takes no {min(stray)}; remove it")
        if one_of and len(self.model_fields_set & one_of) != 1:
            raise ValueError(f"a {self.do} step needs one {' or '.join(sorted(one_of))}")
        return self

    def goal_m(self, home_m: Triple) -> Triple:
        x, y, z = self.from_home_m or (0.0, 0.0, 0.0)
        return self.position_m or (home_m[0] + x, home_m[1] + y, home_m[2] + z)


Mission = Annotated[tuple[Step, ...], Field(max_length=10_000)]
Start = Literal["switch", "station"]


@dataclass(frozen=True)
class Programme:
    """What the mission process is to fly by itself, and what sets it off."""

    steps: tuple[Step, ...] = ()
    start: Start = "switch"
    senses: tuple[str, ...] = ()  # the names of the further cameras, and the gripper
    map_file: Path | None = None
    arena: ArenaTable | None = None  # a contest's, flown in place of the steps
    folder: Path = Path()  # the arena file's
    fleet_key: bytes = field(default=b"", repr=False)

    @property
    def name(self) -> str:
        return self.arena.contest if self.arena else "route"

    def needs_chart(self, settings: Settings) -> bool:
        known = self.map_file or settings.navigation.size_m or settings.navigation.boxes
        return bool(known) or "depth" in self.senses
