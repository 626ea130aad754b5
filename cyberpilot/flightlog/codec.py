"""JSON and its schema for any dataclass, worked out from the type hints.

Foxglove rejects a schema with a nullable type or an array of arrays. So a None is left out,
points and quaternions are objects with named parts, and a mapping is an array of entries.
"""

import base64
import dataclasses
import types
import typing
from collections.abc import Callable, Mapping
from enum import Enum
from functools import cache
from typing import Any

import pydantic_core

from cyberpilot.messages import Pixel, Quat, Vec3

Schema = dict[str, Any]

_PART_NAMES: dict[Any, str] = {Pixel: "xy", Vec3: "xyz", Quat: "wxyz"}
_NOT_FINITE = ("NaN", "Infinity", "-Infinity")  # JSON has no such numbers, so they are strings


@dataclasses.dataclass(frozen=True, slots=True)
class Codec:
    """Turns one type into plain lists, dicts and numbers, and back."""

    schema: Schema
    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]

    def dumps(self, value: object) -> bytes:
        return pydantic_core.to_json(self.encode(value), inf_nan_mode="strings")

    def loads(self, data: bytes | str) -> Any:
        """Raises ValueError, with the reason, if `data` is not of this type."""
        return self.decode(pydantic_core.from_json(data))


@cache
def codec_for(hint: Any) -> Codec:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hint in _PART_NAMES:
        return _named_parts(_PART_NAMES[hint])
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is tuple and len(set(arguments) - {...}) == 1:
        return _array(codec_for(arguments[0]), None if ... in arguments else len(arguments))
    if origin in (dict, Mapping):
        return _mapping(*arguments)
    if origin is typing.Literal:
        return _choice(_SCALARS[str], {word: word for word in arguments}.get)
    if isinstance(hint, type) and issubclass(hint, Enum):
        return _choice(_SCALARS[int if issubclass(hint, int) else str], hint)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return _record(hint)
    raise TypeError(f"a log cannot hold {hint}")


def _expect(kind: type, plain: Any) -> Any:
    if type(plain) is not kind:
        raise ValueError(f"{plain!r:.40} is not of type {kind.__name__}")
    return plain


def _decode_float(plain: Any) -> float:
    if type(plain) is float:
        return plain
    if plain in _NOT_FINITE or (type(plain) is int and plain.bit_length() <= 64):
        return float(plain)
    raise ValueError(f"{plain!r:.40} is not a number")


def _decode_int(plain: Any) -> int:
    if type(plain) is not int or plain.bit_length() > 64:
        raise ValueError(f"{plain!r:.40} is not a whole number of up to 64 bits")
    return plain


_SCALARS: dict[Any, Codec] = {
    float: Codec({"type": "number"}, float, _decode_float),
    int: Codec({"type": "integer"}, int, _decode_int),
    bool: Codec({"type": "boolean"}, bool, lambda plain: _expect(bool, plain)),
    str: Codec(
        {"type": "string"},
        lambda text: text.encode(errors="replace").decode(),  # a file's name may not be Unicode
        lambda plain: _expect(str, plain),
    ),
    bytes: Codec(
        {"type": "string", "contentEncoding": "base64"},
        lambda data: base64.b64encode(data).decode(),
        lambda plain: base64.b64decode(_expect(str, plain), validate=True),
    ),
}


def _choice(stored: Codec, look_up: Callable[[Any], Any]) -> Codec:
    def decode(plain: Any) -> Any:
        if (choice := look_up(stored.decode(plain))) is None:
            raise ValueError(f"{plain!r:.40} is not a known choice")
        return choice

    return Codec(stored.schema, stored.encode, decode)


def _named_parts(names: str) -> Codec:
    def decode(plain: Any) -> tuple[float, ...]:
        return tuple(map(_decode_float, map(_expect(dict, plain).get, names)))

    properties = {name: {"type": "number"} for name in names}
    return Codec(
        {"type": "object", "properties": properties, "required": list(names)},
        lambda parts: dict(zip(names, map(float, parts), strict=True)),
        decode,
    )


def _array(item: Codec, length: int | None) -> Codec:
    if item.schema["type"] == "array":
        raise TypeError("Foxglove cannot read an array of arrays: wrap the inner one in a class")

    def decode(plain: Any) -> tuple[Any, ...]:
        items = tuple(map(item.decode, _expect(list, plain)))
        if length not in (None, len(items)):
            raise ValueError(f"{len(items)} items stand where {length} belong")
        return items

    size = {} if length is None else {"minItems": length, "maxItems": length}
    schema = {"type": "array", "items": item.schema, **size}
    return Codec(schema, lambda items: list(map(item.encode, items)), decode)


def _mapping(key: Any, value: Any) -> Codec:
    entry = dataclasses.make_dataclass("Entry", [("key", key), ("value", value)])
    entries = _array(_record(entry), None)
    return Codec(
        entries.schema,
        lambda mapping: entries.encode(entry(*pair) for pair in mapping.items()),
        lambda plain: {item.key: item.value for item in entries.decode(plain)},
    )


def _record(kind: type[Any]) -> Codec:
    """Unknown fields are skipped and missing ones take their defaults, so classes can grow."""
    hints = typing.get_type_hints(kind)
    codecs: dict[str, Codec] = {}
    nones: dict[str, None] = {}
    required = []
    for field in dataclasses.fields(kind):
        hint = hints[field.name]
        if typing.get_origin(hint) in (types.UnionType, typing.Union):
            (hint,) = set(typing.get_args(hint)) - {types.NoneType}
            nones[field.name] = None
        elif field.default is field.default_factory:  # both are MISSING
            required.append(field.name)
        codecs[field.name] = codec_for(hint)
    encoders = [(name, codec.encode) for name, codec in codecs.items()]

    def encode(record: Any) -> dict[str, Any]:
        return {
            name: encode_field(value)
            for name, encode_field in encoders
            if (value := getattr(record, name)) is not None
        }

    def decode(plain: Any) -> Any:
        values: dict[str, Any] = dict(nones)
        look_up = _expect(dict, plain).get
        for name, codec in codecs.items():
            if (value := look_up(name)) is not None:
                try:
                    values[name] = codec.decode(value)
                except ValueError as error:
                    raise ValueError(f"in '{name}', {error}") from None
            elif name in required:
                raise ValueError(f"'{name}' is missing")
        return kind(**values)

    properties = {name: codec.schema for name, codec in codecs.items()}
    return Codec({"type": "object", "properties": properties, "required": required}, encode, decode)
