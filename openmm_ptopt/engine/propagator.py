"""Runs segments on one OpenMM Context, several at once if it holds several copies of the molecule."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import openmm

from openmm_ptopt.arrays import Floats
from openmm_ptopt.engine.barostat import Barostat
from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.forces import ForcePath, fused_system, make_context
from openmm_ptopt.engine.moves.move import STAGES
from openmm_ptopt.engine.moves.planning import add_moves
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.engine.pricing import Pricing, regroup
from openmm_ptopt.engine.recentring import is_free_in_space
from openmm_ptopt.engine.recipe import Recipe, masses_of
from openmm_ptopt.engine.segment import Outcome, Segment
from openmm_ptopt.errors import InputError, RunError
from openmm_ptopt.methods.streams import stream, thermal_velocities
from openmm_ptopt.units import BOLTZMANN

MAX_RETRIES = 3
_MINIMIZER_ITERATIONS = 1000


class Propagator:
    """Not thread-safe: each worker has its own."""

    def __init__(self, recipe: Recipe, device: Device, path: ForcePath, copies: int = 1) -> None:
        self.copies = copies
        self._dynamics = dynamics = recipe.dynamics
        original = recipe.system()
        self._masses = masses_of(original)
        system, force = fused_system(recipe, copies) if path.fused else (original, None)
        self._integrator = ReplicaLangevinIntegrator(300.0, dynamics.friction, dynamics.timestep, copies)
        parameters = recipe.parameters
        priced = regroup(system, parameters) if parameters else set()
        self._context = context = make_context(system, self._integrator, device)
        centred = is_free_in_space(system, recipe.positions, priced)
        self._runner = binding.SegmentRunner(context, force, centred, recipe.whole_step_velocities)
        if dynamics.moves:
            add_moves(self._runner, recipe, path, copies)
        self._pricing = Pricing(parameters, context, force, priced) if parameters else None
        self._energy_follows_state = parameters is not None and not parameters.artificial
        self._barostat = None
        if dynamics.pressure is not None:
            given = openmm.XmlSerializer.deserialize(recipe.system_xml)
            self._barostat = Barostat(given, context, self._runner, dynamics.steps_per_cycle)

    def run(self, segments: Sequence[Segment]) -> list[Outcome]:
        """Run up to `copies` segments. One that blows up starts over with new velocities and half the timestep."""
        outcomes: dict[int, Outcome] = {}
        for retries in range(MAX_RETRIES + 1):
            pending = [index for index in range(len(segments)) if index not in outcomes]
            attempts = [self._attempt(segments[index], retries) for index in pending]
            for index, outcome in zip(pending, self._integrate(attempts, retries), strict=True):
                if outcome is not None and self._is_sane(segments[index], outcome):
                    outcomes[index] = outcome
            if len(outcomes) == len(segments):
                return [outcomes[index] for index in range(len(segments))]
        raise self._blown_up(next(segment for index, segment in enumerate(segments) if index not in outcomes))

    def prepare(self, positions: Floats, *, minimize: bool, box: Floats | None = None) -> tuple[Floats, float]:
        """Starting positions that meet the constraints, with their energy: in the first state, without any bias."""
        if box is not None:
            self._context.setPeriodicBoxVectors(*box)
        both = _joined([positions] * self.copies, [np.zeros_like(positions)] * self.copies)
        self._runner.load(both)
        try:
            self._context.applyConstraints(self._integrator.getConstraintTolerance())
            if minimize:
                openmm.LocalEnergyMinimizer.minimize(self._context, maxIterations=_MINIMIZER_ITERATIONS)
            binding.readCopies(self._context, both, self.copies)
            energy = self._runner.computeEnergies()[0][0]
        except openmm.OpenMMException as error:
            raise InputError(f"The starting structure cannot be relaxed: {error}") from error
        if not np.isfinite(energy):
            raise InputError("The starting structure cannot be relaxed. Look for atoms that lie on each other.")
        return both[0, 0], energy

    def _attempt(self, segment: Segment, retries: int) -> Segment:
        if retries == 0:
            return segment
        random = stream(segment.key, "retry", retries)
        velocities = thermal_velocities(self._masses, segment.temperature, random)
        return replace(segment, velocities=velocities, key=int(random.integers(2**63)))

    def _integrate(self, segments: Sequence[Segment], retries: int) -> Sequence[Outcome | None]:
        batch = [*segments, *[segments[0]] * (self.copies - len(segments))]
        steps = self._dynamics.steps_per_cycle * 2**retries
        try:
            if self._pricing:
                self._pricing.enter(batch)
            if self._barostat:
                outcomes = [self._barostat.run(batch[0], steps, lambda part, n: self._step([part], n, retries)[0])]
            else:
                outcomes = self._step(batch, steps, retries)[: len(segments)]
            return self._pricing.priced(segments, outcomes) if self._pricing else outcomes
        except openmm.OpenMMException as error:
            if "NaN" not in str(error):
                raise RunError(f"OpenMM stopped: {error}") from error
            return [None] * len(segments)

    def _step(self, batch: Sequence[Segment], steps: int, retries: int) -> list[Outcome]:
        both = _joined([segment.positions for segment in batch], [segment.velocities for segment in batch])
        scales = [scale for segment in batch if segment.scales is not None for scale in segment.scales.tolist()]
        energies, residue_energies, kinetic = self._runner.run(
            both,
            [segment.temperature for segment in batch],
            [segment.key for segment in batch],
            scales,
            self._dynamics.timestep / 2**retries,
            steps,
        )
        residues = np.array(residue_energies).reshape(self.copies, -1) if scales and residue_energies else None
        counts = (
            np.reshape(self._runner.getMoveCounts(), (self.copies, -1, len(STAGES))) if self._dynamics.moves else None
        )
        return [
            Outcome(
                both[0, copy],
                both[1, copy],
                energies[copy],
                None if residues is None else residues[copy],
                kinetic[copy],
                retries,
                move_counts=None if counts is None else counts[copy],
            )
            for copy in range(self.copies)
        ]

    def _is_sane(self, segment: Segment, outcome: Outcome) -> bool:
        """Whether the energies are ones that a thermal fluctuation could give. NaN fails every comparison.

        Positions need no check of their own: one stops being finite only along with its velocity.
        """
        hottest = segment.temperature / (1.0 if segment.scales is None else min(segment.scales.tolist()))
        thermal = BOLTZMANN * hottest * (1.5 * len(self._masses) + 5)
        leeway = math.inf if self._energy_follows_state else 100 * thermal
        return outcome.kinetic_energy < 10 * thermal and abs(outcome.energy - segment.energy) < leeway

    def _blown_up(self, segment: Segment) -> RunError:
        return RunError(
            f"Replica {segment.replica} blew up {MAX_RETRIES + 1} times in state {segment.state} (thermostat at "
            f"{segment.temperature:g} K) in cycle {segment.cycle}. The run is saved up to there. Resume it with a "
            f"timestep well below {1000 * self._dynamics.timestep:g} fs (--timestep). If that fails too, check the "
            "structure and the forces, or start again with a lower top temperature."
        )


def _joined(positions: Sequence[Floats], velocities: Sequence[Floats]) -> Floats:
    """A new array of the shape (2, copies, atoms, 3), as the binding reads and fills it."""
    return np.array([positions, velocities], dtype=float, order="C")
