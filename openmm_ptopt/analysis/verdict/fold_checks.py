"""Checks that the populations were sampled, not inherited from the starts. Each gives None where it does not apply."""

from collections.abc import Iterator

import numpy as np

from openmm_ptopt.analysis.folds import REFERENCE, Fold
from openmm_ptopt.analysis.run_analysis import LEAST_FRAMES, RunAnalysis
from openmm_ptopt.analysis.statistics.repeats import r_hat_limit, split_r_hat
from openmm_ptopt.analysis.verdict.ensemble_checks import PULL
from openmm_ptopt.analysis.verdict.findings import Finding
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.units import counted

_LEAST_TRANSITIONS = 30  # which fix a free energy to 0.4 kT
_LEAST_IN_ONE_LADDER = 200  # it has no repeat to find a fold that it has missed, so only its length speaks for it
_UNKNOWN = 10  # times as long, for a run that has not seen the event that would tell


def folds(analysis: RunAnalysis) -> Finding | None:
    """Rhee's false speed-up: swaps bring every fold to every temperature, although no replica ever changes its own."""
    is_listed = analysis.samples.table.is_listed
    if analysis.samples.why_no_ensemble:
        return None
    if analysis.measurements is None:
        return _without_folds("The System has no shape") if is_listed else None
    if (frames := len(analysis.measured_cycles)) < LEAST_FRAMES:
        message = f"With {counted(frames, 'frame')} in equilibrium, it cannot be seen whether the replicas change fold."
        return Finding("folds", None, message, longer=LEAST_FRAMES / max(frames, 1))
    changing = int(np.any([fold.arrivals for fold in analysis.folds], axis=(0, 1)).sum())
    replicas, unseen = analysis.settings.replicas, _reference_unseen(analysis)
    hotter = "A higher top temperature may make the molecule change fold."
    if changing == 0 and _has_one_fold(analysis):
        if is_listed:  # such states are seldom meant to unfold the molecule
            return _without_folds("Only one fold was seen")
        message = (
            f"Only one fold was seen{', and the reference never' * unseen}, so nothing shows that others are rare."
        )
        return Finding("folds", False, message, hotter, _UNKNOWN)
    if 2 * changing < replicas:
        message = (
            f"{replicas - changing} of {replicas} replicas never change fold. However well the temperatures mix, the "
            "populations then only echo what each replica held at first."
        )
        return Finding("folds", False, message, hotter, replicas / changing if changing else _UNKNOWN)
    if unseen:
        message = "No replica has reached the reference, so its population is unknown."
        advice = "A repeat that starts from it (--starts) shows whether the force field keeps it."
        return Finding("folds", False, message, advice, _UNKNOWN)
    return Finding("folds", True, f"{changing} of {replicas} replicas change fold.")


def transitions(analysis: RunAnalysis) -> Finding | None:
    if not _can_tell(analysis) or not any(fold.arrivals.any() for fold in analysis.folds):
        return None  # `folds` has said why
    fold = min(analysis.folds, key=lambda each: each.transitions)
    is_alone = analysis.samples.is_lone_ladder
    needed = max(_LEAST_IN_ONE_LADDER if is_alone else _LEAST_TRANSITIONS, analysis.settings.replicas)
    counts = by_rung(analysis, fold)
    message = f"{fold.name.capitalize()} was entered or left {counted(int(counts.sum()), 'time')}"
    if counts.any():
        message += f", most often at {analysis.samples.table.rung_name(int(counts.argmax()))}"
    if fold.transitions < 0.9 * counts.sum():
        message += f", which is worth {counted(int(fold.transitions), 'lasting transition')}"
    if fold.transitions >= needed:
        return Finding("transitions", True, f"{message}. No populated fold has fewer.")
    longer = needed / max(fold.transitions, needed / _UNKNOWN)
    advice = f"A run with --repeats needs only {_LEAST_TRANSITIONS}, or one a replica if that is more." * is_alone
    return Finding("transitions", False, f"{message}; at least {needed} are needed.", advice, longer)


def repeats(analysis: RunAnalysis) -> Finding | None:
    count, samples = analysis.settings.repeats, analysis.samples
    if count < 2 or samples.why_no_ensemble or not (series := dict(_by_repeat(analysis))):
        return None
    found = {name: (split_r_hat(each), r_hat_limit(each, len(series))) for name, each in series.items()}
    excess, name = max(((r_hat**2 - 1) / (limit**2 - 1), name) for name, (r_hat, limit) in found.items())
    if excess <= 1:
        largest = max(r_hat for r_hat, _ in found.values())
        place = "" if samples.table.is_listed else f" at {samples.coldest}"
        return Finding("repeats", True, f"The {count} repeats agree{place}: R-hat is at most {largest:.2f}.")
    r_hat, limit = found[name]
    means = series[name].mean(axis=0)
    message = (
        f"The {count} repeats disagree: the {name} is {means.min():.2f} in one and "
        f"{means.max():.2f} in another, and R-hat is {min(r_hat, 99):.2f} where at most {limit:.2f} is wanted."
    )
    return Finding("repeats", False, message, longer=excess)


def by_rung(analysis: RunAnalysis, fold: Fold) -> Integers:
    """The transitions, by the rung at which the first frame after each was stored."""
    rungs = analysis.settings.grid.rungs
    return np.bincount(analysis.samples.state[analysis.measured_cycles][fold.arrivals] % rungs, minlength=rungs)


def _without_folds(reason: str) -> Finding:
    message = f"{reason}, so the checks of folds and of transitions between them do not apply."
    return Finding("folds", None, message, remark=True)


def _by_repeat(analysis: RunAnalysis) -> Iterator[tuple[str, Floats]]:
    """Series as (time, repeat), each with its name."""
    samples, table = analysis.samples, analysis.samples.table
    if _can_tell(analysis):
        paths = {f"population of {fold.name}": fold.members.astype(float) for fold in analysis.folds} | analysis.sizes
        for name, each in paths.items():
            yield f"{name} at {samples.cold_frames}", samples.by_repeat(analysis.seat_values(each), samples.cold)
    if samples.pulls is not None and len(samples.pulls) >= LEAST_FRAMES:
        for level, place in enumerate(table.levels.names):
            yield f"{PULL} at {place}", samples.by_repeat(samples.pulls, table.level_of_state == level)


def _can_tell(analysis: RunAnalysis) -> bool:
    return not analysis.samples.why_no_ensemble and len(analysis.measured_cycles) >= LEAST_FRAMES


def _has_one_fold(analysis: RunAnalysis) -> bool:
    measured, metric = analysis.measurements, analysis.metric
    assert measured is not None and metric is not None
    return bool(np.all(measured.distances[measured.equilibrated, :, 0] <= metric.apart))


def _reference_unseen(analysis: RunAnalysis) -> bool:
    return any(fold.name == REFERENCE and not fold.members.any() for fold in analysis.folds)
