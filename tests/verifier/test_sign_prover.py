"""The layers under the verdicts, each against numbers."""

import random

import mpmath
import pytest
import sympy as sp
from flint import arb

from symbolic._prover.cases import admissible
from symbolic._prover.effort import Stuck, allowance
from symbolic._prover.intervals import enclose
from symbolic._prover.pieces import limit
from symbolic._prover.signs import Prover

x, a = sp.symbols("x a", positive=True)
log, exp, sqrt = sp.log, sp.exp, sp.sqrt
POSITIVE_PARTS = [
    x,
    1 / x,
    a * x,
    x**2,
    sqrt(x),
    log(1 + x),
    exp(-x),
    sp.atan(x),
    sp.tanh(x),
    sp.erf(x),
    x**a,
    a,
]


def random_expression(seed, parts=POSITIVE_PARTS):
    choose = random.Random(seed).choice

    def term():
        inner = choose(parts) + choose([0, 0, 1, choose(parts)])
        return choose([1, 2, -1, -3]) * choose(
            [inner, inner, 1 / inner, sqrt(inner), log(inner), exp(-inner)]
        )

    return term() + term() * choose([1, term()])


def precisely(f):
    function = sp.lambdify((x, a), f, "mpmath")
    return mpmath.workdps(120)(lambda *point: function(*map(mpmath.mpf, point)))


@pytest.mark.parametrize(
    ("f", "sign"),
    [
        (x - log(1 + x), 1),
        (sp.atan(x) - x / (1 + x**2), 1),
        (sp.tanh(a * x) - a * x, -1),
        (x**4 - 3 * x**2 + x + 2, 1),
        (sp.atan(x) + sp.atan(1 / x) - sp.pi / 2, 0),
        (sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1, 0),
        (exp(x) - x**2 - sqrt(x) / 2, 1),
    ],
)
def test_known_inequalities_are_proved(f, sign):
    assert Prover().sign(f) == {sign}


@pytest.mark.parametrize("root", [sqrt(2), sqrt(3) * a, sqrt(1 + a), sp.cbrt(2) + 1])
@pytest.mark.parametrize("kernel", [x, log(x)])
def test_a_double_root_that_factoring_misses_is_one_zero_among_positive_values(kernel, root):
    assert Prover().sign(sp.expand((kernel - root) ** 2)) >= {0, 1}


def test_no_sample_has_a_sign_that_was_ruled_out():
    decided = 0
    for seed in range(40):
        f = random_expression(seed)
        try:
            with allowance(0.15):
                signs = Prover().sign(f)
        except Stuck:
            continue
        decided += len(signs) == 1
        value = precisely(f)
        seen = (value(point, parameter) for point in (1e-9, 0.01, 0.6, 1.7, 9, 1e4) for parameter in (0.1, 7))
        assert {int(mpmath.sign(v)) for v in seen if abs(v) > 1e-100} <= signs, f
    assert decided >= 8


@pytest.mark.parametrize(
    ("f", "point", "expected"),
    [
        (x * log(1 + a / x), sp.oo, a),
        (sqrt(x**2 + a * x) - x, sp.oo, a / 2),
        (x - log(sp.cosh(x)), sp.oo, log(2)),
        ((1 + 1 / x) ** x, sp.oo, sp.E),
        ((x - log(1 + x)) / x**2, 0, sp.S.Half),
        ((sp.erf(x) * sqrt(sp.pi) / 2 - x) / x**3, 0, -sp.Rational(1, 3)),
        (x**a * log(x), 0, 0),
        (sp.tanh(sqrt(x)) / x, 0, sp.oo),
        (2 + (sp.sin(x) - 2) ** 2 * sp.exp(-x), sp.oo, 2),
    ],
)
def test_limits(f, point, expected):
    (case,) = admissible([a], sp.true)
    assert limit(case, f, x, sp.S(point), 1) == expected


def test_enclosures_hold_every_sample():
    for seed in range(40):
        f = random_expression(seed)
        value = precisely(f)
        for box, points in (((0, 0.5), (1e-9, 0.3, 0.5)), ((2, 3), (2, 2.4, 3)), ((4, "inf"), (4, 99))):
            low, high = enclose(f, {x: tuple(map(arb, box)), a: (arb(1.5), arb(1.5))})
            assert all(float(low) <= float(value(point, 1.5)) <= float(high) for point in points), f
