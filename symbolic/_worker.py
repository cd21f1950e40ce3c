"""Run a job in another process, so that it can be stopped at its time limit wherever the caller runs.

Signals work only in the main thread, and not on Windows. `multiprocessing` needs a `__main__` guard, and
refuses to start inside a daemonic worker. A plain subprocess has neither limit. It is kept for the next job.
"""

import atexit
import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_START = "import sys; sys.path[:] = sys.argv[1:]; from symbolic._worker import serve; serve()"
# SymPy's choices follow the order of its sets, and its default cache is too small for a proof.
_ENVIRONMENT = {"PYTHONHASHSEED": "0", "SYMPY_CACHE_SIZE": "10000"}
_MAX_IDLE = 2
_MAX_BYTES = 2**31
_GRACE = 3  # seconds past the limit, after which a worker that nobody killed ends itself
_idle: list["_Worker"] = []
_alive: set["_Worker"] = set()


class Interrupted(Exception):
    """The job did not finish: its time ran out, or its process died."""


def _send(stream: IO[bytes], message: Any) -> None:
    data = pickle.dumps(message)
    view = memoryview(len(data).to_bytes(8) + data)
    while view:
        view = view[stream.write(view) :]


def _read(stream: IO[bytes], size: int) -> bytes:
    data = b""
    while len(data) < size:
        if not (chunk := stream.read(size - len(data))):
            raise EOFError
        data += chunk
    return data


def _receive(stream: IO[bytes]) -> Any:
    return pickle.loads(_read(stream, int.from_bytes(_read(stream, 8))))


class _Worker:
    def __init__(self) -> None:
        path = [entry or os.getcwd() for entry in sys.path if isinstance(entry, str)]
        self.process: Any = subprocess.Popen(
            [sys.executable, "-c", _START, *path, str(Path(__file__).parents[1])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ | _ENVIRONMENT,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._relay, daemon=True, name="symbolic worker").start()
        _alive.add(self)

    def _relay(self) -> None:
        """All that can block happens here, never in the caller's thread."""
        try:
            while (request := self.requests.get()) is not None:
                _send(self.process.stdin, request)
                kind = "item"
                while kind == "item":
                    kind, payload = _receive(self.process.stdout)
                    self.replies.put((kind, payload))
        except Exception as error:
            self.replies.put(("died", error))
        finally:
            self.close()

    def close(self) -> None:
        self.process.stdin.close()
        self.process.stdout.close()

    def stop(self) -> None:
        _alive.discard(self)
        self.process.kill()
        self.requests.put(None)
        self.process.wait()


def _take() -> _Worker:
    with suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.stop()
        return worker
    return _Worker()


def run(job: Callable[..., Iterator[Any]], argument: Any, seconds: float) -> Iterator[Any]:
    """What `job(argument, seconds left)` yields and raises, until it ends or `Interrupted` is raised."""
    deadline, worker, kind = time.monotonic() + seconds, _take(), "item"
    try:
        worker.requests.put((job, argument, time.time() + seconds))
        while kind == "item":
            if (left := deadline - time.monotonic()) <= 0:
                raise Interrupted("the time limit was reached")
            with suppress(queue.Empty):
                kind, payload = worker.replies.get(
                    timeout=min(left, 0.2)
                )  # Windows hears Ctrl-C between waits
                if kind == "item":
                    yield payload
        if kind == "died":
            raise Interrupted(f"the prover's process ended unexpectedly ({payload!r})")
        if kind == "error":
            raise payload
    finally:
        if kind in ("done", "error") and len(_idle) < _MAX_IDLE:
            _idle.append(worker)
        else:
            worker.stop()


def serve() -> None:
    """The worker's main loop. Its input closes when the parent ends, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(ImportError, OSError, ValueError):  # where the system can cap memory
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_BYTES, _MAX_BYTES))
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    output, sys.stdout = os.fdopen(os.dup(1), "wb", buffering=0), sys.stderr
    os.dup2(2, 1)

    def listen() -> None:
        try:
            while True:
                requests.put(_receive(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job, argument, deadline = requests.get()
        seconds = max(deadline - time.time(), 0)
        faulthandler.dump_traceback_later(seconds + _GRACE, exit=True)  # works even inside compiled code
        try:
            for item in job(argument, seconds):
                _send(output, ("item", item))
            _send(output, ("done", None))
        except Exception as error:
            _send(output, ("error", error))
        faulthandler.cancel_dump_traceback_later()


@atexit.register
def _stop_all() -> None:
    for worker in list(_alive):
        worker.stop()


def _disown() -> None:
    """A forked child must neither use its parent's workers nor hold their pipes open."""
    for worker in _alive:
        worker.close()
        worker.process.returncode = 0
    _alive.clear()
    _idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
