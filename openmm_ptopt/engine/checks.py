"""Whether a device computes what the CPU does. A run begins with one of these checks; `benchmark --check` has all."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.devices import Device, choose_devices
from openmm_ptopt.engine.forces import fused_system, make_context
from openmm_ptopt.engine.sample_molecule import Specimen, plain_segments, restrained_pair, standard_peptide
from openmm_ptopt.engine.segment import Outcomes, Segments, by_reference
from openmm_ptopt.errors import RunError
from openmm_ptopt.methods.streams import stream

_COPIES = 3
_STEPS = 10  # too few for chaos to spread the rounding
_FRICTION = 10.0  # /ps; enough for the noise to be a large part of the motion
_MOVED_COPIES, _TRIALS = 16, 60
_SAMPLED_TEMPERATURES, _SAMPLED_COPIES, _SAMPLED_STEPS = (300.0, 450.0), 16, 25
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 400


class Deviation(NamedTuple):
    what: str
    error: float
    limit: float

    @property
    def passed(self) -> bool:
        return self.error < self.limit  # which NaN is not


def all_checks(device: Device, own: Specimen, seconds: float) -> Iterator[tuple[str, list[Deviation]]]:
    """Each check's title and deviations, on the standard molecules and on the user's `own`."""
    peptide, pair = standard_peptide(), restrained_pair()
    checks = {
        "Forces of the standard peptide": partial(forces, peptide),
        "Integrator on the standard peptide": partial(integrator, peptide),
        "Sampling of the standard peptide": partial(sampling, peptide, seconds=seconds),
        "Restraints on the standard pair of chains": partial(restraints, pair),
        "Moves of the standard pair of chains": partial(moves, pair),
    }
    if own.path.fused:
        checks |= {"Forces of the input": partial(forces, own), "Integrator on the input": partial(integrator, own)}
    for title, check in checks.items():
        yield title, _deviations(check, device)


@cache
def check_before_run(device: Device, *, fused: bool) -> None:
    """The integrator's check, with the plugin's forces if the run uses them.

    The user's molecule would not do: it may be huge, or not yet relaxed. `choose_path` compares its forces.
    """
    if device.on_host:
        return
    peptide = standard_peptide()
    deviations = _deviations(partial(integrator, replace(peptide, path=replace(peptide.path, fused=fused))), device)
    if failed := [f"{each.what}: {each.error:.1e}, limit {each.limit:.0e}" for each in deviations if not each.passed]:
        raise RunError(
            f"{device.name} does not compute what the CPU does ({'; '.join(failed)}). Use other --devices or another "
            "--platform, and please report what `ptopt benchmark --check` prints."
        )


def yardstick(device: Device) -> Device:
    return choose_devices("Reference" if device.platform == "CPU" else "CPU")[0]


def forces(specimen: Specimen, device: Device) -> list[Deviation]:
    """The plugin's, for copies in different conformations, against OpenMM's own."""
    start, copies = specimen.start.positions, _COPIES if specimen.path.takes_copies else 1
    positions = start + stream(0, "check").normal(0, 0.002, (copies, *start.shape))
    expected = _forces_at(positions, specimen.recipe.system(), yardstick(device))
    found = _forces_at(positions.reshape(1, -1, 3), fused_system(specimen.recipe, copies)[0], device)
    return [Deviation("forces, relative", float(_errors(found.reshape(expected.shape), expected).max()), 3e-4)]


def integrator(specimen: Specimen, device: Device) -> list[Deviation]:
    """Copies that differ in all that they can take a few steps together, and each alone on the CPU."""
    found, expected = _on_both(specimen, device, np.linspace(250, 500, _COPIES), steps=_STEPS)
    return _compare(specimen, found, expected, np.max)


def restraints(specimen: Specimen, device: Device) -> list[Deviation]:
    """Their forces against OpenMM's own, and then a few steps in which each copy has its own parameters."""
    return forces(specimen, device) + integrator(specimen, device)


def moves(specimen: Specimen, device: Device) -> list[Deviation]:
    """Both sides draw the same trials, and must judge them alike. The copies are hot, so that all kinds succeed."""

    def worst_but_one(errors: Floats) -> float:
        """Rounding may tip a close call, after which a sound copy goes its own way."""
        return float(np.sort(errors)[-2])

    found, expected = _on_both(specimen, device, np.linspace(500, 2000, _MOVED_COPIES), steps=1, moves=_TRIALS)
    assert found.move_counts is not None and expected.move_counts is not None
    miscounts = abs(found.move_counts - expected.move_counts).sum(axis=(1, 2))
    counted = Deviation("counts of trials tried, priced and accepted", worst_but_one(miscounts.astype(float)), 1)
    return [counted, *_compare(specimen, found, expected, worst_but_one)]


