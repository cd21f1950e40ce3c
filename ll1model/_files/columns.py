"""Choose the columns of a table that hold its numbers."""

import difflib
import re
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass

from . import cells
from .cells import Kind
from .data import Options, listed
from .grid import Grid
from .layout import Layout, sample

_INDEX = re.compile(
    r"unnamed: \d+|\.\.\.1|level_0|index|idx|rownames?|row\.names|#|no\.|nr\.?"
    r"|(row|obs|observation|sample|subject|patient|participant|case|record)[ _.]?(id|no\.?|nr\.?|number|#)?"
    r"|(.*[ _.-])?id|(?-i:.*[a-z]I[Dd])",
    re.I,
)
_DATE = re.compile(r"date|datum|fecha|datetime|timestamp", re.I)


@dataclass
class Columns:
    kept: list[int]
    target: int | None
    label: int | None  # the first column that names the rows
    dropped: set[str]
    notes: list[str]


def choose_columns(grid: Grid, layout: Layout, options: Options) -> Columns:
    names = layout.names or [""] * layout.width
    target = None
    if options.target is not None and (target := find_column(grid.where, names, options.target)) is None:
        raise ValueError(_not_found(grid.where, layout, options.target, options.holds_A))
    asked = {word: j for word in options.drop if (j := find_column(grid.where, names, word)) is not None}
    if target in asked.values():
        raise ValueError(f"--target and --drop both name column {options.target}")

    padded = ((row.cells + [""] * layout.width)[: layout.width] for row in sample(layout.body))
    samples = list(zip(*padded, strict=True))
    filled = [j for j, column in enumerate(samples) if any(column)] or [0]
    doubtful = [
        j for j, some in enumerate(samples) if not any(cells.kind(cell) is Kind.NUMBER for cell in some)
    ]
    kinds = _kinds_in(layout, doubtful)
    kept, left_out = [], defaultdict(list)
    for j in range(layout.width):
        reason = "by --drop" if j in asked.values() else _reason(layout, j, kinds.get(j), j == filled[0])
        if reason is None or j == target:
            kept.append(j)
        elif reason != "as empty" or names[j] or filled[0] < j < filled[-1]:
            left_out[reason].append(j)
    if not kept:
        raise ValueError(f"{grid.where} has no column of numbers left")
    notes = [
        f"left out {reason}: column {listed(names[j] or j + 1 for j in found)}"
        for reason, found in left_out.items()
    ]
    labels = [j for reason in ("as an index", "as dates", "as text") for j in left_out.get(reason, [])]
    return Columns(kept, target, min(labels, default=None), set(asked), notes)


def find_column(where: str, names: list[str], word: str) -> int | None:
    """The column with this name, in any case if none has it exactly, or else with this number from 1."""
    word = cells.name(word)
    found = [j for j, name in enumerate(names) if name and name == word]
    found = found or [j for j, name in enumerate(names) if name and name.casefold() == word.casefold()]
    if len(found) > 1:
        numbers = listed(j + 1 for j in found)
        raise ValueError(
            f"{where}: columns {numbers} are all named {word}. Give the number of the one you mean"
        )
    if found:
        return found[0]
    return int(word) - 1 if word.isdecimal() and 1 <= int(word) <= len(names) else None


def _kinds_in(layout: Layout, columns: list[int]) -> dict[int, set[Kind]]:
    """What these columns hold besides empty cells, in every row."""
    texts: dict[int, set[str]] = {j: set() for j in columns}
    for row in layout.body if columns else ():
        found = row.cells
        for j in columns[: bisect_left(columns, row.filled_width)]:
            texts[j].add(found[j])
    return {j: set(map(cells.kind, column)) - {Kind.EMPTY} for j, column in texts.items()}


def _reason(layout: Layout, j: int, kinds: set[Kind] | None, leading: bool) -> str | None:
    """Why column j is left out. One that holds any number stays, so that its other cells are reported."""
    name = layout.names[j] if layout.names else None
    if kinds == set():
        return "as empty"
    if kinds and Kind.NUMBER not in kinds and kinds != {Kind.FAULTY}:
        return "as text" if Kind.TEXT in kinds else "as dates"
    if name is None:
        return None
    if _DATE.fullmatch(name):
        return "as dates"
    return "as an index" if (leading and not name) or _is_index(layout, j, name, leading) else None


def _is_index(layout: Layout, j: int, name: str, leading: bool) -> bool:
    if not any((layout.names or [])[: j + 1]):  # a further level of pandas' index
        return all(cells.is_whole(row.cell(j)) for row in layout.body)
    if not _INDEX.fullmatch(name) and not (leading and name == "X"):  # R's name for an index it reads back
        return False
    column = [cells.name(row.cell(j)) for row in layout.body]
    if name == "X":
        return column == [str(i + 1) for i in range(len(column))] and not {"Y", "Z"} & set(layout.names or ())
    return all(map(cells.is_whole, column)) and len(set(column)) == len(column)


def _not_found(where: str, layout: Layout, word: str, holds_A: bool) -> str:
    if layout.names is None:
        return (
            f"{where} has no column {word}: no row of names was found. "
            f"Give --target a number from 1 to {layout.width}" + ", or give --header ROW" * holds_A
        )
    close = difflib.get_close_matches(word, layout.names, 3)
    advice = f"Did you mean {listed(close)}?" if close else f"It has {listed(filter(None, layout.names), 12)}"
    return f"{where} has no column {word}. {advice}"
