"""Random problems, trials of any solver that run in parallel and resume, and the paper's studies."""

from ._baselines import BASELINES, baseline
from ._problems import DCT, Gaussian, Instance
from ._records import Record
from ._runner import run_trials
from ._studies import run_study
from ._summary import Trials

__all__ = [
    "BASELINES",
    "DCT",
    "Gaussian",
    "Instance",
    "Record",
    "Trials",
    "baseline",
    "run_study",
    "run_trials",
]
