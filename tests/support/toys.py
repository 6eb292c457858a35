"""Models with exact answers, run through the real loop in memory and without OpenMM.

A toy is a function (segment, random) -> Outcome, of one row of a batch. Its "positions" are whatever it needs to
remember, in as many rows as its `atoms` says, or else in one.
"""

from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np

from openmm_ptopt.engine.segment import Outcomes
from openmm_ptopt.methods.grid import Grid
from openmm_ptopt.methods.method import Residue, Stage
from openmm_ptopt.methods.replica import Replicas
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.methods.states import Energies, States
from openmm_ptopt.methods.swaps import Dealing, SwapRound
from openmm_ptopt.sampler.loop import sample
from openmm_ptopt.sampler.rules import Rules
from openmm_ptopt.sampler.starts import first_snapshot
from openmm_ptopt.units import BOLTZMANN


@dataclass
class Outcome:
    """A row of Outcomes."""

    positions: np.ndarray
    velocities: np.ndarray
    energy: float
    residue_energies: np.ndarray | None = None
    energy_shifts: np.ndarray | None = None
    box: np.ndarray | None = None
    kinetic_energy: float = 0.0


def oscillators(count, memory=0.0):
    """`count` harmonic degrees of freedom of unit stiffness (a multiple of 3), with a mean energy of count * kT / 2.

    A segment keeps the share `memory` of each displacement, so that a wrong swap leaves a trace.
    """

    def toy(segment, random):
        noise = random.standard_normal((count // 3, 3)) * np.sqrt(BOLTZMANN * segment.temperature * (1 - memory**2))
        positions = memory * segment.positions + noise
        return Outcome(positions, segment.velocities, 0.5 * float(np.vdot(positions, positions)))

    toy.atoms = count // 3
    return toy


class ToyWorkers:
    """Runs each batch as it is submitted."""

    batch_size = 64

    def __init__(self, toy):
        self.toy = toy

    def run(self, segments):
        rows = [vars(self.toy(segment, np.random.default_rng(segment.key))) for segment in segments]
        columns = {name: np.array([row[name] for row in rows], float) for name in rows[0] if rows[0][name] is not None}
        return Outcomes(**columns, retries=np.zeros(len(rows), dtype=int))

    def submit(self, segments):
        future = Future()
        future.set_result(self.run(segments))
        return future

    def close(self):
        pass


class MemoryRecorder:
    def __init__(self, cycles_per_frame=10):
        self.cycles_per_frame = cycles_per_frame
        self.cycles, self.frames, self.notes = [], [], []
        self.snapshot = None

    def record(self, cycle, replicas):
        if len(self.cycles) % self.cycles_per_frame == 0:
            self.frames.append(replicas)
        self.cycles.append(cycle)

    def note(self, note):
        self.notes.append(note)

    def samples(self, start=0, stop=None):
        return Samples.concatenate(self.cycles[start:stop])

    def frame_cycles(self):
        return np.arange(0, len(self.cycles), self.cycles_per_frame)

    def frame(self, index, replica):
        return self.frames[index].positions[replica]

    def box(self, index, replica):
        return self.frames[index][replica].box


def swap_chance(states, first, second):
    """Of two replicas, each given as (state, energy) or as (state, energy, residue energies)."""
    pair, zeros = np.arange(2), np.zeros(2, dtype=int)
    own, *energies = (
        np.array(column) for column in zip(*sorted([first, second], key=lambda each: each[0]), strict=True)
    )
    two = States(states.temperatures[own], states.baths[own], states.fragments[own])
    swaps = SwapRound(Stage(None, two, production=True), Grid(2), Dealing(), seed=0, cycle=0)
    swaps.arrive(pair, Replicas(None, None, None, pair, zeros, zeros, zeros), Energies(*energies))
    return swaps.mean_probabilities().item()


def toy_rules(method, *, seed=1, multiplex=1, asynchronous=False, residues=1, repeats=1):
    chain = [Residue(0, "A", str(number + 1), "ALA") for number in range(residues)]
    dealing = Dealing(multiplex, asynchronous, repeats)
    return Rules(method, dealing, seed, cycle_time=1.0, residues=chain, masses=np.ones(1))


def at_origin(rules, toy):
    return first_snapshot(rules, [(np.zeros((getattr(toy, "atoms", 1), 3)), 0.0)])


def run_toy(rules, workers, cycles, recorder=None):
    """Run a toy, or Workers, from the origin. Returns the recorder, which also holds the last snapshot."""
    recorder = recorder or MemoryRecorder()
    workers = ToyWorkers(workers) if callable(workers) else workers
    start = replace(at_origin(rules, workers.toy), planned_cycles=cycles, target_cycles=cycles)
    for snapshot in sample(start, cycles, rules, workers, recorder, lambda: False):
        recorder.snapshot = snapshot
    return recorder
