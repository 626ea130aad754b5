"""Typed tables of settings, and messages that say how to mend a wrong one."""

import types
import typing
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from cyberpilot.errors import InputError, suggest


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Triple = tuple[Number, Number, Number]


class Section(BaseModel):
    """A table of settings: frozen, with no unknown keys, and no NaN or infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, table: object) -> object:
        if not isinstance(table, dict):
            return table
        return {key: cls._as_spelt(key, value) for key, value in table.items()}

    def changed(self, **tables: Mapping[str, object]) -> Self:
        """With some keys of some of its tables set anew. They are not checked."""
        inner = {name: getattr(self, name).model_copy(update=keys) for name, keys in tables.items()}
        return self.model_copy(update=inner)

    @classmethod
    def _as_spelt(cls, key: str, value: object) -> object:
        field = cls.model_fields.get(key)
        if field is None or not isinstance(value, str):
            return value
        word = value.strip().lower()
        return word if word in _choices(field.annotation) else value


def _choices(annotation: object) -> list[object]:
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in _choices(inner)]


S = TypeVar("S", bound=Section)


def check(model: type[S], table: dict[str, Any], source: str) -> S:
    """`table` as a `model`, or an InputError that names `source`, the key and the fix."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key is usually the cause of a missing one, so it is named first.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_explain(model, problems[0])}") from None


def _explain(model: type[Section], problem: ErrorDetails) -> str:
    place = problem["loc"]
    key = _dotted(place)
    if problem["type"] == "extra_forbidden":
        return f"unknown setting '{key}'. {_nearest_key(model, place)}"
    if problem["type"] == "missing":
        return f"'{key}' is missing. Add it."
    value = problem["input"]
    if problem["type"] == "literal_error" and isinstance(value, str):
        choices = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"'{key}' cannot be {value!r:.80}. {suggest(value, choices)}"
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"] == "model_type":
        reason = "it should be a table of settings"
    if isinstance(value, dict):
        return f"in '{key}', {reason}." if key else f"{reason}."
    return f"'{key}' cannot be {value!r:.80}: {reason}."


def _dotted(place: Sequence[int | str]) -> str:
    """Lists count from 1, as a person counts the tables in a file."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
    return "".join(parts).lstrip(".")


def _nearest_key(model: type[Section], place: Sequence[int | str]) -> str:
    *parents, word = (part for part in place if isinstance(part, str))
    keys = all_keys(model)
    # The right name in the wrong table is a better guess than a similar name in this one.
    if len(elsewhere := [key for key in keys if key.rpartition(".")[2] == word]) == 1:
        return f"Did you mean '{elsewhere[0]}'?"
    siblings = [key.rpartition(".")[2] for key in keys if key.split(".")[:-1] == parents]
    advice = suggest(word, siblings)
    return advice.replace("mean '", "mean '" + "".join(f"{parent}." for parent in parents))


def all_keys(model: type[Section]) -> list[str]:
    """The dotted name of every setting and table in `model`."""
    keys = []
    for name, field in model.model_fields.items():
        keys.append(name)
        if inner := section_in(field.annotation):
            keys += [f"{name}.{key}" for key in all_keys(inner)]
    return keys


def section_in(annotation: object) -> type[Section] | None:
    """The section that a field holds, alone, optionally or in a list."""
    if typing.get_origin(annotation) in (tuple, list, typing.Union, types.UnionType, Annotated):
        return next(filter(None, map(section_in, typing.get_args(annotation))), None)
    return annotation if isinstance(annotation, type) and issubclass(annotation, Section) else None
