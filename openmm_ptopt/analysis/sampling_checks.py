"""Checks of the swaps and the energies. Each gives a finding, or None where it does not apply."""

import numpy as np

from openmm_ptopt.analysis.findings import Finding, percent
from openmm_ptopt.analysis.series import independent_samples, tolerance
from openmm_ptopt.analysis.study import Study
from openmm_ptopt.units import counted, describe_time

ROUND_TRIPS = 10  # Trebst's rule
LEAST_ACCEPTANCE = 0.05
_LEAST_ATTEMPTS = 50
_ENERGY_SAMPLES, _SHAPE_SAMPLES = 50, 20  # independent ones, each of all replicas together
_HARMLESS_BLOW_UPS = 1e-5  # of the segments
_SLOPE_BIAS = 0.05  # a long run resolves the timestep's small bias, which is no cause for alarm


def length(study: Study) -> Finding | None:
    record = study.record
    if record.is_search:
        return None
    if reason := record.why_no_ensemble:
        return Finding("length", False, reason)
    what, samples, needed = _scarcest(study)
    kept = describe_time(len(record.equilibrated) * record.settings.cycle_time)
    message = (
        f"The {kept} that follow equilibration hold about {counted(round(samples), 'independent sample')} of {what}"
    )
    if samples >= needed:
        return Finding("length", True, f"{message}.")
    return Finding("length", False, f"{message}, too few to trust the error bars.", _extend(study))


def round_trips(study: Study) -> Finding | None:
    if study.settings.grid.rungs < 2 or study.record.is_search:
        return None
    trips, ladder = study.mixing.round_trips, study.record.ladder
    message = f"The replicas made {counted(trips, 'round trip')} from {ladder[0]:.0f} K to {ladder[-1]:.0f} K and back"
    if trips >= ROUND_TRIPS:
        return Finding("round_trips", True, f"{message}.")
    advice = _extend(study)
    if study.settings.grid.rungs > 2 and not study.settings.method.get("tuner"):
        advice += " A tuned ladder (--tune) may make more in the same time."
    return Finding("round_trips", False, f"{message}; at least {ROUND_TRIPS} are needed.", advice)


def gaps(study: Study) -> Finding | None:
    """Gaps across the ladders of a fragment run are no barriers: their unscaled states always swap."""
    mixing, grid = study.mixing, study.settings.grid
    if grid.rungs < 2 or study.record.is_search:  # rate control keeps the rates low on purpose
        return None
    if mixing.attempts[: grid.rung_pairs].min() < _LEAST_ATTEMPTS:
        return Finding("gaps", None, "Too few swaps have been tried to judge their acceptance.")
    rates = mixing.acceptance[: grid.rung_pairs]
    column, rung = divmod(int(rates.argmin()), grid.rungs - 1)
    cold, hot = mixing.temperatures[rung : rung + 2]
    pair = f"{cold:.0f} K and {hot:.0f} K" + (f" on ladder {column + 1}" if grid.columns > 1 else "")
    count, rate = int(np.count_nonzero(rates < LEAST_ACCEPTANCE)), percent(rates.min())
    if count == 0:
        return Finding("gaps", True, f"All neighbours swap; the lowest acceptance is {rate}, between {pair}.")
    others = f", and under {percent(LEAST_ACCEPTANCE)} in {counted(count - 1, 'more gap')}" if count > 1 else ""
    advice = f"Start a run with another temperature near {(cold * hot) ** 0.5:.0f} K, or with more on a tuned ladder."
    return Finding("gaps", False, f"The states at {pair} hardly swap: the acceptance is {rate}{others}.", advice)


