import itertools

import numpy as np
import pytest
from instances import gaussian, partial_dct

import ll1model as ll1
from ll1model import _clock

A, B, _ = gaussian(30, 120, 20)
HOW = pytest.mark.parametrize(
    "how", [{}, {"method": "admm"}, {"method": "dca"}, {"noise": 1e-3}, {"backend": "cvxpy"}], ids=str
)


@pytest.fixture
def ticking(monkeypatch):
    """A clock that advances a second at each look, so that time limits need no real time."""
    ticks = itertools.count()
    monkeypatch.setattr(_clock, "now", lambda: next(ticks))
    return ticks


@HOW
def test_an_iteration_limit_warns_and_returns_a_point(how):
    with pytest.warns(ll1.ConvergenceWarning, match="max_iter"):
        result = ll1.solve(A, B, **how, max_iter=2)
    assert (result.status, result.n_iter, len(result.history)) == ("iteration_limit", 2, 2)
    assert result.residual < np.linalg.norm(B)


@HOW
@pytest.mark.parametrize("seconds", [1, 5, 12])
def test_a_time_limit_is_kept_at_the_next_look_at_the_clock(how, seconds, ticking):
    with pytest.warns(ll1.ConvergenceWarning, match="time_limit"):
        result = ll1.solve(A, B, **how, time_limit=seconds)
    assert result.status == "time_limit"
    assert np.isfinite(result.x).all()
    assert next(ticking) <= seconds + 6


def test_a_search_cut_short_says_that_its_point_is_not_feasible():
    with pytest.warns(ll1.ConvergenceWarning, match="No feasible x"):
        ll1.solve(A, B, constraints=lambda x: [x[0] >= 1], max_iter=1)


def test_a_step_cut_short_still_gives_its_progress(ticking):
    operator = partial_dct(2048, 512)
    b = np.random.default_rng(0).standard_normal(512)
    with pytest.warns(ll1.ConvergenceWarning):
        result = ll1.solve(operator, b, ll1.L1(), time_limit=600)
    assert result.n_iter == 0
    assert result.residual < 0.1 * np.linalg.norm(b)


@HOW
def test_a_callback_sees_each_state_and_may_stop_the_run(how):
    seen = []

    def spoil_and_stop(state):
        seen.append(state.iteration)
        state.x[:] = np.nan
        return state.iteration == 2

    result = ll1.solve(A, B, **how, callback=spoil_and_stop)
    assert (seen, result.status) == ([1, 2], "stopped")
    assert np.isfinite(result.x).all()


@HOW
def test_ctrl_c_is_not_swallowed(how):
    def interrupt(state):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ll1.solve(A, B, **how, callback=interrupt)


def test_a_looser_tol_stops_sooner():
    loose, tight = (ll1.solve(A, B, ll1.G2(), gamma=10, method="admm", tol=tol) for tol in (1e-3, 1e-9))
    assert loose.n_iter < tight.n_iter


def test_progress_goes_to_stderr_and_only_when_asked(capsys):
    ll1.solve(A, B, effort=0)
    assert capsys.readouterr() == ("", "")
    ll1.solve(A, B, effort=0, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "nonzeros" in err
