"""Name problems and solvers by their settings, alike in every process, to match saved trials."""

import dis
import hashlib
import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from numbers import Number
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_DEPTH = 5  # how far functions and objects are followed into one another


def problem_settings(problem: Any) -> dict[str, Any]:
    """The class's name as "kind", then each field as a value that JSON keeps."""
    if not is_dataclass(problem) or isinstance(problem, type) or not hasattr(problem, "draw"):
        raise TypeError(
            f"a problem must be a dataclass with a method draw(seed), like Gaussian(s=10), not {problem!r}"
        )
    values = {field.name: _stored(getattr(problem, field.name)) for field in fields(problem)}
    if "kind" in values:
        raise ValueError("a problem can't have a field 'kind': records keep its class's name there")
    return {"kind": type(problem).__name__, **values}


def _stored(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    plain = isinstance(value, int | str | None) or (isinstance(value, float) and np.isfinite(value))
    return value if plain else describe(value)


def problem_key(settings: Mapping[str, Any]) -> str:
    return json.dumps(settings, sort_keys=True)


def instance_seed(settings: Mapping[str, Any], seed: int, trial: int) -> int:
    """Independent for each problem and trial, whatever else is run. 48 bits survive any JSON reader."""
    return int(_digest(f"{problem_key(settings)} {seed} {trial}".encode()), 16)


def describe(value: Any, depth: int = _DEPTH) -> str:
    """Like `repr`, but with no memory address. A user's function gets a digest of its code and constants."""
    inner = partial(describe, depth=depth - 1)
    if isinstance(value, Number | str | bytes | None):
        return repr(value.item() if isinstance(value, np.generic) else value)
    if isinstance(value, np.ndarray):
        return f"array{value.shape}#{_digest(value.tobytes())}"
    name = getattr(value, "__name__", type(value).__name__)
    if not depth or inspect.isclass(value) or inspect.ismodule(value):
        return name
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inner, value))}]"
    if isinstance(value, set | frozenset):
        return inner(sorted(map(inner, value)))
    if isinstance(value, Mapping):
        return ", ".join(sorted(f"{key}={inner(entry)}" for key, entry in value.items()))
    if isinstance(value, partial):
        return f"{inner(value.func)}({', '.join([*map(inner, value.args), inner(value.keywords)])})"
    if inspect.ismethod(value):
        return f"{inner(value.__self__)}.{inner(value.__func__)}"
    if isinstance(value, CodeType):
        return _digest(value.co_code + describe([value.co_consts, value.co_names], depth + 2).encode())
    if isinstance(value, FunctionType):
        return name if _is_ours(value) else f"{name}#{_digest(describe(_parts(value), depth).encode())}"
    if is_dataclass(value):
        state = {field.name: getattr(value, field.name, None) for field in fields(value)}
    else:  # scikit-learn's names that end in an underscore hold results, not settings
        state = {key: entry for key, entry in getattr(value, "__dict__", {}).items() if "_" not in key[-1:]}
    if callable(value) and not _is_ours(value):
        state["call"] = type(value).__call__
    return f"{name}({describe(state, depth)})"


def _is_ours(value: Any) -> bool:
    """A record's release stands for the toolkit's own code."""
    return (getattr(value, "__module__", None) or "").partition(".")[0] == "ll1model"


def _parts(function: FunctionType) -> dict[str, Any]:
    """Its code and defaults, and the outer variables that it reads, but not its logs (lists) and counters."""
    code = function.__code__
    outer = {name: function.__globals__[name] for name in _names(code) if name in function.__globals__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            outer[name] = cell.cell_contents
    parts = {"<code>": code, "<defaults>": function.__defaults__, "<keywords>": function.__kwdefaults__}
    written = {step.argval for step in dis.Bytecode(code) if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    for name, value in outer.items():
        imported = isinstance(value, FunctionType) and value.__module__ != function.__module__
        if not isinstance(value, list) and name not in written:
            parts[name] = value.__name__ if imported else value
    return parts


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(part) for part in code.co_consts if isinstance(part, CodeType)))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]
