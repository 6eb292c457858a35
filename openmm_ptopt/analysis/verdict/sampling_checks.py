"""Checks of the swaps and the energies. Each gives a finding, or None where it does not apply."""

import math

import numpy as np

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.statistics.series import assured_samples, tolerance
from openmm_ptopt.analysis.verdict.findings import Finding, percent
from openmm_ptopt.units import counted, describe_time

ROUND_TRIPS = 10  # Trebst's rule
LEAST_ACCEPTANCE = 0.05
_LEAST_ATTEMPTS = 50
_LEAST_SAMPLES = {"the energy": 50, "the shape": 20}  # independent ones, each of a whole ladder
_HARMLESS_BLOW_UPS = 1e-5  # of the segments
_SLOPE_BIAS = 0.05  # a long run resolves the timestep's small bias, which is no cause for alarm


def length(analysis: RunAnalysis) -> Finding | None:
    samples = analysis.samples
    if samples.is_search:
        return None
    if reason := samples.why_no_ensemble:
        # Tuning takes a share of the planned length, so that much is sure to reach production.
        return Finding("length", False, reason, longer=max(2, samples.run.snapshot.planned_cycles / samples.cycles))
    counts = {what: min(map(assured_samples, series)) for what, series in analysis.slow_series.items()}
    what = min(counts, key=lambda name: counts[name] / _LEAST_SAMPLES[name])
    kept = describe_time(len(samples.equilibrated) * samples.settings.cycle_time)
    message = f"The {kept} that follow equilibration hold {counted(int(counts[what]), 'independent sample')} of {what}"
    if counts[what] >= _LEAST_SAMPLES[what]:
        return Finding("length", True, f"{message}.")
    longer = _LEAST_SAMPLES[what] / max(counts[what], 1)
    frames = len(samples.equilibrated) // samples.settings.cycles_per_frame
    advice = f"That time has only {counted(frames, 'frame')}; a new run with a shorter --frame-interval stores more."
    is_sparse = what == "the shape" and frames < 2 * _LEAST_SAMPLES[what]
    return Finding("length", False, f"{message}, too few to trust the error bars.", advice * is_sparse, longer)


def round_trips(analysis: RunAnalysis) -> Finding | None:
    if analysis.settings.grid.rungs < 2 or analysis.samples.is_search:
        return None
    trips, table = analysis.mixing.round_trips, analysis.samples.table
    ends = f"from {table.rung_name(0)} to {table.rung_name(analysis.settings.grid.rungs - 1)}"
    message = f"The replicas made {counted(trips, 'round trip')} {ends} and back"
    if trips >= ROUND_TRIPS:
        return Finding("round_trips", True, f"{message}.")
    untuned = analysis.settings.grid.rungs > 2 and not (
        analysis.settings.method.get("tuner") or table.is_listed or table.is_guided
    )
    advice = "A tuned ladder (--tune) may make more in the same time." * untuned
    longer = ROUND_TRIPS / max(trips, 1)
    return Finding("round_trips", False, f"{message}; at least {ROUND_TRIPS} are needed.", advice, longer)


def gaps(analysis: RunAnalysis) -> Finding | None:
    """Gaps across the ladders of a fragment run are no barriers: their unscaled states always swap."""
    mixing, grid = analysis.mixing, analysis.settings.grid
    if grid.rungs < 2 or analysis.samples.is_search:  # rate control keeps the rates low on purpose
        return None
    table = analysis.samples.table
    pairs = slice(None if table.is_listed else grid.rung_pairs)
    if mixing.attempts[pairs].min() < _LEAST_ATTEMPTS:
        return Finding("gaps", None, "Too few swaps have been tried to judge their acceptance.", longer=2)
    rates = mixing.acceptance[pairs]
    lower, upper = grid.pairs[rates.argmin()].tolist()
    ladder = f" on ladder {lower // grid.rungs + 1}" if grid.columns > 1 and not table.is_listed else ""
    pair = f"{table.name(lower)} and {table.name(upper)}{ladder}"
    count, rate = int(np.count_nonzero(rates < LEAST_ACCEPTANCE)), percent(rates.min())
    if count == 0:
        return Finding("gaps", True, f"All neighbours swap; the lowest acceptance is {rate}, between {pair}.")
    others = f", and under {percent(LEAST_ACCEPTANCE)} in {counted(count - 1, 'more gap')}" if count > 1 else ""
    middle = (table.temperatures[lower] * table.temperatures[upper]) ** 0.5
    advice = f"Start a run with another temperature near {middle:.0f} K, or with more on a tuned ladder."
    if table.is_listed:
        advice = f"Start a run with more {'windows, and stiffer ones,' if table.is_biased else 'states'} between them."
    message = (
        f"The {'neighbours' if table.is_listed else 'states at'} {pair} hardly swap: the acceptance is {rate}{others}."
    )
    return Finding("gaps", False, message, advice, longer=math.inf if rates.min() < LEAST_ACCEPTANCE / 5 else 0)


def boltzmann(analysis: RunAnalysis) -> Finding | None:
    if analysis.samples.why_no_ensemble:
        return None
    if len(names := analysis.samples.table.levels.names) < 2:
        message = "The test of Boltzmann's law does not apply, since it compares two unscaled states that differ."
        is_general = analysis.samples.table.is_listed or analysis.settings.parameters
        return Finding("boltzmann", None, message, remark=True) if is_general else None
    if not analysis.slopes:
        return Finding(
            "boltzmann", None, "The energies overlap too little to test them against Boltzmann's law.", longer=2
        )
    limit = tolerance(len(analysis.slopes), analysis.blocks - 1)
    failed = [
        each for each in analysis.slopes if abs(each.ratio.value - 1) > max(limit * each.ratio.error, _SLOPE_BIAS)
    ]
    if not failed:
        message = f"The energy distributions obey Boltzmann's law in {counted(len(analysis.slopes), 'gap')} tested."
        return Finding("boltzmann", True, message)
    first, second, (ratio, error) = max(failed, key=lambda each: abs(each.ratio.value - 1) / each.ratio.error)
    message = (
        f"The energy distributions break Boltzmann's law in {counted(len(failed), 'gap')}: between {names[first]} and "
        f"{names[second]} the slope of their log ratio is {ratio:.2f} +/- {error:.2f} times the exact one."
    )
    advice = "If the run is no longer relaxing, use a shorter timestep."
    return Finding("boltzmann", False, message, advice, longer=2)


def blow_ups(analysis: RunAnalysis) -> Finding:
    retries = analysis.run.variable("retries")
    count = int(np.count_nonzero(retries))
    if count == 0:
        return Finding("blow_ups", True, "No segment blew up.")
    cycles, replicas = np.nonzero(retries)
    coldest = analysis.samples.temperature[cycles, analysis.samples.state[cycles, replicas]].min()
    message = f"{counted(count, 'segment')} of {retries.size:,} blew up, the coldest at {coldest:.0f} K."
    counting = retries[analysis.samples.equilibrated] if len(analysis.samples.equilibrated) else retries
    if np.count_nonzero(counting) <= _HARMLESS_BLOW_UPS * counting.size:
        return Finding("blow_ups", None, f"{message} Too few of them are in the averages to matter.", remark=True)
    advice = (
        "Running them again biases the ensemble if it happens often. Resume with a shorter timestep than "
        f"{1000 * analysis.settings.timestep:g} fs (ptopt resume --timestep), or lower the top temperature."
    )
    return Finding("blow_ups", False, message, advice)
