"""What the readers are told, and what they return."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Options:
    """The user's word on what a table leaves open."""

    target: str | None = None  # the column that is b
    drop: Sequence[str] = ()
    header: int | None = None  # the row of column names, or 0 if there is none
    decimal: str | None = None
    encoding: str | None = None
    holds_A: bool = True

    def for_b(self) -> "Options":
        """For a table of b alone: --header and a number after --drop count in A's."""
        names = [word for word in self.drop if not word.isdecimal()]
        return replace(self, header=None, drop=names, holds_A=False)


@dataclass
class Data:
    """One array of finite numbers, and how it was read."""

    where: str  # its file, as messages name it
    values: Any  # two-dimensional, dense or sparse
    names: list[str] | None = None
    notes: list[str] = field(default_factory=list)  # what was left out or assumed
    target: int | None = None  # the column that `Options.target` names
    labels: list[str] | None = None  # of the rows
    dropped: set[str] = field(default_factory=set)  # the entries of `Options.drop` that named a column
    table: bool = False  # whether it comes from cells, where a header or an index may pass for numbers
    bare_top: int | None = (
        None  # the first row, if no header is above it and the user has not said what it is
    )
    whole_top: bool = False  # whether the first row is written as digits alone
    comma: str | None = None  # what a comma is in this file: "separator" or "decimal"


@contextmanager
def reading(where: str, kind: str) -> Iterator[None]:
    """Name the file in whatever a library raises on it: a damaged one brings errors of every type."""
    try:
        yield
    except Exception as error:
        cause = shown(str(error) or type(error).__name__, 120)
        raise ValueError(f"{where} can't be read as {kind}: it is damaged or cut short ({cause})") from error


def shown(text: str, width: int = 40) -> str:
    """Text from a file, short and with nothing in it that a terminal would obey."""
    text = text if len(text) <= width else text[: width - 1] + "…"
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def listed(items: Iterable[Any], most: int = 8) -> str:
    words = [shown(str(item), 60) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
