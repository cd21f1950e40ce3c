from dataclasses import dataclass

import numpy as np
import pytest
from joblib import parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

import ll1model as ll1
from ll1model.experiments import DCT, Gaussian, Instance, run_trials

PROBLEMS = [Gaussian(m=16, n=40, s=6), DCT(m=16, n=40, s=3, F=2, noise=0.01)]
SOLVERS = {"default": "default", "l1": "l1", "mine": lambda A, b, noise=0: np.linalg.pinv(A) @ b}


def untimed(trials):
    return [record._replace(seconds=0, cpu_seconds=0) for record in trials.records]


@pytest.fixture(scope="module")
def serial():
    return run_trials(PROBLEMS, SOLVERS, 3)


def test_a_record_describes_an_instance_that_can_be_drawn_again(serial):
    record = serial.records[-1]
    problem = PROBLEMS[1].draw(record.seed)
    support = problem.x != 0
    assert (record.problem["kind"], record.problem["F"], record.solver, record.trial) == ("DCT", 2, "mine", 2)
    assert record.error == pytest.approx(np.linalg.norm(np.linalg.pinv(problem.A) @ problem.b - problem.x))
    assert record.relative_error == pytest.approx(record.error / np.linalg.norm(problem.x))
    fit = np.linalg.pinv(problem.A[:, support]) @ problem.b
    assert record.oracle_error == pytest.approx(np.linalg.norm(fit - problem.x[support]))


def test_solvers_share_instances_that_depend_on_nothing_else_in_the_run(serial):
    assert len({record.seed for record in serial.records}) == 6
    assert untimed(run_trials(PROBLEMS[1], ["l1"], 2)) == untimed(serial)[12:14]
    assert run_trials(PROBLEMS[1], ["l1"], 1, seed=1).records[0].norm != serial.records[12].norm


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_give_the_same_records(serial, backend):
    with parallel_config(backend):
        assert untimed(run_trials(PROBLEMS, SOLVERS, 3, n_jobs=2)) == untimed(serial)


def test_a_dask_cluster_gives_the_same_records(serial, cluster, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(cluster), parallel_config("dask"):
        before = cluster.scheduler.n_tasks
        assert untimed(run_trials(PROBLEMS, SOLVERS, 3, path=tmp_path / "t.jsonl")) == untimed(serial)
    assert cluster.scheduler.n_tasks - before >= len(serial.records)


def test_solvers_get_one_blas_thread_and_the_caller_keeps_its_own():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info()}

    seen = []

    def spy(A, b):
        seen.append(threads())
        return A[0]

    with threadpool_limits(2), parallel_config("threading"):
        before = threads()
        run_trials(PROBLEMS[0], {"spy": spy}, 6, n_jobs=2)
        assert threads() == before
    assert all(counts <= {1} for counts in seen)


@pytest.mark.parametrize(
    ("solver", "reason"),
    [
        (lambda A, b: 1 / 0, "ZeroDivisionError"),
        (lambda A, b: A[0] * np.nan, "NaN"),
        (lambda A, b: b, r"shape \(40,\)"),
        (lambda A, b: None, "it is None"),
    ],
)
def test_a_failing_solver_is_counted_and_reported(solver, reason):
    with pytest.warns(RuntimeWarning, match=f"bad failed in 2 of 2 trials.*{reason}"):
        trials = run_trials(Gaussian(m=16, n=40, s=1), {"bad": solver, "l1": "l1"}, 2)
    assert trials.successes(tolerance=1e9) == {"bad": [0], "l1": [2]}
    assert [row["failures"] for row in trials.summary()] == [2, 0]
    assert len(trials.failures) == 2


@pytest.mark.filterwarnings("error")
def test_a_result_at_its_iteration_limit_is_judged_by_its_error():
    trials = run_trials(PROBLEMS[0], {"short": lambda A, b: ll1.solve(A, b, method="admm", max_iter=2)}, 1)
    assert not trials.failures
    assert trials.successes() == {"short": [0]}


def test_a_problem_of_ones_own_is_safe_from_solvers():
    @dataclass
    class Fixed:
        A: np.ndarray

        def draw(self, seed):
            x = np.random.default_rng(seed).standard_normal(3)
            return Instance(self.A, self.A @ x, x)

    def vandal(A, b):
        A[:] = 0
        return 0 * b

    trials = run_trials(Fixed(np.eye(3)), {"vandal": vandal, "exact": np.linalg.solve}, 2)
    assert trials.successes() == {"vandal": [0], "exact": [2]}


def test_the_summary_has_wilsons_interval_and_prints_as_a_table():
    answers = iter([1] * 8 + [0] * 2)
    trials = run_trials(
        Gaussian(m=3, n=3, s=3), {"f": lambda A, b: next(answers) * np.linalg.solve(A, b)}, 10
    )
    (row,) = trials.summary()
    assert [row["rate_low"], row["rate"], row["rate_high"]] == pytest.approx([0.490, 0.8, 0.943], abs=1e-3)
    assert [cell.strip() for cell in str(trials).splitlines()[2].split("|")[1:4]] == ["Gaussian", "f", "8/10"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solvers": ["l0"]}, "'l0' is neither"),
        ({"solvers": [ll1.solve]}, "needs a label"),
        ({"solvers": []}, "at least one"),
        ({"problems": [Gaussian]}, "must be a dataclass"),
        ({"problems": [DCT(F=5), DCT(F=5.0, separation=10)]}, "same problem twice"),
        ({"trials": 0}, "trials must be at least 1"),
        ({"seed": None}, "seed must be an integer"),
        ({"n_jobs": 0}, "n_jobs must not be 0"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run_trials(**{"problems": PROBLEMS, "solvers": ["l1"]} | arguments)
