"""Run directories without molecular dynamics: a solvable model written as arrays, and toys in the real loop."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from openmm import XmlSerializer
from openmm.unit import nanometer
from scipy.spatial.transform import Rotation
from scipy.special import expit

import openmm_ptopt as pt
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Conformation
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.methods.states import States
from openmm_ptopt.sampler.loop import sample
from openmm_ptopt.sampler.setup import Choices, new_settings
from openmm_ptopt.sampler.starts import first_snapshot
from openmm_ptopt.storage import layout
from openmm_ptopt.storage.checkpoint import Checkpoint, write_checkpoint
from openmm_ptopt.storage.creation import NewRun, create_run
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.records import open_records, write_samples
from openmm_ptopt.storage.topology import StoredMolecule
from openmm_ptopt.storage.writer import RunWriter
from openmm_ptopt.units import BOLTZMANN
from support.toys import ToyWorkers, toy_rules


@cache
def peptide(sequence="AAAAAAAA"):
    return pt.Model.from_sequence(sequence)


def positions_of(model):
    return np.array(model.positions.value_in_unit(nanometer))


def twisted(model, positions, residue, bond, degrees):
    """The chain turned about the "psi" or the "omega" bond of a residue."""
    index = {(atom.residue.index, atom.name): atom.index for atom in model.topology.atoms()}
    ends = [(residue, "CA"), (residue, "C")] if bond == "psi" else [(residue, "C"), (residue + 1, "N")]
    start, end = positions[[index[each] for each in ends]]
    moving = [i for key, i in index.items() if key[0] > residue or (bond == "psi" and key == (residue, "O"))]
    turn = Rotation.from_rotvec(np.radians(degrees) * (end - start) / np.linalg.norm(end - start))
    positions = positions.copy()
    positions[moving] = turn.apply(positions[moving] - end) + end
    return positions


def two_folds(model):
    """A chain that is bent back on itself, and the extended one. Both have the start's isomers."""
    extended, middle = positions_of(model), model.topology.getNumResidues() // 2
    if middle < 2 or not any(atom.name == "C" for atom in model.topology.atoms()):
        return np.array([extended, extended])
    return np.array([twisted(model, twisted(model, extended, middle - 1, "psi", 150), middle, "psi", 120), extended])


@dataclass(frozen=True)
class Folder:
    """Harmonic degrees of freedom, and two folds that differ in energy and entropy. Everything about it is exact."""

    freedom: int = 40
    heat: float = 60.0  # of unfolding, kJ/mol
    midpoint: float = 350.0  # K
    conversion: float = 0.1  # the chance in each cycle that a replica draws its fold anew
    memory: float = 0.5  # the chance that it keeps its harmonic energy
    offset: float = -5000.0  # kJ/mol

    def unfolded(self, temperature):
        return expit(self.heat / BOLTZMANN * (1 / self.midpoint - 1 / temperature))

    def energy(self, temperature):
        return self.offset + self.freedom / 2 * BOLTZMANN * temperature + self.heat * self.unfolded(temperature)

    def heat_capacity(self, temperature):
        share = self.unfolded(temperature)
        return self.freedom / 2 * BOLTZMANN + self.heat**2 * share * (1 - share) / (BOLTZMANN * temperature**2)

    def free_energy(self, temperature):
        """In kT, up to a constant."""
        harmonic = self.offset / (BOLTZMANN * temperature) - self.freedom / 2 * np.log(temperature)
        return harmonic + np.log(1 - self.unfolded(temperature))


LADDER = tuple(np.geomspace(300, 420, 6).tolist())


@dataclass(frozen=True)
class Sketch:
    """Replica exchange of a Folder, with all replicas moved at once."""

    folder: Folder = Folder()
    ladder: tuple = LADDER
    cycles: int = 4000
    cycles_per_frame: int = 10
    multiplex: int = 1
    repeats: int = 1
    seed: int = 1
    unfolded_at_start: float | None = None  # the share of the replicas; by default they start in equilibrium
    true_ladder: tuple | None = None  # the temperatures of a thermostat that is off

    def simulate(self):
        """The samples, and whether each (cycle, replica) is unfolded."""
        folder, ladder, random = self.folder, np.array(self.ladder), np.random.default_rng(self.seed)
        layers = self.multiplex * self.repeats  # they are never dealt anew
        baths, rungs, count = np.array(self.true_ladder or ladder), len(ladder), len(ladder) * layers
        shape, steps = (self.cycles, count), np.diff(-1 / (BOLTZMANN * baths))
        seats = np.arange(count).reshape(layers, rungs)  # the replica at each rung of each layer
        state = np.arange(count) % rungs
        start = folder.unfolded(baths[state]) if self.unfolded_at_start is None else self.unfolded_at_start
        fold = (random.permutation(count) + 0.5) / count < start
        harmonic = random.gamma(folder.freedom / 2, BOLTZMANN * baths[state])
        fresh, chance = random.gamma(folder.freedom / 2, BOLTZMANN, shape), folder.unfolded(baths)
        converts, keeps = random.random(shape) < folder.conversion, random.random(shape) < folder.memory
        energies, states, folds = np.empty(shape), np.empty(shape, dtype=int), np.empty(shape, dtype=bool)
        swaps = np.full((self.cycles, rungs - 1), np.nan)
        for cycle in range(self.cycles):
            state[seats] = np.arange(rungs)
            fold = np.where(converts[cycle], random.random(count) < chance[state], fold)
            harmonic = np.where(keeps[cycle], harmonic, fresh[cycle] * baths[state])
            energy = folder.offset + harmonic + folder.heat * fold
            energies[cycle], states[cycle], folds[cycle] = energy, state, fold
            gaps = slice(cycle % 2, rungs - 1, 2)
            lower, upper = seats[:, gaps], seats[:, cycle % 2 + 1 :: 2]
            probability = np.exp(np.minimum(steps[gaps] * (energy[lower] - energy[upper]), 0))
            swapped = random.random(probability.shape) < probability
            lower[:], upper[:] = np.where(swapped, upper, lower), np.where(swapped, lower, upper)
            swaps[cycle, gaps] = probability.sum(axis=0) / layers
        return plain_samples(ladder, energies, states, swaps), folds

    def write(self, directory, model=None, *, reference=True, tamper=None):
        """`tamper(samples, folds)` may change either in place. A fold is an index into `shapes`."""
        model = model or peptide()
        samples, folds = self.simulate()
        folds, shapes = folds.astype(int), list(two_folds(model))
        if tamper:
            shapes += tamper(samples, folds) or []
        shapes, random = np.array(shapes), np.random.default_rng(self.seed)
        frames = shapes[folds[:: self.cycles_per_frame]].astype(np.float32)
        frames += random.uniform(-0.01, 0.01, frames.shape)
        cycle, replica = map(int, np.unravel_index(samples.potential_energy.argmin(), folds.shape))
        lowest = Conformation(shapes[folds[cycle, replica]], samples.potential_energy.min(), cycle, replica)
        options = {"multiplex": self.multiplex, "repeats": self.repeats, "reference": shapes[0] if reference else None}
        return write_arrays(directory, model, samples, frames, self.cycles_per_frame, lowest=[lowest], **options)


