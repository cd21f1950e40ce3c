"""Read A and b from one file or two."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array
from . import arrays, delimited, sources, variables, workbook
from .data import Data, Options, listed, shown
from .grid import Grid
from .numeric_header import counts_columns, header_in_doubt, may_name_column, may_name_columns
from .pairing import numbered_rows, pair
from .sources import Source
from .tables import read_table
from .variables import Variables


@dataclass(frozen=True)
class Input:
    A: Any  # dense or sparse
    b: Array  # a vector, or m×k for k problems
    names: list[str] | None  # of A's columns
    b_names: list[str] | None
    A_from: str
    b_from: str
    notes: list[str]  # what was left out or assumed, each with its file


def read_problem(files: Sequence[str], options: Options) -> Input:
    """`files` is the file of A and the file of b, or one that holds both."""
    first = sources.load(files[0])
    if len(files) == 1:
        A, b = _from_one(first, options)
    else:
        A, b = _from_two(first, sources.load(files[1]), options)
    if unknown := [word for word in options.drop if word not in A.dropped | b.dropped]:
        raise ValueError(f"--drop {listed(unknown)}: there is no such column in a table that was read")
    if options.header is not None and not A.table:
        raise ValueError(f"--header is for tables, but {A.where} holds an array")
    A.notes += _suspicions(A, b)
    notes = [f"{data.where}: {note}" for data in (A, b) for note in data.notes]
    right = b.values[:, 0] if b.values.shape[1] == 1 else b.values
    return Input(A.values, right, A.names, b.names, A.where, b.where, notes)


def _suspicions(A: Data, b: Data) -> Iterator[str]:
    """What was read as data, and may well be, but more often is not."""
    m, n = A.values.shape
    if n == 1 and b.values.shape[1] > 1:
        yield "this one column is A, since A's file comes first. Are the files swapped?"
    if not A.table or m < 5:
        return
    if numbered_rows(A):
        column = shown(A.names[0]) if A.names else "1"
        yield f"column {column} counts the rows, and is part of A; --drop leaves it out"
    with np.errstate(all="ignore"):
        last, sums = A.values[-1], A.values[:-1].sum(axis=0)
        for word, summary in (("sum", sums), ("mean", sums / (m - 1))):
            if n > 1 and np.ptp(last.real) and np.allclose(last, summary, rtol=1e-4, atol=0):
                yield f"the last row is the {word} of the others, and is read as data. Remove it if it is not"


def _from_one(source: Source, options: Options) -> tuple[Data, Data]:
    if source.kind in variables.KINDS:
        held = Variables(source)
        A = held.matrix(source.part)
        b = held.right_side(options.target, A.values.shape[0], "--target NAME, or give b's file")
        A.notes += held.notes()
        pair(A, b)
        return A, b
    if source.kind == "xlsx" and options.target is None:
        sheets = {title.casefold(): grid for title, grid in workbook.sheets(source).items()}
        if {"a", "b"} <= sheets.keys():
            A, b = read_table(sheets["a"], options), read_table(sheets["b"], options.for_b())
            pair(A, b)
            return A, b
    return _split(_single(source, options, "separator"), options)


def _split(table: Data, options: Options) -> tuple[Data, Data]:
    """One table as A and b."""
    if not table.table:
        raise ValueError(f"{table.where} holds one array: give the file of b after it")
    if table.target is None:
        columns = f"one of {listed(table.names, 12)}" if table.names else "a number from 1"
        raise ValueError(
            f"{table.where} is one table: give the file of b after it, or --target COLUMN, {columns}"
        )
    if table.values.shape[1] == 1:
        raise ValueError(
            "\n  ".join([f"{table.where} has no column of numbers but the target", *table.notes])
        )
    j, names = table.target, table.names
    where = f"{table.where}, column {shown(names[j]) if names else options.target}"
    b = Data(where, table.values[:, [j]], names and [names[j]])
    A = replace(table, values=np.delete(table.values, j, axis=1), names=names and names[:j] + names[j + 1 :])
    if may_name_columns(table) or may_name_columns(A) or (A.values.shape[1] > 1 and counts_columns(table, 0)):
        raise header_in_doubt(table)
    return A, b


def _from_two(first: Source, second: Source, options: Options) -> tuple[Data, Data]:
    if first.kind in variables.KINDS:
        held = Variables(first)
        A = held.matrix(first.part)
        A.notes += held.notes() if first.where != second.where else []
    else:
        A = _single(first, replace(options, target=None), "separator")
    if second.kind in variables.KINDS:
        held = Variables(second)
        b = held.right_side(second.part or options.target, A.values.shape[0], f"{second.where}:NAME")
        b.notes += held.notes() if first.where != second.where else []
    else:
        b = _single(second, options.for_b(), A.comma)
        if options.target is not None and not b.table:
            raise ValueError(f"--target names a column of a table, but {b.where} holds an array")
        if options.header and len(b.values) == len(A.values) + 1 and (b.whole_top or may_name_column(b)):
            b = _single(second, replace(options.for_b(), header=b.bare_top), A.comma)
    if b.target is not None and A.names and b.names and b.names[b.target] in A.names:
        A.notes.append(f"column {shown(b.names[b.target])} is part of A, though it is the target; see --drop")
    pair(A, b)
    return A, b


def _single(source: Source, options: Options, comma: str | None) -> Data:
    """The one array or table of a file. `comma` is what a comma is likely to be, if the file can't tell."""
    if source.kind == "xlsx":
        return read_table(_one_sheet(source), options)
    if source.part is not None:
        raise ValueError(f"{source.where} has no variables or sheets, so :{source.part} names nothing")
    if source.kind == "npy":
        return arrays.read_npy(source)
    text, notes = sources.decode(source, options.encoding)
    if "%matrixmarket" in text[:200].lower() or re.search(r"\.mtx(\.\w+)?$", source.where, re.I):
        return arrays.read_matrix_market(source.where, text)
    grid = delimited.split(source.where, text, options.decimal, comma)
    grid.notes += notes
    return read_table(grid, options)


def _one_sheet(source: Source) -> Grid:
    sheets = workbook.sheets(source)
    if len(sheets) != 1:
        raise ValueError(f"{source.where} has the sheets {listed(sheets)}. Name one as {source.where}:SHEET")
    return next(iter(sheets.values()))
