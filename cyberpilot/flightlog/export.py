"""A log as CSV files, one for each topic, and its pictures as files of their own."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from cyberpilot.errors import InputError
from cyberpilot.files.csv_table import write_csv
from cyberpilot.files.writing import refuse_overwrite, unwritable, write_bytes
from cyberpilot.flightlog.codec import Schema
from cyberpilot.flightlog.foxglove import CompressedImage
from cyberpilot.flightlog.reader import LogReader, Progress
from cyberpilot.flightlog.topics import TOPIC_BY_KIND, TOPICS
from cyberpilot.messages import MapLayer, Photo

Row = dict[str, Any]

_PICTURES: dict[type, tuple[str, str]] = {
    CompressedImage: ("data", "frames/{:06}.jpg"),
    Photo: ("jpeg", "photos/{:06}.jpg"),
    MapLayer: ("png", "maps/{:06}.png"),
}


class _Spool:
    """Rows wait on disk until the whole log has been read and every column is known."""

    def __init__(self, file: IO[str]) -> None:
        self.count = 0
        self._file = file
        self._columns: Row = {}

    def add(self, row: Row) -> None:
        self._columns |= row
        self.count += 1
        self._file.write(json.dumps(list(map(row.get, self._columns))) + "\n")

    def save(self, path: Path) -> None:
        self._file.seek(0)
        width = len(self._columns)
        rows = (row + [None] * (width - len(row)) for row in map(json.loads, self._file))
        write_csv(path, list(self._columns), rows)


def export(log: LogReader, folder: Path, progress: Progress = lambda share: None) -> dict[str, int]:
    """Returns the number of rows in each CSV file. A log that is refused replaces no file."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder to write the CSV files in.")
    kinds = [topic.kind for topic in TOPICS if not topic.foxglove_schema] + [CompressedImage]
    spools: dict[str, _Spool] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as files:
            for name, row in _named_rows(log, kinds, lambda share: progress(0.7 * share)):
                if name not in spools:
                    refuse_overwrite(folder / name, log.path)
                    spools[name] = _Spool(
                        files.enter_context(tempfile.TemporaryFile("w+", dir=folder))
                    )
                spools[name].add(row)
            for done, (name, spool) in enumerate(spools.items(), 1):
                spool.save(folder / name)
                progress(0.7 + 0.3 * done / len(spools))
    except OSError as error:
        raise unwritable(folder, error) from None
    for message in log.messages(list(_PICTURES)):
        field, name = _picture_of(message, log)
        write_bytes(folder / name, getattr(message, field))
    return {name: spool.count for name, spool in sorted(spools.items())}


def _named_rows(log: LogReader, kinds: list[type], progress: Progress) -> Iterator[tuple[str, Row]]:
    for message in log.messages(kinds, progress):
        topic = TOPIC_BY_KIND[type(message)]
        name = topic.name.strip("/").replace("/", "_") + ".csv"
        if isinstance(message, CompressedImage):
            yield name, {"t_s": message.timestamp.t_s, "file": _picture_of(message, log)[1]}
        else:
            for row in _flatten(topic.codec.schema, topic.codec.encode(message), ""):
                if type(message) in _PICTURES:
                    field, row["file"] = _picture_of(message, log)
                    del row[field]
                yield name, row


def _picture_of(message: object, log: LogReader) -> tuple[str, str]:
    """Its field and its file's name, for the message that has just been read."""
    field, pattern = _PICTURES[type(message)]
    return field, pattern.format(log.counts[TOPIC_BY_KIND[type(message)].name])


def _flatten(schema: Schema, plain: Any, name: str) -> list[Row]:
    """Parts become columns, but a list of records, such as a frame's tags, becomes rows."""
    parts: list[tuple[object, Schema, Any]]
    if schema["type"] == "object":
        parts = [(key, part, (plain or {}).get(key)) for key, part in schema["properties"].items()]
    elif schema["type"] != "array":
        return [{name: int(plain) if isinstance(plain, bool) else plain}]
    elif schema["items"]["type"] == "object" and "maxItems" not in schema:
        return [row for item in plain or [None] for row in _flatten(schema["items"], item, name)]
    else:
        items = plain or [None] * schema.get("maxItems", 0)
        parts = [(number, schema["items"], item) for number, item in enumerate(items, 1)]
    rows: list[Row] = [{}]
    for key, part, value in parts:
        more = _flatten(part, value, f"{name}_{key}" if name else str(key))
        rows = [row | cells for row in rows for cells in more]
    return rows