def plain_samples(ladder, energies, states, swaps):
    zeros, temperature = np.zeros(energies.shape), np.tile(ladder, (len(energies), 1))
    plain = np.ones_like(temperature), np.zeros((*temperature.shape, 2))
    production = np.ones(len(energies), dtype=bool)
    return Samples(energies, zeros, zeros, states, zeros.copy(), temperature, *plain, swaps, production)


def write_arrays(
    directory, model, samples, frames, cycles_per_frame, *, multiplex=1, repeats=1, reference=None, lowest=()
):
    """A finished run of plain tempering."""
    cycles, ladder = len(samples), samples.temperature[0]
    run = _new_run(model, pt.Tempering(ladder), cycles_per_frame, cycles, multiplex=multiplex, repeats=repeats)
    run = replace(run, reference=None if reference is None else StoredMolecule(model.topology, reference))
    create_run(directory, run).release()
    with open_records(directory / layout.SAMPLES, writable=True) as dataset:
        write_samples(dataset, 0, samples)
    with open_records(directory / layout.FRAMES, writable=True) as dataset:
        dataset["positions"][: len(frames)] = frames
    stage = Stage(None, States.plain(ladder), production=True)
    sizes = {name: (directory / name).stat().st_size for name in RunReader(directory).file_sizes}
    write_checkpoint(directory, Checkpoint(replace(run.snapshot, cycle=cycles, lowest=lowest, stage=stage), sizes))
    return directory


@lru_cache(maxsize=1)
def _read_once(directory):
    run = RunReader(directory)
    return run, cache(run.variable)


def analysis_of(directory, cycles):
    """Of a finished run, as it was after so many cycles."""
    whole, variable = _read_once(directory)
    run = copy(whole)
    run.snapshot, run.variable = replace(run.snapshot, cycle=cycles), lambda name: variable(name)[:cycles]
    return RunAnalysis(RunSamples(run), run.reference)


def write_toy_run(directory, model, method, toy, cycles, *, stop=None, multiplex=1, repeats=1, pressure=None):
    """A toy run through the real loop, with a frame in every other cycle. `stop` ends it early."""
    run = _new_run(model, method, 2, cycles, multiplex=multiplex, repeats=repeats)
    run = replace(run, settings=replace(run.settings, pressure=pressure))
    if pressure is not None:
        run.snapshot.replicas.box = np.tile(np.eye(3), (run.settings.replicas, 1, 1))
    lock = create_run(directory, run)
    rules = toy_rules(method, multiplex=multiplex, repeats=repeats, residues=model.topology.getNumResidues())
    rules = replace(rules, masses=np.ones(run.settings.atoms), pressure=pressure)
    writer, snapshot = RunWriter(RunReader(directory)), run.snapshot
    for snapshot in sample(run.snapshot, cycles, rules, ToyWorkers(toy), writer, lambda: False):
        if snapshot.cycle == stop:
            break
    writer.commit(snapshot)
    writer.close()
    lock.release()
    return directory


def _new_run(model, method, cycles_per_frame, cycles, *, multiplex, repeats):
    """Cycles last 1 ps."""
    dynamics = pt.Dynamics(timestep=0.001, steps_per_cycle=1000)
    settings = new_settings(model, method, Choices(dynamics, multiplex, False, 1, cycles_per_frame, repeats))
    snapshot = first_snapshot(toy_rules(method, multiplex=multiplex, repeats=repeats), [(positions_of(model), 0.0)])
    snapshot = replace(snapshot, planned_cycles=cycles, target_cycles=cycles)
    molecule = StoredMolecule(model.topology, positions_of(model))
    return NewRun(settings, XmlSerializer.serialize(model.system), molecule, None, snapshot)