def boltzmann(study: Study) -> Finding | None:
    if len(study.record.temperatures) < 2 or study.record.why_no_ensemble:
        return None
    if not study.slopes:
        return Finding("boltzmann", None, "The energies overlap too little to test them against Boltzmann's law.")
    limit = tolerance(len(study.slopes), study.record.blocks - 1)
    failed = [each for each in study.slopes if abs(each.ratio.value - 1) > max(limit * each.ratio.error, _SLOPE_BIAS)]
    if not failed:
        message = f"The energy distributions obey Boltzmann's law in {counted(len(study.slopes), 'gap')} tested."
        return Finding("boltzmann", True, message)
    cold, hot, (ratio, error) = max(failed, key=lambda each: abs(each.ratio.value - 1) / each.ratio.error)
    message = (
        f"The energy distributions break Boltzmann's law in {counted(len(failed), 'gap')}: between {cold:.0f} K and "
        f"{hot:.0f} K the slope of their log ratio is {ratio:.2f} +/- {error:.2f} times the exact one."
    )
    advice = "Extend the run if it is still relaxing. If that does not help, use a shorter timestep."
    return Finding("boltzmann", False, message, advice)


def blow_ups(study: Study) -> Finding:
    retries = study.run.variable("retries")
    count = int(np.count_nonzero(retries))
    if count == 0:
        return Finding("blow_ups", True, "No segment blew up.")
    cycles, replicas = np.nonzero(retries)
    coldest = study.record.temperature[cycles, study.record.state[cycles, replicas]].min()
    message = f"{counted(count, 'segment')} of {retries.size:,} blew up, the coldest at {coldest:.0f} K."
    counting = retries[study.record.equilibrated] if len(study.record.equilibrated) else retries
    if np.count_nonzero(counting) <= _HARMLESS_BLOW_UPS * counting.size:
        return Finding("blow_ups", None, f"{message} Too few of them are in the averages to matter.")
    advice = (
        "Running them again biases the ensemble if it happens often. Resume with a shorter timestep than "
        f"{1000 * study.settings.timestep:g} fs (ptopt resume --timestep), or lower the top temperature."
    )
    return Finding("blow_ups", False, message, advice)


def tuning(study: Study) -> Finding | None:
    """A ladder that is not the best costs time but not correctness, so this check never fails."""
    for note in study.run.notes:
        if note["kind"] == "ladder_frozen":
            when = describe_time(note["cycle"] * study.settings.cycle_time)
            if note["converged"]:
                return Finding("tuning", True, f"The ladder converged, and was frozen at {when}.")
            message = f"The ladder was frozen at {when}, before it had converged. That costs speed, not correctness."
            return Finding("tuning", None, message, note["advice"])
    return None


def moving_fragments(study: Study) -> Finding | None:
    if not study.record.heats_fragments or "lengths" not in study.settings.method:
        return None
    message = "Fragments that move sample only approximately, since each move disturbs the scaled replicas."
    return Finding("moving_fragments", None, message, "A longer settling time, or a fixed fragment, shows the bias.")


def asynchronous(study: Study) -> Finding | None:
    if not study.settings.asynchronous or study.settings.multiplex == 1 or study.record.is_search:
        return None
    message = (
        "Replicas were paired as they finished. That is exact only if a segment's clock time does not depend on the "
        "conformation, and on the CPU a compact one takes longer, which can flatten a melting curve."
    )
    return Finding("asynchronous", None, message, "A synchronous run shows the bias.")


def _scarcest(study: Study) -> tuple[str, float, int]:
    """What has fewest independent samples for its need, how many it has, and how many it needs."""
    counts, survey = [("the energy", study.record.independent_samples, _ENERGY_SAMPLES)], study.survey
    if survey:
        means = (survey.measures[name][survey.equilibrated].mean(axis=1) for name in ("rmsd", "radius_of_gyration"))
        counts.append(("the shape", min(map(independent_samples, means)), _SHAPE_SAMPLES))
    return min(counts, key=lambda count: count[1] / count[2])


def _extend(study: Study) -> str:
    """One length that should mend both a lack of samples and a lack of round trips."""
    _, samples, needed = _scarcest(study)
    factor = needed / max(samples, 1)
    if study.settings.grid.rungs > 1:
        factor = max(factor, ROUND_TRIPS / max(study.mixing.round_trips, 1))
    total = float(f"{max(2, min(1.5 * factor, 10)) * study.record.cycles * study.settings.cycle_time:.2g}")
    return f"Extend the run (ptopt resume DIR --time {describe_time(total).replace(' ', '')})."