def sampling(specimen: Specimen, device: Device, seconds: float) -> list[Deviation]:
    """Mean energies against the CPU's with other noise. Copies are independent, so their scatter is the error."""
    temperatures = np.repeat(_SAMPLED_TEMPERATURES, _SAMPLED_COPIES)
    sides = [
        _samples(specimen, where, temperatures, stream(seed, "check"))
        for seed, where in enumerate((device, yardstick(device)))
    ]
    rounds = [[next(side) for side in sides]]  # compiles the kernels, which is not to use up the time
    deadline = time.monotonic() + seconds
    while len(rounds) < _FEWEST_ROUNDS or (len(rounds) < _MOST_ROUNDS and time.monotonic() < deadline):
        rounds.append([next(side) for side in sides])
    means = np.mean(rounds, axis=0).reshape(2, len(_SAMPLED_TEMPERATURES), _SAMPLED_COPIES, 2)
    gaps = np.subtract(*means.mean(axis=2))
    errors = np.sqrt(means.var(axis=2, ddof=1).sum(axis=0) / _SAMPLED_COPIES)
    return [
        Deviation(f"{kind} energy at {temperature:g} K, in errors of {error:.2g} kJ/mol", abs(gap) / error, 5)
        for row, temperature in enumerate(_SAMPLED_TEMPERATURES)
        for kind, gap, error in zip(("potential", "kinetic"), gaps[row], errors[row], strict=True)
    ]


def _deviations(check: Callable[[Device], list[Deviation]], device: Device) -> list[Deviation]:
    try:
        return check(device)
    except (RunError, openmm.OpenMMException) as error:
        return [Deviation(str(error).partition(". ")[0], math.inf, 0)]  # the rest is advice for a run


def _on_both(specimen: Specimen, device: Device, temperatures: Floats, *, steps: int, moves: int = 0) -> list[Outcomes]:
    """The device's and the yardstick's. Each copy has its own noise, and any scales and parameters."""
    random, copies = stream(0, "check"), len(temperatures)
    segments = _segments(specimen.start, temperatures, random)
    if specimen.path.fused:
        segments.scales = random.uniform(0.5, 1, (copies, specimen.recipe.topology.getNumResidues()))
    if parameters := specimen.recipe.parameters:
        table = np.outer(np.linspace(0, 2, copies), list(parameters.first.values()))
        segments.state, segments.parameters = np.arange(copies), by_reference([table] * copies)
    return [
        specimen.propagator(where, together, steps=steps, friction=_FRICTION, moves=moves).run(segments)
        for where, together in ((device, copies), (yardstick(device), 1))
    ]


def _compare(
    specimen: Specimen, found: Outcomes, expected: Outcomes, worst: Callable[[Floats], float]
) -> list[Deviation]:
    """`worst` makes one error of those of the copies."""

    def error(measure: Callable[[Outcomes], Floats]) -> float:
        return float(worst(_errors(measure(found), measure(expected))))

    # The limits are far above the rounding of single precision, and below the effect of noise that is 2 % too strong.
    return [
        Deviation("displacements, relative", error(lambda each: each.positions - specimen.start.positions), 3e-3),
        Deviation("velocities, relative", error(lambda each: each.velocities), 3e-3),
        Deviation("energies, relative", error(_energies), 1e-3),
        Deviation("constrained lengths, relative", _stretch(specimen.recipe.system(), found.positions), 1e-4),
    ]


def _samples(specimen: Specimen, device: Device, temperatures: Floats, random: np.random.Generator) -> Iterator[Floats]:
    """Each copy's potential and kinetic energy, after one segment and another."""
    copies = 1 if device.on_host else len(temperatures)
    propagator = specimen.propagator(device, copies, steps=_SAMPLED_STEPS, friction=_FRICTION)
    outcomes = specimen.start
    while True:
        outcomes = propagator.run(_segments(outcomes, temperatures, random))
        if outcomes.retries.any():
            raise RunError(f"A copy blew up on {device.name}")
        yield np.column_stack([outcomes.energy, outcomes.kinetic_energy])


def _segments(start: Outcomes, temperatures: Floats, random: np.random.Generator) -> Segments:
    keys = random.integers(2**63, size=len(temperatures))
    return plain_segments(start.positions, start.velocities, start.energy, temperatures, keys)


def _forces_at(conformations: Floats, system: openmm.System, device: Device) -> Floats:
    context, found = make_context(system, openmm.VerletIntegrator(0.001), device), []
    for positions in conformations:
        context.setPositions(positions)
        context.computeVirtualSites()
        found.append(context.getState(forces=True).getForces(asNumpy=True)._value)
    return np.array(found)


def _energies(outcomes: Outcomes) -> Floats:
    residues = [] if outcomes.residue_energies is None else [outcomes.residue_energies]
    return np.column_stack([outcomes.energy, outcomes.kinetic_energy, *residues])


def _stretch(system: openmm.System, positions: Floats) -> float:
    ratios = [
        np.linalg.norm(positions[:, first] - positions[:, second], axis=1) / length._value
        for first, second, length in map(system.getConstraintParameters, range(system.getNumConstraints()))
    ]
    return float(np.abs(np.array(ratios) - 1).max(initial=0))


def _errors(found: Floats, expected: Floats) -> Floats:
    """Of each copy: the norm of the difference over the norm of what is expected."""
    difference, size = (np.linalg.norm(each.reshape(len(each), -1), axis=1) for each in (found - expected, expected))
    return np.divide(difference, size)
