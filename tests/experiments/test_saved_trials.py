import json
import math
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import ll1model as ll1
from ll1model.experiments import Gaussian, Trials, baseline, run_trials

PROBLEM = Gaussian(m=10, n=20, s=2)
SAMPLE = Path(__file__).with_name("trials_version_1.jsonl")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trials.jsonl"


def errors(trials):
    return [record.error for record in trials.records]


def test_only_missing_trials_run(path, capsys):
    calls = 0

    def counted(A, b):
        nonlocal calls
        calls += 1
        return A.T @ b

    first = run_trials(PROBLEM, {"f": counted}, 3, path=path)
    longer = run_trials(PROBLEM, {"f": counted, "l1": "l1"}, 5, path=path, progress=True)
    assert calls == 5
    assert longer.records[:3] == first.records
    assert " 3/10" in capsys.readouterr().err
    assert run_trials(PROBLEM, {"f": counted}, 2, path=path).records == first.records[:2]
    assert run_trials(Gaussian(m=10, n=20, s=3), {"f": counted}, 1, path=path).records[0].problem["s"] == 3
    assert calls == 6
    assert Trials.load(path).records[:10] == longer.records


STALLING = """
import sys, time
from ll1model.experiments import Gaussian, run_trials

calls = []
def solver(A, b):
    calls.append(1)
    if len(calls) == 5 and sys.argv[2] == "stall":
        open(sys.argv[1] + ".stalled", "w").close()
        time.sleep(60)
    return A.T @ b

run_trials(Gaussian(m=10, n=20, s=2), {"f": solver}, 7, path=sys.argv[1])
print(len(calls))
"""


def test_a_killed_run_loses_no_finished_trial(path):
    command = [sys.executable, "-c", STALLING, str(path)]
    with subprocess.Popen([*command, "stall"]) as process:
        while process.poll() is None and not Path(f"{path}.stalled").exists():
            time.sleep(0.02)
        process.kill()
    kept = Trials.load(path).records
    assert len(kept) == 4
    assert subprocess.run([*command, "go"], capture_output=True, text=True, check=True).stdout.strip() == "3"
    assert Trials.load(path).records[:4] == kept
    assert errors(Trials.load(path)) == errors(run_trials(PROBLEM, {"f": lambda A, b: A.T @ b}, 7))


@pytest.mark.parametrize(
    ("cut", "padding", "left"), [(1, b"", 3), (2, b"", 2), (200, b"", 2), (50, bytes(9), 2)]
)
def test_a_torn_last_record_runs_again(path, cut, padding, left):
    whole = run_trials(PROBLEM, ["l1"], 3, path=path)
    path.write_bytes(path.read_bytes()[:-cut] + padding)
    assert Trials.load(path).records == whole.records[:left]
    resumed = run_trials(PROBLEM, ["l1"], 4, path=path)
    assert errors(resumed)[:3] == errors(whole)
    assert Trials.load(path) == resumed
    assert len([json.loads(line) for line in path.read_bytes().splitlines()]) == 5


def scaled(factor):
    return lambda A, b: factor * A.T @ b


class Ridge:
    def __init__(self, damping):
        self.damping = damping

    def __call__(self, A, b):
        return A.T @ np.linalg.solve(A @ A.T + self.damping * np.eye(len(A)), b)


@pytest.mark.parametrize(
    ("make", "other"),
    [
        (lambda: baseline("tl1", a=1), baseline("tl1", a=2)),
        (lambda: partial(ll1.solve, penalty=ll1.MCP(1, 3)), partial(ll1.solve, penalty=ll1.MCP(1, 4))),
        (lambda: scaled(1), scaled(2)),
        (lambda: scaled(np.ones((20, 1))), scaled(np.zeros((20, 1)))),
        (lambda: lambda A, b: 1 * A[0], lambda A, b: 2 * A[0]),
        (lambda: lambda A, b: A.min(axis=0), lambda A, b: A.max(axis=0)),
        (lambda: lambda A, b, k=0: A[k], lambda A, b, k=1: A[k]),
        (lambda: Ridge(1), Ridge(2)),
    ],
)
def test_other_settings_of_a_solver_are_refused(path, make, other):
    first = run_trials(PROBLEM, {"f": make()}, 1, path=path)
    saved = path.read_bytes()
    assert run_trials(PROBLEM, {"f": make()}, 1, path=path) == first
    with pytest.raises(ValueError, match="'f' with other settings"):
        run_trials(PROBLEM, {"f": other}, 2, path=path)
    assert path.read_bytes() == saved


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "format version 2.*upgrade"),
        ('"seed": 0', '"seed": 5', "seed 5, not 0"),
        ("ll1model.trials", "notes", "not a file of ll1model's trials"),
        ('{"format"', "a,b", "not a file of ll1model's trials"),
        ('"trial": 0', '"trial": ', "line 2 .* damaged"),
        ('"trial": 0', '"trial": "0"', "line 2 .* damaged"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_and_left_alone(path, old, new, message):
    text = SAMPLE.read_text().replace(old, new, 1)
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        run_trials(PROBLEM, ["l1"], 3, path=path)
    assert path.read_text() == text


def test_version_1_still_opens():
    trials = Trials.load(SAMPLE)
    assert trials.successes() == {"broken": [0, 0], "l1": [2, 0]}
    assert {(r.failure, r.error) for r in trials.failures} == {
        ("ZeroDivisionError: division by zero", math.inf)
    }
    noisy = trials.records[-1]
    assert noisy.problem["noise"] == 0.1
    assert 0 < noisy.oracle_error < noisy.error
    assert np.linalg.norm(Gaussian(m=10, n=20, s=2, noise=0.1).draw(noisy.seed).x) == pytest.approx(
        noisy.norm
    )


def test_version_1_resumes_with_a_warning_about_its_release(path):
    path.write_text(SAMPLE.read_text().replace('"release": "0.1.0"', '"release": "0.0.9"'))
    with pytest.warns(RuntimeWarning, match="from ll1model 0.0.9"):
        trials = run_trials(PROBLEM, ["l1"], 3, path=path)
    assert [record.release for record in trials.records] == ["0.0.9", "0.0.9", ll1.__version__]
