"""Runs batches of segments on one OpenMM Context, as many at once as it holds copies of the molecule."""

import math

import numpy as np
import openmm

from openmm_ptopt.arrays import Flags, Floats
from openmm_ptopt.engine.barostat import Barostat
from openmm_ptopt.engine.devices import Device
from openmm_ptopt.engine.forces import ForcePath, fused_system, make_context
from openmm_ptopt.engine.moves.move import KINDS, STAGES
from openmm_ptopt.engine.moves.planning import add_moves
from openmm_ptopt.engine.native import binding
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.engine.pricing import Pricing, regroup
from openmm_ptopt.engine.recentring import is_free_in_space
from openmm_ptopt.engine.recipe import Recipe, masses_of
from openmm_ptopt.engine.segment import Outcomes, Segments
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
        self._states = recipe.states
        original = recipe.system()
        self._masses, self._fused = masses_of(original), path.fused
        system, force = fused_system(recipe, copies) if path.fused else (original, None)
        self._integrator = ReplicaLangevinIntegrator(300.0, dynamics.friction, dynamics.timestep, copies)
        parameters = recipe.parameters
        priced = regroup(system, parameters) if parameters else set()
        self._context = context = make_context(system, self._integrator, device)
        centred = is_free_in_space(system, recipe.positions, priced)
        self._runner = binding.SegmentRunner(context, force, centred, recipe.whole_step_velocities)
        if dynamics.moves:
            add_moves(self._runner, recipe, path)
        self._pricing = Pricing(parameters, context, force, priced) if parameters else None
        self._energy_follows_state = parameters is not None and not parameters.artificial
        # Pricing needs the Context after each turn of its copies, and a stock force that meets a NaN ends the call.
        self._turn_by_turn = parameters is not None or not path.takes_copies
        self._barostat = None
        if dynamics.pressure is not None:
            given = openmm.XmlSerializer.deserialize(recipe.system_xml)
            self._barostat = Barostat(given, context, self._runner, dynamics.steps_per_cycle)

    def run(self, segments: Segments) -> Outcomes:
        """A segment that blows up starts over with new velocities and half the timestep."""
        outcomes, retries = self._attempt(segments, 0), 0
        while len(failed := self._have_failed(segments, outcomes).nonzero()[0]):
            if (retries := retries + 1) > MAX_RETRIES:
                raise self._blown_up(segments[int(failed[0])])
            outcomes[failed] = self._attempt(self._restarted(segments[failed], retries), retries)
        return outcomes

    def prepare(self, positions: Floats, *, minimize: bool, box: Floats | None = None) -> tuple[Floats, float]:
        """Starting positions that meet the constraints, with their energy: in the first state, without any bias."""
        if box is not None:
            self._context.setPeriodicBoxVectors(*box)
        copies = np.array([positions] * self.copies)
        both = _joined(copies, np.zeros_like(copies))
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

    def _restarted(self, segments: Segments, retries: int) -> Segments:
        again = segments.copy()
        for row, key in enumerate(segments.key.tolist()):
            random = stream(key, "retry", retries)
            again.velocities[row] = thermal_velocities(self._masses, segments.temperature[row], random)
            again.key[row] = random.integers(2**63)
        return again

    def _attempt(self, segments: Segments, retries: int) -> Outcomes:
        if spare := -len(segments) % self.copies:  # no copy can stay empty, so these repeat the first segment
            return self._attempt(segments[np.pad(np.arange(len(segments)), (0, spare))], retries)[:-spare]
        parts = segments.split(self.copies) if self._turn_by_turn else [segments]
        return Outcomes.concatenate([self._integrate(part, retries) for part in parts])

    def _integrate(self, segments: Segments, retries: int) -> Outcomes:
        steps = self._dynamics.steps_per_cycle * 2**retries
        try:
            if self._pricing:
                self._pricing.enter(segments)
            if self._barostat:
                outcomes = self._barostat.run(segments, steps, lambda part, count: self._step(part, count, retries))
            else:
                outcomes = self._step(segments, steps, retries)
            return self._pricing.priced(segments, outcomes) if self._pricing else outcomes
        except openmm.OpenMMException as error:
            if "NaN" not in str(error):
                raise RunError(f"OpenMM stopped: {error}") from error
            return self._lost(segments)

    def _step(self, segments: Segments, steps: int, retries: int) -> Outcomes:
        both = _joined(segments.positions, segments.velocities)
        scales = [] if segments.scales is None else segments.scales.ravel().tolist()
        alike = [self._dynamics.moves] * len(segments) if self._dynamics.moves else []
        trials = alike if segments.trials is None else segments.trials.tolist()
        timestep = self._dynamics.timestep / 2**retries
        energies, residues, kinetic = self._runner.run(
            both, segments.temperature.tolist(), segments.key.tolist(), scales, timestep, steps, trials
        )
        counts = self._runner.getMoveCounts()
        return Outcomes(
            both[0],
            both[1],
            np.array(energies),
            np.array(kinetic),
            np.array([retries] * len(energies)),
            np.array(residues).reshape(len(energies), -1) if scales and self._fused else None,
            move_counts=np.array(counts).reshape(len(energies), -1, len(STAGES)) if counts else None,
        )

    def _lost(self, segments: Segments) -> Outcomes:
        """For when OpenMM gives up: the columns that outcomes would have had, with no finite energy."""
        count, tables = len(segments), segments.parameters
        return Outcomes(
            segments.positions,
            segments.velocities,
            np.full(count, np.nan),
            np.full(count, np.nan),
            np.zeros(count, dtype=int),
            segments.scales if self._fused else None,
            None if tables is None else np.zeros((count, len(tables[0]))),
            segments.box,
            np.zeros((count, len(KINDS), len(STAGES)), dtype=int) if self._dynamics.moves else None,
        ).copy()

    def _have_failed(self, segments: Segments, outcomes: Outcomes) -> Flags:
        """Whether the energies are beyond what a thermal fluctuation could give. NaN fails every comparison.

        Positions need no check of their own: one stops being finite only along with its velocity.
        """
        hottest = (
            segments.temperature if segments.scales is None else segments.temperature / segments.scales.min(axis=1)
        )
        thermal = BOLTZMANN * (1.5 * len(self._masses) + 5) * hottest
        leeway = math.inf if self._energy_follows_state else 100 * thermal
        return ~((outcomes.kinetic_energy < 10 * thermal) & (abs(outcomes.energy - segments.energy) < leeway))

    def _blown_up(self, segment: Segments) -> RunError:
        state = segment.state % self._states
        return RunError(
            f"Replica {segment.replica} blew up {MAX_RETRIES + 1} times in state {state} (thermostat at "
            f"{segment.temperature:g} K) in cycle {segment.cycle}. The run is saved up to there. Resume it with a "
            f"timestep well below {1000 * self._dynamics.timestep:g} fs (--timestep). If that fails too, check the "
            "structure and the forces, or start again with a lower top temperature."
        )


def _joined(positions: Floats, velocities: Floats) -> Floats:
    """A new array of the shape (2, rows, atoms, 3), as the binding reads and fills it."""
    return np.array([positions, velocities], dtype=float, order="C")
