"""Turn a table's cells into numbers, or name the cell that is none."""

import cmath
import re

import numpy as np

from .._arrays import Array
from . import cells
from .columns import choose_columns
from .data import Data, Options
from .grid import Grid, Row, quoted, with_progress
from .layout import Layout, find_layout

_MARK_NAMES = {".": "point", ",": "comma"}
_ORDINARY = {mark: re.compile(rf"[0-9eE+\-{mark} ]*") for mark in _MARK_NAMES}


def read_table(grid: Grid, options: Options) -> Data:
    layout = find_layout(grid, options)
    columns = choose_columns(grid, layout, options)
    kept = columns.kept
    mark, origin = (options.decimal, "--decimal") if options.decimal else _decimal_mark(grid, layout, kept)
    values: Array = np.empty((len(layout.body), len(kept)))
    for i, row in enumerate(with_progress(layout.body, grid.where)):
        texts = _picked(row, kept, layout.width)
        numbers = _ordinary_numbers(texts, mark)
        if numbers is None:
            found = [cells.number(text, mark) for text in texts]
            for j, value in zip(kept, found, strict=True):
                if value is None or not cmath.isfinite(value):
                    way_round = _way_round(layout, row, j, columns.target, options)
                    raise ValueError(_fault(grid, layout, row, j, mark, origin, way_round))
            numbers = np.array(found)
            values = values.astype(np.result_type(values, numbers), copy=False)
        values[i] = numbers

    top, bare = layout.body[0], layout.names is None and options.header is None
    decimal_comma = mark == "," or (grid.separator == ";" and not origin)
    return Data(
        grid.where,
        values,
        names=[layout.names[j] or f"column {j + 1}" for j in kept] if layout.names else None,
        notes=grid.notes + layout.notes + columns.notes + ["read with decimal commas"] * (mark == ","),
        target=None if columns.target is None else kept.index(columns.target),
        labels=None
        if columns.label is None
        else [cells.name(row.cell(columns.label)) for row in layout.body],
        dropped=columns.dropped,
        table=True,
        bare_top=top.number if bare else None,
        whole_top=all(map(cells.is_whole, _picked(top, kept, layout.width))),
        comma="decimal" if decimal_comma else "separator" if grid.separator == "," else None,
    )


def _picked(row: Row, kept: list[int], width: int) -> list[str]:
    texts = row.cells + [""] * (width - row.width)
    return texts if len(kept) == len(texts) else [texts[j] for j in kept]


def _ordinary_numbers(texts: list[str], mark: str) -> Array | None:
    """The whole row at once, if it has nothing but plain finite numbers."""
    joined = " ".join(texts)
    if not _ORDINARY[mark].fullmatch(joined):
        return None
    try:
        numbers = np.array(texts if mark == "." else [text.replace(",", ".") for text in texts], dtype=float)
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _decimal_mark(grid: Grid, layout: Layout, kept: list[int]) -> tuple[str, str]:
    """The mark, and the first cell that only it explains. 1,234 and 1.234 explain nothing."""
    doubt = None
    for row in layout.body:
        if "." not in row.packed and "," not in row.packed:
            continue
        for j, text in zip(kept, _picked(row, kept, layout.width), strict=True):
            point, comma = cells.number(text, "."), cells.number(text, ",")
            if (point is None) != (comma is None):
                return "," if point is None else ".", f"{quoted(text)} in row {row.number}, column {j + 1}"
            if doubt is None and point != comma and ("," in text or grid.separator == ";"):
                doubt = (
                    f"{grid.place(row, j, layout.names)}: {quoted(text)} is {point:.12g} or {comma:.12g}. "
                    "Give --decimal point for the first, or --decimal comma for the second"
                )
    if doubt:
        raise ValueError(doubt)
    return ".", ""


def _fault(grid: Grid, layout: Layout, row: Row, j: int, mark: str, origin: str, way_round: str) -> str:
    text, place = row.cell(j), grid.place(row, j, layout.names)
    if cells.number(text, mark) is not None:
        return f"{place}: {quoted(text)} is too large to compute with"
    if cells.kind(text) is cells.Kind.NUMBER:
        return (
            f"{place}: {quoted(text)} is not a number with a decimal {_MARK_NAMES[mark]}, as set by {origin}"
        )
    problem = f"{quoted(text)} is not a number" if text else "the cell is empty"
    if not text and grid.stored:
        problem += ", or a formula that was never calculated"
    return f"{place}: {problem}. Correct it or remove its row{way_round}"


def _way_round(layout: Layout, row: Row, j: int, target: int | None, options: Options) -> str:
    """The flag that gets past a bad cell, if one does."""
    if options.holds_A and layout.names is None and row is layout.body[0]:
        return f", or give --header {row.number} if this row names the columns"
    if j == target or layout.width <= 2:
        return ""
    if options.holds_A:
        return f", or leave the column out with --drop {j + 1}"
    name = layout.names[j] if layout.names else ""
    return ", or leave the column out by giving its name to --drop" if name and not name.isdecimal() else ""
