import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from verifier import stubborn_jobs

from symbolic import _worker, verify

posix_only = pytest.mark.skipif(os.name != "posix", reason="asks after a process by signal 0")


def running(pid):
    try:
        os.kill(pid, 0)
        with open(f"/proc/{pid}/stat") as status:
            return status.read().rpartition(") ")[2][0] != "Z"
    except FileNotFoundError:
        return True
    except ProcessLookupError:
        return False


def warm():
    return next(iter(list(_worker.run(stubborn_jobs.quick, None, 60))))


def test_the_worker_is_reused():
    assert warm() == warm() != os.getpid()


@posix_only
def test_a_job_that_never_checks_the_time_is_killed_from_a_thread():
    pid = warm()
    with ThreadPoolExecutor() as pool, pytest.raises(_worker.Interrupted, match="time limit"):
        pool.submit(list, _worker.run(stubborn_jobs.stuck_in_compiled_code, None, 0.5)).result(timeout=30)
    assert not running(pid)


def test_a_crash_is_reported_and_the_next_call_works():
    with pytest.raises(_worker.Interrupted, match="ended unexpectedly"):
        list(_worker.run(stubborn_jobs.crashing, None, 60))
    assert verify("t").verdict == "proved"


@pytest.mark.parametrize(
    ("job", "seconds"), [(stubborn_jobs.argument_that_stalls, 1), (stubborn_jobs.argument_with_no_time, 60)]
)
def test_out_of_time_is_undecided(job, seconds, monkeypatch):
    assert verify("(1 + 1/t)^t").verdict == "proved"
    monkeypatch.setattr("symbolic._verify.argue", job)
    report = verify("(1 + 1/t)^t", time_limit=seconds)
    assert report.verdict == "undecided"
    assert "time" in report.reason


def test_threads_get_their_own_answers():
    with ThreadPoolExecutor(2) as pool:
        reports = list(pool.map(verify, ["sqrt(t)", "t^2", "2t", "-t"]))
    assert [report.verdict for report in reports] == ["proved", "refuted"] * 2


@posix_only
def test_an_unguarded_script_a_daemon_and_a_killed_parent(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, os, symbolic\n"
        "def verdict(J): return symbolic.verify(J).verdict.value\n"
        "print(verdict('sqrt(t)'), flush=True)\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        "    print(*pool.map(verdict, ['t^2']), flush=True)\n"
        "print(verdict('t'), symbolic._worker._idle[0].process.pid, flush=True)\n"
        "os.kill(os.getpid(), 9)\n"
    )
    *verdicts, pid = subprocess.run([sys.executable, script], capture_output=True, text=True).stdout.split()
    assert verdicts == ["proved", "refuted", "proved"]
    deadline = time.monotonic() + 30
    while running(int(pid)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not running(int(pid))
