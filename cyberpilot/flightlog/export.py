"""A log as CSV files, one for each topic, and its camera frames as JPEG files."""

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

Row = dict[str, Any]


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
    for number, picture in enumerate(log.messages([CompressedImage]), 1):
        write_bytes(folder / _frame_name(number), picture.data)
    return {name: spool.count for name, spool in sorted(spools.items())}


def _named_rows(log: LogReader, kinds: list[type], progress: Progress) -> Iterator[tuple[str, Row]]:
    for message in log.messages(kinds, progress):
        topic = TOPIC_BY_KIND[type(message)]
        name = topic.name.strip("/").replace("/", "_") + ".csv"
        if isinstance(message, CompressedImage):
            yield name, {"t_s": message.timestamp.t_s, "file": _frame_name(log.counts[topic.name])}
        else:
            for row in _flatten(topic.codec.schema, topic.codec.encode(message), ""):
                yield name, row


def _frame_name(number: int) -> str:
    return f"frames/{number:06}.jpg"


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
