"""From a job's keys to a method with its ladder and its tuner."""

import logging
from collections.abc import Iterable
from inspect import signature
from typing import Any

from openmm_ptopt.arrays import Floats
from openmm_ptopt.cli.job import FRAGMENT_KEYS, TUNER_KEYS, Job
from openmm_ptopt.engine.solute import is_solvated
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.methods.fragments.placement import fixed_fragments
from openmm_ptopt.methods.fragments.ranges import checked_ranges
from openmm_ptopt.methods.ladders import geometric, suggested_count
from openmm_ptopt.methods.method import Method
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import DEFAULT_TUNER, TUNERS, Tuner
from openmm_ptopt.model import Model
from openmm_ptopt.sampler.defaults import degrees_of_freedom, takes_guides
from openmm_ptopt.sampler.setup import residues_of

logger = logging.getLogger(__name__)

_CELSIUS_BELOW = 200
_FREEDOM_IN_WATER = 2  # for each atom of a fragment, whose hold on the water is scaled too


def build_method(job: Job, model: Model) -> Method:
    if max(job.temperatures or [job.tmax]) < _CELSIUS_BELOW:
        logger.warning("The whole ladder is below %d K. Temperatures are in kelvin, not in Celsius.", _CELSIUS_BELOW)
    if job.guided is None and _wants_guides(job) and takes_guides(model):
        job = job.model_copy(update={"guided": True})
    if job.temperatures is not None:
        return _method(job, job.temperatures)
    ladder = geometric(job.tmin, job.tmax, job.replicas or suggested_count(job.tmin, job.tmax, _heated(job, model)))
    method = _method(job, ladder)
    shown = ", ".join(f"{temperature:.0f}" for temperature in ladder) if len(ladder) <= 32 else f"{len(ladder)} rungs"
    logger.info("Ladder from %g to %g K: %s", job.tmin, job.tmax, shown)
    return method


def _wants_guides(job: Job) -> bool:
    rungs = job.replicas if job.temperatures is None else len(job.temperatures)
    is_plain = not (_heats_fragments(job) or job.replication_interval or job.tune == "rate")
    return job.target_error is not None and is_plain and rungs != 1


def _heats_fragments(job: Job) -> bool:
    return any(value is not False for value in _given(job, FRAGMENT_KEYS).values())


def _method(job: Job, ladder: Floats | list[float]) -> Method:
    if not _heats_fragments(job):
        return Tempering(ladder, _tuner(job), replication_interval=job.replication_interval, guided=bool(job.guided))
    if job.guided:
        raise InputError("Guides apply to plain tempering, not to fragments. Leave one of them out.")
    if job.replication_interval is not None:
        raise InputError("replication_interval applies to plain tempering, not to fragments. Leave one of them out.")
    options = _given(job, FRAGMENT_KEYS)
    return FragmentTempering(ladder, options.pop("fragment_lengths", None), **options, tuner=_tuner(job))


def _tuner(job: Job) -> Tuner | None:
    options = {key.removeprefix("tune_"): value for key, value in _given(job, TUNER_KEYS).items()}
    name = job.tune or (DEFAULT_TUNER if job.temperatures is None and (options or not job.guided) else "none")
    kind = TUNERS[name]
    foreign = options.keys() - _options_of(name)
    if foreign:
        key = min(foreign)
        owners = " or ".join(repr(other) for other in TUNERS if key in _options_of(other))
        raise InputError(f"tune_{key} does not apply to tune = {name!r}. Leave it out, or set tune to {owners}.")
    return kind(**options) if kind else None


def _options_of(tuner: str) -> set[str]:
    kind = TUNERS[tuner]
    return set(signature(kind).parameters) if kind else set()


def _heated(job: Job, model: Model) -> int:
    """About how many degrees of freedom the ladder heats."""
    freedom = degrees_of_freedom(model)
    residues, lengths = residues_of(model.topology), job.fragment_lengths
    if job.fragment is not None:
        spans = fixed_fragments(checked_ranges(job.fragment, "a fragment"), residues)
        if is_solvated(model.system):  # water has most of the residues, and each of them few atoms
            sizes = [len(residue) for residue in model.topology.residues()]
            return _FREEDOM_IN_WATER * max(sum(sizes[slice(*span)]) for span in spans)
        lengths = [span.length for span in spans]
    if not lengths:
        return freedom
    share = min(max(lengths) / len(residues), 1.0)
    return round(freedom * share * (1.0 if job.terms == "all" else 0.5))  # bonds and angles hold about half the heat


def _given(job: Job, keys: Iterable[str]) -> dict[str, Any]:
    return {key: getattr(job, key) for key in keys if getattr(job, key) is not None}
