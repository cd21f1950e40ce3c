"""Find A and b among the variables of a MAT or npz file."""

import math

from . import limits
from .arrays import Variable, checked, npz_variables
from .data import Data, listed, shown
from .matlab import hdf5_variables, mat_variables
from .sources import Source

_READERS = {"npz": npz_variables, "mat": mat_variables, "hdf5": hdf5_variables}
KINDS = tuple(_READERS)


class Variables:
    """A variable is chosen by the user, by its usual name, or as the only one of a fitting shape."""

    def __init__(self, source: Source) -> None:
        self.where = source.where
        self.all = _READERS[source.kind](source)
        self.shapes = {name: found.shape for name, found in self.all.items() if found.shape is not None}
        self.used: list[str] = []

    def matrix(self, name: str | None) -> Data:
        fitting = [name for name, shape in self.shapes.items() if len(shape) == 2 and min(shape) > 1]
        name = name or self._choose([("A",), ("Phi", "X", "D")], fitting, fitting)
        return self._load(name, "a matrix A", f"{self.where}:NAME")

    def right_side(self, name: str | None, rows: int, flag: str) -> Data:
        free = [name for name in self.shapes if name not in self.used]
        fitting = [
            name for name in free if math.prod(self.shapes[name]) == rows and rows in self.shapes[name]
        ]
        # In a square problem a vector of the right length may be the answer, not the data.
        fitting = [name for name in fitting if not name.rpartition(".")[2].startswith("x")]
        name = name or self._choose(
            [("b",), ("y",), ("B", "Y")], free, free if len(self.all) == 1 else fitting
        )
        return self._load(name, f"a right-hand side b with {rows:,} entries", flag)

    def notes(self) -> list[str]:
        rest = [name for name in self.all if name not in self.used]
        return [f"left out: variable {listed(rest)}"] if rest else []

    def _choose(self, usual: list[tuple[str, ...]], among: list[str], fitting: list[str]) -> str | None:
        for names in usual:
            pool = self.shapes if names == ("A",) else among
            found = [name for name in pool if name in names]
            if found := found or [name for name in pool if name.rpartition(".")[2] in names]:
                return found[0] if len(found) == 1 else None
        return fitting[0] if len(fitting) == 1 else None

    def _load(self, name: str | None, role: str, flag: str) -> Data:
        held = listed((_described(*item) for item in self.all.items()), 12) or "nothing"
        if name is None:
            raise ValueError(
                f"{self.where}: no variable is clearly {role}. It holds {held}. Name one with {flag}"
            )
        if name not in self.all:
            raise ValueError(f"{self.where} has no variable {name}. It holds {held}")
        where = f"{self.where}:{shown(name)}"
        if name not in self.shapes:
            raise ValueError(f"{where} is not an array of numbers")
        limits.check_shape(where, self.shapes[name], 0)
        self.used.append(name)
        return checked(where, self.all[name].load())


def _described(name: str, variable: Variable) -> str:
    shape = "not numbers" if variable.shape is None else "×".join(map(str, variable.shape)) or "1"
    return f"{name} ({shape})"
