"""A table's cells, before anything is known of their meaning."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from tqdm import tqdm

from . import cells
from .data import shown

_JOINT = "\x1f"
_Item = TypeVar("_Item")


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet counts
    packed: str  # a string for each cell would take several times the memory

    @classmethod
    def of(cls, number: int, texts: Iterable[str]) -> "Row":
        return cls(number, _JOINT.join(map(str.strip, texts)))

    @property
    def cells(self) -> list[str]:
        return self.packed.split(_JOINT)

    @property
    def width(self) -> int:
        return self.packed.count(_JOINT) + 1

    @property
    def filled_width(self) -> int:
        """The width up to the last cell that holds something."""
        filled = self.packed.rstrip(_JOINT)
        return filled.count(_JOINT) + 1 if filled else 0

    @property
    def start(self) -> str:
        """The first cell that holds something."""
        return self.packed.lstrip(_JOINT).partition(_JOINT)[0]

    def cell(self, column: int) -> str:
        found = self.packed.split(_JOINT, column + 1)
        return found[column] if column < len(found) else ""


@dataclass
class Grid:
    where: str
    rows: list[Row]  # without the empty ones
    separator: str | None = None  # " " for any white space, None in a workbook or a single column
    comment: Row | None = None  # the last comment above the rows, where NumPy puts a header
    notes: list[str] = field(default_factory=list)
    stored: bool = False  # from a workbook

    def place(self, row: Row, column: int, names: list[str] | None = None) -> str:
        named = f" ({shown(names[column])})" if names and names[column] else ""
        return f"{self.where}, row {row.number}, column {column + 1}{named}"


def quoted(cell: str) -> str:
    return f"'{shown(cells.name(cell))}'"


def with_progress(rows: Iterable[_Item], where: str) -> Iterator[_Item]:
    """Show a bar on a terminal, once reading has taken a second."""
    return iter(tqdm(rows, f"reading {where}", unit=" rows", delay=1, leave=False, disable=None))
