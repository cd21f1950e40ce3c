"""The saved form of trials: JSON Lines, a header and then one record for each finished trial."""

import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from .._files.atomic import replacing

FORMAT = "ll1model.trials"
VERSION = 1


class Record(NamedTuple):
    """One solver on one instance. `pandas.DataFrame(trials.records)` makes a table of them."""

    problem: dict[str, Any]  # "kind" and the problem's fields
    solver: str
    trial: int
    seed: int  # `problem.draw(seed)` gives the instance again
    error: float  # ‖x − x*‖₂; infinite after a failure
    norm: float  # ‖x*‖₂
    oracle_error: float | None  # that of least squares on the true support, under noise
    seconds: float
    cpu_seconds: float  # of the thread that ran the solver
    failure: str | None  # why the solver gave no answer
    settings: str  # the solver's
    release: str  # ll1model's

    @property
    def relative_error(self) -> float:
        return self.error / (self.norm or 1.0)


_TYPES: dict[str, Any] = Record.__annotations__ | {"problem": dict}


class Saved(NamedTuple):
    seed: int
    records: list[Record]
    length: int  # the bytes that hold them; what follows was torn by a kill


def read(path: Path) -> Saved:
    data = path.read_bytes()
    header, *lines = data.split(b"\n")
    seed, records = _seed(path, header), []
    for number, line in enumerate(lines, 2):
        if record := _decoded(line):
            records.append(record)
        elif number == len(lines) + 1:
            return Saved(seed, records, len(data) - len(line))
        elif line.strip():
            raise ValueError(f"line {number} of {path} is damaged: delete it, and that trial will run again")
    return Saved(seed, records, len(data))


def _seed(path: Path, line: bytes) -> int:
    try:
        header = json.loads(line)
    except ValueError:
        header = None
    if isinstance(header, dict) and header.get("format") == FORMAT:
        version, seed = header.get("version"), header.get("seed")
        if isinstance(version, int) and version > VERSION:
            raise ValueError(
                f"{path} has format version {version}, and this release reads {VERSION}: upgrade ll1model"
            )
        if version == VERSION and isinstance(seed, int):
            return seed
    raise ValueError(f"{path} is not a file of ll1model's trials")


def _decoded(line: bytes) -> Record | None:
    try:
        stored = json.loads(line)
        values = {name: stored[name] for name in Record._fields}
    except (ValueError, KeyError, TypeError):
        return None
    if values["error"] is None:
        values["error"] = math.inf
    for name, value in values.items():
        if type(value) is int and isinstance(0.0, _TYPES[name]):  # other JSON writers turn 1.0 into 1
            values[name] = float(value)
        elif not isinstance(value, _TYPES[name]):
            return None
    return Record(**values)


def _encoded(record: Record) -> bytes:
    stored = record._asdict() | {"error": record.error if math.isfinite(record.error) else None}
    return json.dumps(stored, allow_nan=False).encode() + b"\n"


def open_saved(path: Path, seed: int) -> Saved:
    """What the file holds. A missing or empty one gets its header first."""
    if not path.is_file() or not path.stat().st_size:
        with replacing(path) as new:
            new.write_bytes(json.dumps({"format": FORMAT, "version": VERSION, "seed": seed}).encode() + b"\n")
    saved = read(path)
    if saved.seed != seed:
        raise ValueError(f"{path} holds trials of seed {saved.seed}, not {seed}: save these somewhere else")
    return saved


@contextmanager
def appending(path: Path, length: int) -> Iterator[Callable[[Record], None]]:
    """Yield a function that adds a record after the first `length` bytes, and returns once it is on disk."""
    with path.open("a+b") as file:
        file.truncate(length)
        file.seek(length - 1)
        if file.read(1) != b"\n":
            file.write(b"\n")

        def append(record: Record) -> None:
            file.write(_encoded(record))
            file.flush()
            os.fsync(file.fileno())

        yield append
