"""Get a file's bytes, and tell its format from them: extensions are often wrong."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Callable
from typing import Any, NamedTuple

from . import limits
from .data import reading

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FOREIGN = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never loaded. Save it with numpy.savez",
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx or CSV",
    rb"PAR1|ARROW1": "a Parquet or Arrow file. Save it as CSV",
    rb"RD[XA]\d\n|X\n\0\0": "an R data file. Save it with write.csv",
    rb"Octave-1-|# Created by Octave": "in Octave's own format. Save it with save -v7",
    rb'\s*\{\s*"': "JSON, which is not read. Save it as CSV or npz",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML, not a table. Did a download fail?",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a document or a picture, not a table",
}
_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_HEAD = 1024
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class Source(NamedTuple):
    where: str
    kind: str  # "text", "xlsx", "npy", "npz", "mat" or "hdf5"
    content: bytes
    part: str | None  # the variable or sheet named after a colon


def split_argument(argument: str) -> tuple[str, str | None]:
    """FILE or FILE:PART, as the file and the part."""
    path, _, part = argument.rpartition(":")
    return (path, part) if not os.path.exists(argument) and os.path.isfile(path) else (argument, None)


def load(argument: str) -> Source:
    """Read FILE, FILE:PART, or standard input for "-"."""
    path, part = split_argument(argument)
    where = "standard input" if path == "-" else path
    content = _content(path, where)
    for magic, unpack in _PACKED.items():
        if content.startswith(magic):
            with reading(where, "a compressed file"), unpack(io.BytesIO(content)) as stream:
                head = stream.read(_HEAD)
                content = head + stream.read(_limit(head, path))
            limits.check_bytes(where, len(content), _limit(head, path))
    if not content:
        raise ValueError(f"{where} is empty")
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, content):
            raise ValueError(f"{where} is {what}")
    kind = _kind(content[:_HEAD], path)
    return Source(where, _archive_kind(where, content) if kind == "zip" else kind, content, part)


def decode(source: Source, encoding: str | None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if its encoding was a guess."""
    content, notes = source.content, []
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content[:_HEAD])
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f"--encoding {encoding} is not known: try cp1252, cp1251, gbk or shift_jis"
        ) from None
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise ValueError(
                f"{source.where} is not {encoding} text: byte {error.start:,} is wrong"
            ) from None
        # Digits are the same in every code page, so a wrong guess can only misspell a name.
        text = content.decode("utf-8-sig", "surrogateescape").translate(_STRAY_BYTES)
        notes.append("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
    if len(re.findall("[\0-\x08]", text[:_HEAD])) > len(text[:_HEAD]) / 40 + 1:
        raise ValueError(f"{source.where} is not text, nor an xlsx, npy, npz or MAT file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), notes


def _content(path: str, where: str) -> bytes:
    if os.path.isdir(path):
        raise IsADirectoryError(f"{path} is a folder, not a file")
    try:
        with sys.stdin.buffer if path == "-" else open(path, "rb") as stream:
            head = stream.read(_HEAD)
            limit = _limit(head, path)
            limits.check_bytes(where, 0 if path == "-" else os.path.getsize(path), limit)
            content = head + stream.read(limit)
    except OSError as error:
        raise type(error)(f"can't read {where}: {error.strerror}") from None
    limits.check_bytes(where, len(content), limit)
    return content


def _limit(head: bytes, path: str) -> int:
    return limits.TEXT_BYTES if _kind(head, path) == "text" else limits.BINARY_BYTES


def _kind(head: bytes, path: str) -> str:
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return "zip"
    if b"\x89HDF" in (head[:4], head[512:516]):
        return "hdf5"
    version_4 = path.lower().endswith(".mat") and b"\0\0" in head[:4]  # it has no signature
    return "mat" if version_4 or re.match(rb"MATLAB \d\.\d MAT-file", head) else "text"


def _archive_kind(where: str, content: bytes) -> str:
    with reading(where, "an xlsx or npz file"):
        archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" in archive.namelist():
        limits.check_archive(where, archive, limits.WORKBOOK_BYTES)
        return "xlsx"
    if any(name.endswith(".npy") for name in archive.namelist()):
        limits.check_archive(where, archive, limits.BINARY_BYTES)
        return "npz"
    raise ValueError(f"{where} is a zip archive, but not an xlsx or npz file. Unpack it, or save it as CSV")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
