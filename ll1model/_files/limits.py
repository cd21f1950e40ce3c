"""The sizes past which a file is refused. Each is checked before the memory is spent."""

import math
import zipfile
from collections.abc import Sequence

MIB = 2**20
BINARY_BYTES = 1024 * MIB
TEXT_BYTES = 256 * MIB
WORKBOOK_BYTES = 128 * MIB
ENTRIES = 100_000_000  # of a dense array, or stored in a sparse one
SIDE = 10_000_000  # rows or columns of an array
CELLS = 25_000_000  # of a table
LINES = 2_000_000  # of a table

_ADVICE = "Load it in Python and call ll1model.solve"


def check_bytes(where: str, size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(f"{where} is too large: the limit is {limit // MIB:,} MiB, unpacked. {_ADVICE}")


def check_count(where: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise ValueError(f"{where} is too large: the limit is {limit:,} {things}. {_ADVICE}")


def check_shape(where: str, shape: Sequence[int], stored: int | None = None) -> None:
    """`stored` is the count of a sparse matrix's entries."""
    where = f"{where}, at {'×'.join(f'{side:,}' for side in shape)},"
    check_count(where, max(shape, default=0), SIDE, "rows or columns")
    check_count(where, math.prod(map(int, shape)) if stored is None else stored, ENTRIES, "entries")


def check_archive(where: str, archive: zipfile.ZipFile, limit: int) -> None:
    """The stated sizes can be trusted, since `zipfile` unpacks no more than them."""
    check_bytes(where, sum(member.file_size for member in archive.infolist()), limit)
