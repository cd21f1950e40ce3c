"""Random formulas as text and as mpmath functions, and an independent check of their verdicts."""

import random
from collections.abc import Callable
from typing import NamedTuple

import mpmath
import sympy as sp

mp = mpmath.mp.clone()
mp.dps = 200
NOISE = mp.mpf(10) ** -185


class Sample(NamedTuple):
    text: str
    f: Callable  # of t and the parameter a
    suspects: tuple = ()  # (t, a) near planted defects


def exact(text):
    value = sp.Rational(text)
    return mp.mpf(value.p) / value.q


# Concave, nondecreasing and nonnegative on y ≥ 0.
OUTER = {
    "log(1 + {})": lambda y: mp.log(1 + y),
    "(1 - exp(-{}))": lambda y: 1 - mp.exp(-y),
    "sqrt({})": mp.sqrt,
    "{}^(2/3)": lambda y: mp.cbrt(y) ** 2,
    "atan({})": mp.atan,
    "tanh({})": mp.tanh,
    "erf({})": lambda y: mp.erf(y) if y < 25 else mp.mpf(1),
    "(1 - 1/(1 + {}))": lambda y: 1 - 1 / (1 + y),
    "min(1, {})": lambda y: min(mp.mpf(1), y),
}
NUMBERS = ["1/10", "1/3", "1/2", "2", "3", "7"]


def valid(rng, depth):
    if depth == 0:
        if rng.random() < 0.25:
            return Sample("(t/a)", lambda t, a: t / a)
        c = rng.choice(NUMBERS)
        return Sample(f"({c}*t)", lambda t, a: exact(c) * t)
    x = valid(rng, depth - 1)
    if depth == 1 or rng.random() < 0.4:
        form = rng.choice(list(OUTER))
        return Sample("(" + form.format(x.text) + ")", lambda t, a: OUTER[form](x.f(t, a)))
    y = valid(rng, rng.randrange(depth))
    if rng.random() < 0.3:
        return Sample(f"min({x.text}, {y.text})", lambda t, a: min(x.f(t, a), y.f(t, a)))
    return Sample(f"({x.text} + {y.text})", lambda t, a: x.f(t, a) + y.f(t, a))


def planted(rng, depth):
    """A valid formula with a small term added. Most such terms break a hypothesis, and a few are harmless."""
    x, k, c = (
        valid(rng, depth),
        rng.choice([3, 6, 12, 25]),
        rng.choice(["0.003", "0.7", "2.5", "37", "12345"]),
    )
    size, centre, width = mp.mpf(10) ** -k, exact(c), mp.mpf(10) ** -k
    text, defect = rng.choice([
        (f"exp(-10^{2 * k}*(t - {c})^2)", lambda t, a: mp.exp(-(((t - centre) / width) ** 2))),
        (f"1/(1 + 10^{2 * k}*(t - {c})^2)", lambda t, a: 1 / (1 + ((t - centre) / width) ** 2)),
        ("t^2", lambda t, a: t**2),
        ("t*log(1 + t)", lambda t, a: t * mp.log(1 + t)),
        ("(-t)", lambda t, a: -t),
        (f"Piecewise((0, t < {c}), (1, True))", lambda t, a: int(t >= centre)),
        (f"max(0, t - {c})", lambda t, a: max(0, t - centre)),
        (f"abs(t - {c})", lambda t, a: abs(t - centre)),
        (f"max(0, a - {c})*t^2", lambda t, a: max(0, a - centre) * t**2),
        (f"max(0, 1/1000 - abs(a - {c}))*t^2", lambda t, a: max(0, exact("1/1000") - abs(a - centre)) * t**2),
    ])  # fmt: skip
    places = [centre + j * width / 2 for j in range(-4, 5)]
    suspects = [(t, mp.mpf(1)) for t in places] + [(mp.mpf(10) ** 60, a) for a in (centre, 2 * centre)]
    return Sample(f"{x.text} + {text}/10^{k}", lambda t, a: x.f(t, a) + size * defect(t, a), tuple(suspects))


def mixed(rng, depth):
    """Valid formulas joined by an operation that may or may not keep them so."""
    x, y, c = valid(rng, depth), valid(rng, 1), rng.choice(NUMBERS)
    text, join = rng.choice([
        (f"{x.text} - {c}*{y.text}/10", lambda p, q: p - exact(c) * q / 10),
        (f"{x.text}*(1 + {y.text}/50)", lambda p, q: p * (1 + q / 50)),
        (f"{x.text}/(1 + {y.text})", lambda p, q: p / (1 + q)),
        (f"max({x.text}, {y.text})", max),
        (f"sqrt({x.text}*{y.text})", lambda p, q: mp.sqrt(p * q)),
    ])  # fmt: skip
    return Sample(text, lambda t, a: join(x.f(t, a), y.f(t, a)))


def draw(kind, seed):
    rng = random.Random(seed)
    return kind(rng, rng.choice([1, 2, 3] if kind is valid else [1, 1, 2]))


def number(value):
    return mp.mpf(str(sp.N(value, 220)))


def shows_defect(f, a, left, middle, right):
    x, y, z = (f(t, a) for t in (left, middle, right))
    chord = (x * (right - middle) + z * (middle - left)) / (right - left)
    return max(chord - y, x - y, y - z) > NOISE * (1 + abs(y))


def contradiction(sample, report):
    """What is wrong with the report, if anything."""
    if report.verdict == "refuted":
        witness = {name: number(value) for name, value in report.witness.items()}
        t, a, step = witness["t"], witness.get("a", mp.mpf(1)), mp.mpf(10) ** -100
        if report.hypothesis == "continuous":
            jump = abs(sample.f(t + step, a) - sample.f(t - step, a))
            return None if jump > 1e-40 else f"no jump at {report.witness}"
        around = witness.get("t_left", t * (1 - step)), t, witness.get("t_right", t * (1 + step))
        return None if shows_defect(sample.f, a, *around) else f"no defect at {report.witness}"
    if report.verdict != "proved":
        return None
    grid = [(mp.mpf(2) ** k * 0.9, exact("1/7" if k % 2 else "5")) for k in range(-16, 17)]
    for t, a in [*sample.suspects, *grid, *((mp.mpf(10) ** k, mp.mpf(1)) for k in (-40, 20, 60))]:
        if t > 0 and shows_defect(sample.f, a, t * (1 - mp.mpf(10) ** -40), t, t * (1 + mp.mpf(10) ** -40)):
            return f"a defect at t = {mp.nstr(t, 30)}, a = {mp.nstr(a)}"
    for t in (sp.Rational(3, 110), sp.Rational(17, 13)):
        values = {symbol: sp.Rational(5, 4) for symbol in report.parameters} | {"t": t}
        weight = _at(report.lift.weight, values)
        line = weight * t + _at(report.lift.g, values | {"u": weight})
        if not abs(number(line) - sample.f(number(t), exact("5/4"))) < 1e-20:
            return f"the lift does not touch J at t = {t}"
    return None


def _at(formula, values):
    by_name = {str(key): value for key, value in values.items()}
    return formula.xreplace({symbol: by_name[symbol.name] for symbol in formula.free_symbols})
