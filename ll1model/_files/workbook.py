"""The cells of an xlsx workbook."""

import io
import warnings
from typing import Any

from .._extras import require
from . import cells, limits
from .data import listed, reading
from .grid import Grid, Row, with_progress
from .sources import Source


def sheets(source: Source) -> dict[str, Grid]:
    """The sheet that the source names, or else each visible one that holds a table of numbers."""
    openpyxl = require("openpyxl", extra="files")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
        with reading(source.where, "a workbook"):
            book = openpyxl.load_workbook(
                io.BytesIO(source.content), read_only=True, data_only=True, keep_links=False
            )
        if source.part is None:
            wanted = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        else:
            wanted = [sheet for sheet in book.worksheets if sheet.title.casefold() == source.part.casefold()]
            if not wanted:
                raise ValueError(
                    f"{source.where} has no sheet {source.part}. It has {listed(book.sheetnames)}"
                )
        several = len(book.sheetnames) > 1
        grids = {
            sheet.title: _grid(f"{source.where}:{sheet.title}" if several else source.where, sheet)
            for sheet in wanted
        }
    tables = {title: grid for title, grid in grids.items() if _holds_numbers(grid)} or grids
    if source.part is None and (rest := [title for title in book.sheetnames if title not in tables]):
        for grid in tables.values():
            grid.notes.append(f"left out as hidden or with no table of numbers: sheet {listed(rest)}")
    return tables


def _grid(where: str, sheet: Any) -> Grid:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, count = [], 0
    with reading(where, "a workbook"):
        for number, values in enumerate(with_progress(sheet.iter_rows(values_only=True), where), 1):
            if (count := count + len(values) + 1) > limits.CELLS:
                break
            if values and (row := Row.of(number, map(_text, values))).filled_width:
                rows.append(row)
    width = max((row.filled_width for row in rows), default=0)
    limits.check_count(where, max(count, width * len(rows)), limits.CELLS, "cells")
    return Grid(where, [Row.of(row.number, (row.cells + [""] * width)[:width]) for row in rows], stored=True)


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return cells.STORED + repr(value)
    return "" if value is None else str(value).replace(cells.STORED, " ").replace("\x1f", " ")


def _holds_numbers(grid: Grid) -> bool:
    """A sheet of notes may hold a number or two; a table is mostly rows with numbers."""
    sample = grid.rows[-20:]
    counts = [sum(cells.kind(cell) is cells.Kind.NUMBER for cell in row.cells[:50]) for row in sample]
    return sum(counts) > 1 and 2 * sum(map(bool, counts)) >= len(sample)
