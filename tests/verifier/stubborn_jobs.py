"""Jobs for the tests of the worker."""

import os
import re
import threading


def stuck_in_compiled_code(_, seconds):
    yield os.getpid()
    re.match(r"(a+)+$", "a" * 80 + "b")


def crashing(_, seconds):
    yield os.getpid()
    os._exit(1)


def quick(_, seconds):
    yield os.getpid()


def argument_that_stalls(request, seconds):
    from symbolic._argument import argue

    yield next(argue(request, seconds))
    threading.Event().wait()


def argument_with_no_time(request, _):
    from symbolic._argument import argue

    yield from argue(request, 0)
