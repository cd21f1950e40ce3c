"""Jobs for the tests of the worker."""

import os
import re


def stuck_in_compiled_code(_, seconds):
    yield os.getpid()
    re.match(r"(a+)+$", "a" * 80 + "b")


def crashing(_, seconds):
    yield os.getpid()
    os._exit(1)


def quick(_, seconds):
    yield os.getpid()
