import copy
import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from sklearn.base import clone

import ll1model as ll1
import symbolic
from ll1model.estimators import LiftedRegressor
from symbolic._paper import TABLE

from_formula = ll1.Penalty.from_formula
TWINS = {
    "lp": ll1.Lp(0.4),
    "log-sum": ll1.LogSum(0.5),
    "SCAD": ll1.SCAD(0.7, 3.0),
    "MCP": ll1.MCP(0.7, 3.0),
    "capped l1": ll1.CappedL1(0.7),
    "transformed l1": ll1.TransformedL1(0.7),
    "ERF": ll1.ERF(0.7),
}
SIZES = np.array([0, 1e-300, 1e-20, 1e-3, 0.3, 1.1, 2.5, 40, 1e20, 1e300])


@pytest.mark.parametrize("name", TWINS)
def test_a_built_in_agrees_with_its_formula_and_with_the_proved_lift(name):
    built_in, row = TWINS[name], TABLE[name]
    values = dataclasses.asdict(built_in)
    typed = from_formula(row.J, assume=row.assume, **values)
    for alpha in (1, 0.01):
        np.testing.assert_allclose(typed.weights(SIZES, alpha), built_in.weights(SIZES, alpha), 1e-9, 1e-14)
        for size in SIZES:
            assert typed.value([size], alpha) == pytest.approx(built_in.value([size], alpha), rel=1e-9, abs=0)
    report = symbolic.verify(row.J, row.g, row.U, values=values)
    g = report.scale * report.lift.g.subs(symbolic.u, symbolic.u / report.scale) + report.shift
    for weight in (0.05, 0.3, 0.6):
        expected = pytest.approx(float(g.subs(symbolic.u, weight)))
        assert (built_in.g([weight]), typed.g([weight])) == (expected, expected)


@pytest.mark.parametrize(
    ("built_in", "g"), [(ll1.G1(), "-u^2/2"), (ll1.G2(), "u^2/2 - u"), (ll1.Binary(), "-u")]
)
def test_a_built_in_lift_agrees_with_the_derived_penalty(built_in, g):
    report = symbolic.verify(g=g, U=built_in.U)
    for size in (0, 0.3, 0.8, 2):
        assert built_in.value([size]) == pytest.approx(float(report.J.subs(symbolic.t, size)))
        assert built_in.weights([size])[0] == pytest.approx(float(report.lift.weight.subs(symbolic.t, size)))


@pytest.mark.parametrize(
    ("formula", "tiny", "huge", "top", "at_infinity"),
    [
        ("t/sqrt(t^2 + 1)", 1e-30, 1, 1, 1),
        ("sqrt(1 + t) - 1", 5e-31, 1e150, 0.5, np.inf),
        ("2/(1 + exp(-t)) - 1", 5e-31, 1, 0.5, 1),
        ("t - log(cosh(t))", 1e-30, np.log(2), 1, np.log(2)),
        ("t*log(1 + 1/t)", 30e-30 * np.log(10), 1, np.inf, 1),
        ("min(t/2, log(1 + t))", 5e-31, 300 * np.log(10), 0.5, np.inf),
        ("t", 1e-30, 1e300, 1, np.inf),
    ],
)
@pytest.mark.filterwarnings("error")
def test_accuracy_where_the_formula_as_typed_overflows_or_cancels(formula, tiny, huge, top, at_infinity):
    penalty, ends = from_formula(formula), np.array([0, 1e-30, 1e300, np.inf])
    np.testing.assert_allclose(penalty._J(ends), [0, tiny, huge, at_infinity], rtol=1e-10)
    slopes = penalty._slope(np.r_[SIZES, np.inf])
    assert (slopes[0], slopes[-1]) == (top, penalty.U[0])
    assert (np.diff(slopes) <= 1e-14).all()
    assert not np.isnan(penalty.value([1e300, 0], alpha=1e-20))
    assert penalty.weights(np.ones((2, 3))).shape == (2, 3)
    assert penalty.weights([]).size == 0


def test_it_is_a_value(tmp_path):
    penalty = from_formula("lambda*(1 - exp(-t/a))", lambda_=2, a=0.5)
    assert repr(penalty) == "Penalty.from_formula('lambda*(1 - exp(-t/a))', a=0.5, lambda_=2.0)"
    same = [
        from_formula("λ*(1 - exp(-t/a))", λ=2, a=0.5),
        copy.deepcopy(penalty),
        clone(LiftedRegressor(penalty)).penalty,
    ]
    assert same == [penalty] * 3
    assert len({penalty, *same, from_formula("1 - exp(-t)")}) == 2
    script = (
        "import pickle, sys; penalty = pickle.load(sys.stdin.buffer);"
        "print(penalty.weights([0.0])[0], 'sympy' in sys.modules)"
    )
    penalty.value([1.0])
    loaded = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(penalty), capture_output=True)
    assert loaded.stdout.split() == [b"4.0", b"False"]


def test_a_sympy_formula_with_the_callers_symbols():
    x, c = sp.symbols("t c")
    assert from_formula(x / (x + c), c=2).weights([0.0]) == [0.5]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("t^p", {"p": 2}, "not concave"),
        ("t^p", {}, "none was given for p"),
        ("t^p", {"p": 0.5, "q": 1}, "no parameter 'q'"),
        ("t^p", {"p": 0.9, "assume": "p < 1/2"}, "break the assumption"),
        ("1 - exp(-t/a)", {"a": -1}, "a must be positive"),
        ("1 - exp(-t/a)", {"a": np.nan}, "a must be finite"),
    ],
)
def test_what_is_refused(formula, options, message):
    with pytest.raises(ValueError, match=message):
        from_formula(formula, **options)


def test_an_undecided_formula_warns_and_works(monkeypatch):
    report = dataclasses.replace(
        symbolic.verify("min(t, 2 - exp(-t))"),
        verdict=symbolic.Verdict.UNDECIDED,
        lift=None,
        classification=None,
    )
    monkeypatch.setattr(symbolic, "verify", lambda *_, **__: report)
    with pytest.warns(UserWarning, match="undecided"):
        penalty = from_formula("min(t, 2 - exp(-t))")
    assert (penalty.U, penalty.g([0.0])) == ((0, 1), 2)
    np.testing.assert_allclose(penalty.weights([0.5, 3]), [1, np.exp(-3)])


@pytest.mark.parametrize("backend", ["numpy", "cvxpy"])
@pytest.mark.parametrize("method", ["admm", "dca"])
def test_it_solves_as_its_built_in_twin_does(method, backend):
    rng = np.random.default_rng(0)
    A, x = rng.normal(size=(10, 20)), np.zeros(20)
    x[[3, 11]] = 2, -1.5
    result = ll1.solve(A, A @ x, from_formula("2t/(1 + t)"), method=method, backend=backend)
    np.testing.assert_allclose(result.x, x, atol=1e-6)
    assert result.objective == pytest.approx(ll1.TransformedL1(1).value(x))
