"""Read MAT files: v4 to v7 with SciPy, and v7.3, which is HDF5, with h5py."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .._extras import require
from . import limits
from .arrays import Variable, as_sparse_array
from .data import reading, shown
from .sources import Source

_NUMERIC = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_HEADER_BYTES, _COMPRESSED = 128, 15


def mat_variables(source: Source) -> dict[str, Variable]:
    """The variables, and as `name.field` the fields of each single struct."""
    from scipy.io import whosmat

    with reading(source.where, "a MAT file"):
        size = _unpacked_size(source.content)
    limits.check_bytes(source.where, size, limits.BINARY_BYTES)
    with reading(source.where, "a MAT file"), _strict():
        listing = whosmat(io.BytesIO(source.content))
    variables = {}
    for name, shape, kind in listing:
        if kind == "struct" and shape == (1, 1):
            record = _mat_value(source, name, shape, kind)
            for field in record.dtype.names or ():
                value = record[field].item()
                numeric = hasattr(value, "dtype") and value.dtype.kind in "biufc"
                load = partial(_field, f"{source.where}:{shown(name)}.{shown(field)}", value)
                variables[f"{name}.{field}"] = Variable(value.shape if numeric else None, load)
        elif not name.startswith("__"):
            load = partial(_mat_value, source, name, shape, kind)
            variables[name] = Variable(shape if kind in _NUMERIC else None, load)
    return variables


def hdf5_variables(source: Source) -> dict[str, Variable]:
    """The same for v7.3, and for the datasets of a plain HDF5 file."""
    h5py = require("h5py", extra="files")
    variables = {}

    def visit(path: str, node: Any) -> None:  # h5py follows no link to another file here
        name, where = path.replace("/", "."), f"{source.where}:{shown(path)}"
        if path.startswith("#") or "MATLAB_sparse" in node.parent.attrs:
            return
        kind = node.attrs.get("MATLAB_class")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            variables[name] = Variable(shape, partial(_hdf5_sparse, where, node, shape))
        elif not isinstance(node, h5py.Dataset):
            return
        elif "MATLAB_empty" in node.attrs or node.shape is None or not (kind is None or kind in _NUMERIC):
            variables[name] = Variable(None)
        elif kind is None:
            variables[name] = Variable(node.shape, partial(_dataset, where, node))
        else:  # MATLAB stores columns first
            variables[name] = Variable(node.shape[::-1], lambda: _dataset(where, node).T)

    with reading(source.where, "a MAT v7.3 file"):
        h5py.File(io.BytesIO(source.content), "r").visititems(visit)
    return variables


@contextmanager
def _strict() -> Iterator[None]:
    """SciPy only warns of some damage, and goes on with wrong numbers."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Unreadable variable|.*may be corrupt|invalid value")
        yield


def _unpacked_size(content: bytes) -> int:
    """What the variables take once unpacked. A compressed one starts with its own tag, which says so."""
    if not content.startswith(b"MATLAB"):
        return len(content)
    tag = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    at, total = _HEADER_BYTES, 0
    while at + tag.size <= len(content):
        kind, size = tag.unpack_from(content, at)
        start, at = at + tag.size, at + tag.size + size
        if at > len(content):
            raise EOFError("the last variable is not whole")
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(content[start : start + 4096], tag.size))
        elif size == 0:
            break
        total += size
    return total


def _mat_value(source: Source, name: str, shape: tuple[int, ...], kind: str) -> Any:
    from scipy.io import loadmat

    # whosmat calls a sparse logical matrix logical. What either stores is bounded by the unpacked size.
    limits.check_shape(f"{source.where}:{shown(name)}", shape, 0 if kind in ("sparse", "logical") else None)
    with reading(source.where, "a MAT file"), _strict():
        return loadmat(io.BytesIO(source.content), variable_names=[name], **as_sparse_array(loadmat))[name]


def _field(where: str, value: Any) -> Any:
    limits.check_shape(where, value.shape, getattr(value, "nnz", None))
    return value


def _dataset(where: str, node: Any) -> Any:
    if node.external or node.is_virtual:
        raise ValueError(f"{where} keeps its numbers in another file, which is not followed")
    limits.check_count(where, node.size, limits.ENTRIES, "entries")
    limits.check_bytes(where, node.size * node.dtype.itemsize, limits.BINARY_BYTES)
    with reading(where, "an array"):
        values = np.asarray(node[()])
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values


def _hdf5_sparse(where: str, group: Any, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    limits.check_shape(where, shape, 0)
    if "data" not in group:  # all zero
        return csc_array(shape)
    with reading(where, "a sparse matrix"):
        nodes = [group[part] for part in ("data", "ir", "jc")]
    entries, rows, starts = (_dataset(where, node).ravel() for node in nodes)
    with reading(where, "a sparse matrix"):
        return csc_array((entries, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)
