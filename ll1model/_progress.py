"""A progress bar, where one is asked for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress_bar(shown: bool, **options: Any) -> Iterator[Callable[..., None]]:
    """Yield `advance(steps, note="")`. `options` are tqdm's."""
    if not shown:
        yield lambda steps, note="": None
        return
    from tqdm import tqdm

    with tqdm(**options) as bar:

        def advance(steps: int, note: str = "") -> None:
            bar.set_postfix_str(note, refresh=False)
            bar.update(steps)

        yield advance
