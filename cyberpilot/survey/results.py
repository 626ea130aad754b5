"""What a survey finds."""

from dataclasses import asdict, dataclass

import numpy as np

from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.rotations import Array
from cyberpilot.survey.level import Level
from cyberpilot.survey.links import Gap
from cyberpilot.survey.suspects import LeftOut
from cyberpilot.survey.uncertainty import HeldOut

FEW_PICTURES = 3
DOUBTFUL_M = 0.02  # the pilot expects a map that is good to some millimetres


@dataclass(frozen=True, slots=True, eq=False)
class SurveyedTag:
    tag: MappedTag
    covariance_m2: Array  # of its centre, against the map as a whole
    sigma_deg: float
    pictures: int
    ambiguous: bool  # its mirrored attitude fits nearly as well

    @property
    def sigma_m(self) -> float:
        """The RMS distance from the truth to expect."""
        return float(np.sqrt(np.trace(self.covariance_m2)))

    @property
    def doubtful(self) -> bool:
        return self.ambiguous or self.pictures < FEW_PICTURES or self.sigma_m > DOUBTFUL_M

    def as_json(self) -> dict[str, object]:
        return {
            "id": self.tag.id,
            "position": self.tag.world_from_tag.position_m,
            "rotation": self.tag.world_from_tag.rotation,
            "size_m": self.tag.size_m,
            "sigma_m": self.sigma_m,
            "sigma_deg": self.sigma_deg,
            "pictures": self.pictures,
            "ambiguous": self.ambiguous,
        }


@dataclass(frozen=True, slots=True, eq=False)
class Group:
    """Tags that pictures tie together, in a frame of their own."""

    family: str
    tags: list[SurveyedTag]
    cameras_m: Array  # where each fitted picture was taken from
    level: Level
    rms_px: float
    held_out: HeldOut | None
    lens: dict[str, float]  # the corrections that the fit made
    warnings: list[str]

    @property
    def ids(self) -> list[int]:
        return [each.tag.id for each in self.tags]

    @property
    def markers(self) -> MarkerMap:
        return MarkerMap(self.family, {each.tag.id: each.tag for each in self.tags})

    def as_json(self) -> dict[str, object]:
        return {
            "markers": [each.as_json() for each in self.tags],
            "level": {key: value for key, value in asdict(self.level).items() if key != "warnings"},
            "pictures_fitted": len(self.cameras_m),
            "rms_px": self.rms_px,
            "held_out": self.held_out and asdict(self.held_out),
            "lens": self.lens,
            "warnings": self.warnings,
        }


@dataclass(frozen=True, slots=True)
class Outlier:
    picture: str
    id: int
    error_px: float


@dataclass(frozen=True, slots=True, eq=False)
class Survey:
    pictures: int
    groups: list[Group]  # the origin's first, then from the largest
    gaps: list[Gap]
    left_out: list[LeftOut]
    outliers: list[Outlier]
    warnings: list[str]

    @property
    def held_out_rms_px(self) -> float | None:
        """Over all groups, each by its share of the pictures."""
        parts = [group.held_out for group in self.groups if group.held_out]
        if not parts:
            return None
        squares = [part.rms_px**2 for part in parts]
        return float(np.sqrt(np.average(squares, weights=[part.pictures for part in parts])))

    def as_json(self) -> dict[str, object]:
        return {
            "pictures": self.pictures,
            "held_out_rms_px": self.held_out_rms_px,
            "groups": [group.as_json() for group in self.groups],
            "gaps": [asdict(gap) for gap in self.gaps],
            "left_out": [asdict(tag) for tag in self.left_out],
            "outliers": [asdict(outlier) for outlier in self.outliers],
            "warnings": self.warnings,
        }
