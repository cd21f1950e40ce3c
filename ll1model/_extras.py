"""Load an optional dependency on first use."""

from importlib import import_module
from types import ModuleType


def require(module: str, *, extra: str) -> ModuleType:
    """Import `module`, or say which extra of ll1model brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{module.partition('.')[0]} is needed here but can't be imported. It comes with the extra "
            f'll1model[{extra}]: in a clone, run pip install ".[{extra}]"'
        ) from error
