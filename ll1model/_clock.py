"""Keep a time limit inside long steps too."""

import math
import time

from ._errors import OutOfTime


class Clock:
    """A deadline, which every long loop looks at."""

    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = math.inf if seconds is None else time.time() + seconds

    @property
    def left(self) -> float:
        return self._deadline - time.time()

    def check(self) -> None:
        if self.left <= 0:
            raise OutOfTime
