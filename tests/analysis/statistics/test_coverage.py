"""A quick part of benchmarks/studies/coverage.py: the errors of runs that rest on few transitions."""

import numpy as np
import pytest
from scipy.stats import binom

from openmm_ptopt.analysis import averages
from openmm_ptopt.analysis.statistics import weights
from support.rare_events import MODELS, after, cycles_for, write_runs

RUNS = 20
FEWEST_COVERED = binom.ppf(0.001, RUNS, 0.9)  # if the intervals cover in nine cases of ten


def covered(folder, name, repeats, transitions):
    model = MODELS[name]
    cycles = cycles_for(model, repeats, transitions)
    found = [after(run, model, cycles) for run in write_runs(folder, model, repeats, cycles, RUNS, seed=1)]
    assert not any(each.converged and each.errors_off > 3 for each in found)
    return np.sum([each.errors_off <= 2 for each in found])


@pytest.mark.parametrize(("name", "repeats"), [("two states", 1), ("three with a trap", 1), ("double well", 6)])
def test_two_errors_cover_the_exact_population(tmp_path, name, repeats):
    assert covered(tmp_path, name, repeats, transitions=15) >= FEWEST_COVERED


def test_they_do_not_if_the_transitions_are_not_allowed_for(tmp_path, monkeypatch):
    for module in (averages, weights):
        monkeypatch.setattr(module, "least_error", lambda population, margin: 0 * population)
    assert covered(tmp_path, "double well", 6, transitions=15) < FEWEST_COVERED
