"""Write a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the name of `path`, and move what was written there into place.

    If the block raises, `path` stays as it was. A path that can't be written raises on entry. A link is
    followed, and a file that is replaced keeps its permissions.
    """
    path = Path(path)
    if _is_stream(path):
        yield path
        return
    target = Path(os.path.realpath(path))
    with _folder_beside(path) as folder:
        temporary = Path(folder, path.name)
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now, before the long work, what `replacing` would raise after it."""
    if not _is_stream(Path(path)):
        _folder_beside(Path(path)).cleanup()


def _is_stream(path: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _folder_beside(path: Path) -> TemporaryDirectory[str]:
    """A folder, not a file, so that writers see the real name and the new file gets the usual permissions."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(f"can't write {path}: it is a folder")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"can't write {path}: there is no folder {path.parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"can't write {path}: it is read-only")
    try:
        return TemporaryDirectory(prefix=".ll1-", dir=target.parent)
    except OSError as error:
        raise type(error)(f"can't write {path}: {error.strerror}") from None
