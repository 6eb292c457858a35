"""The same umbrella windows here, in OpenMM's ReplicaExchangeSampler and in openmmtools, on one core.

    python -m benchmarks.timings.windows gbn2|water|profiles

The windows are on phi of alanine dipeptide. `gbn2` and `water` time whole cycles on the stock System, in processor
time, with the peers on each platform that may be the quicker. `profiles` compares the potentials of mean force in GBn2.
It is not timed, so there the peers get the plugin's fused force. They begin from conformations that are in the windows.
"""

import argparse
import copy
import logging
import math
import os
import tempfile
import time
from itertools import combinations
from pathlib import Path

import mdtraj
import numpy as np
import openmm
from openmm import app, unit
from openmmtools import cache, mcmc, multistate, states

import openmm_ptopt as pt
from benchmarks.common.harness import alternate, heading, processor, row, use_cores
from benchmarks.common.molecules import FRICTION, TEMPERATURE, TIMESTEP
from openmm_ptopt.analysis.library_logs import silenced_libraries
from openmm_ptopt.analysis.statistics.levels import Levels, Sampled
from openmm_ptopt.analysis.statistics.mbar import Mbar
from openmm_ptopt.analysis.statistics.thermodynamics import Distribution, distribution
from openmm_ptopt.model.molecule.measures import split_measure
from openmm_ptopt.model.parameters.restraint_forces import torsion_force
from openmm_ptopt.storage.reader import RunReader

DIPEPTIDE = pt.Model.from_sequence("ACE-Ala-NME")
PHI, STIFFNESS, STEPS = split_measure("phi 1", DIPEPTIDE.topology)[0], 150.0, 250
CENTRES = np.radians(np.arange(-165, 76, 15))
EDGES = np.radians(np.arange(-170, 81, 10))
STATES = [{"temperature": TEMPERATURE, "centre": centre} for centre in CENTRES]
PROFILE_STEPS = 75  # of the peers, for more samples in their time
OURS = "openmm-ptopt"


class Ours:
    def __init__(self, model: pt.Model, folder: Path, frame_interval: float = 10.0) -> None:
        options = {"dynamics": pt.Dynamics(timestep=TIMESTEP, steps_per_cycle=STEPS), "frame_interval": frame_interval}
        method = pt.HamiltonianExchange(STATES)
        self.exchange = pt.ReplicaExchange(model, method, folder, platform="CPU", workers=1, seed=1, **options)

    def run(self, cycles: int) -> None:
        self.exchange.run(self.exchange.progress.time + cycles * STEPS * TIMESTEP)

    def starts(self) -> list:
        """Its replicas, in the order of their windows."""
        return sorted(RunReader(self.exchange.directory).snapshot.replicas, key=lambda replica: replica.state)


class OpenMM:
    def __init__(self, model: pt.Model, folder: Path, platform: str, starts: list, steps: int = STEPS) -> None:
        integrator = openmm.LangevinMiddleIntegrator(TEMPERATURE, FRICTION, TIMESTEP)
        simulation = app.Simulation(model.topology, model.system, integrator, *_platform(platform))
        conformations, context = [], simulation.context
        for start in starts:
            if start.box is not None:
                context.setPeriodicBoxVectors(*start.box)
            context.setPositions(start.positions)
            context.setVelocities(start.velocities)
            conformations.append(context.getState(positions=True, velocities=True, parameters=True))
        self._sampler = app.ReplicaExchangeSampler([{"centre": centre} for centre in CENTRES], simulation, steps)
        self._sampler.replicaConformation = conformations
        self._sampler.reporters.append(lambda sampler: setattr(self, "_windows", list(sampler.replicaStateIndex)))

    def run(self, cycles: int) -> None:
        self._sampler.simulate(cycles)

    def positions(self) -> np.ndarray:
        """Those that each window last sampled."""
        conformations = self._sampler.replicaConformation
        return np.array([conformations[each].getPositions(asNumpy=True)._value for each in np.argsort(self._windows)])


class Window(states.GlobalParameterState):
    centre = states.GlobalParameterState.GlobalParameter("centre", standard_value=0.0)


class OpenMMTools:
    def __init__(self, model: pt.Model, folder: Path, platform: str, starts: list, steps: int = STEPS) -> None:
        move = mcmc.LangevinDynamicsMove(TIMESTEP * unit.picosecond, FRICTION / unit.picosecond, steps)
        self._sampler = multistate.ReplicaExchangeSampler(
            mcmc_moves=move, number_of_iterations=math.inf, online_analysis_interval=None
        )
        contexts = cache.ContextCache(*_platform(platform), capacity=None, time_to_live=None)
        self._sampler.energy_context_cache = self._sampler.sampler_context_cache = contexts
        state = states.ThermodynamicState(model.system, TEMPERATURE * unit.kelvin)
        windows = [states.CompoundThermodynamicState(copy.deepcopy(state), [Window(centre=c)]) for c in CENTRES]
        samplers = [
            states.SamplerState(
                each.positions * unit.nanometer,
                each.velocities * unit.nanometer / unit.picosecond,
                None if each.box is None else each.box * unit.nanometer,
            )
            for each in starts
        ]
        reporter = multistate.MultiStateReporter(os.fspath(folder / "store.nc"), checkpoint_interval=10)
        self._sampler.create(windows, samplers, reporter)

    def run(self, cycles: int) -> None:
        self._sampler.run(cycles)

    def positions(self) -> np.ndarray:
        samplers, windows = self._sampler.sampler_states, self._sampler._replica_thermodynamic_states
        return np.array([samplers[each].positions.value_in_unit(unit.nanometer) for each in np.argsort(windows)])


PEERS = {"OpenMM": OpenMM, "openmmtools": OpenMMTools}


def _platform(name: str) -> tuple[openmm.Platform, dict[str, str]]:
    return openmm.Platform.getPlatform(name), {"Threads": "1"} if name == "CPU" else {}


def with_windows(model: pt.Model, system: openmm.System | None = None) -> pt.Model:
    system = system or copy.deepcopy(model.system)
    system.addForce(torsion_force(system, [PHI], k=STIFFNESS, target="centre", defaults={"centre": 0.0}))
    return pt.Model(model.topology, system, model.positions)


def in_water(model: pt.Model) -> pt.Model:
    forcefield = app.ForceField("amber14/protein.ff14SB.xml", "amber14/tip3p.xml")
    modeller = app.Modeller(model.topology, model.positions)
    modeller.addSolvent(forcefield, boxSize=openmm.Vec3(1.9, 1.9, 1.9))
    system = forcefield.createSystem(modeller.topology, app.PME, 0.8, app.HBonds, hydrogenMass=3 * unit.dalton)
    system.addForce(openmm.MonteCarloBarostat(1, TEMPERATURE))
    return pt.Model(modeller.topology, system, modeller.positions)


def time_cycles(model: pt.Model, scratch: str, rounds: int) -> None:
    is_dry = not model.system.usesPeriodicBoundaryConditions()
    ours = Ours(model, Path(tempfile.mkdtemp(dir=scratch)))
    ours.run(1)
    samplers: dict = {OURS: ours}
    for name, kind in PEERS.items():
        for platform in ("CPU", "Reference") if is_dry else ("CPU",):
            with silenced_libraries():
                peer = kind(model, Path(tempfile.mkdtemp(dir=scratch)), platform, ours.starts())
                peer.run(1)  # which makes the Contexts
            samplers[f"{name} on {platform}"] = peer
    cycles = {name: 30 if name == OURS and is_dry else 1 for name in samplers}
    sides = {name: lambda name=name: samplers[name].run(cycles[name]) for name in samplers}
    seconds = np.array([list(alternate(sides, 1, time.process_time).values()) for _ in range(rounds)])
    seconds /= list(cycles.values())
    print(f"{model.system.getNumParticles()} atoms; medians, and the range of the {rounds} rounds\n")
    heading("Sampler", "Seconds a cycle", "ns/day in all", "Ours / it")
    for name, own in zip(samplers, seconds.T, strict=True):
        ratios, daily = own / seconds[:, 0], 86.4 * len(CENTRES) * STEPS * TIMESTEP / np.median(own)
        faster = f"{np.median(ratios):.3g} ({ratios.min():.3g} to {ratios.max():.3g})"
        row(name, f"{np.median(own):.3g}", f"{daily:,.0f}", faster)


def profile_of(peer: OpenMM | OpenMMTools, cycles: int) -> Distribution:
    angles = []
    for _ in range(cycles):
        peer.run(1)
        angles.append(mdtraj.compute_dihedrals(mdtraj.Trajectory(peer.positions(), None), [PHI], periodic=False)[:, 0])
    phi = np.array(angles, dtype=float)
    bias = STIFFNESS / 2 * ((phi[..., None] - CENTRES + math.pi) % math.tau - math.pi) ** 2
    windows = np.arange(len(CENTRES))
    levels = Levels(windows, list(map(str, windows)), np.full(len(windows), TEMPERATURE))
    mbar = Mbar(np.arange(cycles), Sampled(0 * phi, bias), levels, 0 * windows, blocks=8)
    return distribution(mbar.weights, [phi.ravel()], TEMPERATURE, [EDGES])


def compare_profiles(model: pt.Model, scratch: str, cycles: int) -> None:
    ours = Ours(with_windows(model), Path(tempfile.mkdtemp(dir=scratch)), frame_interval=STEPS * TIMESTEP)
    ours.run(2 * cycles)
    found = {
        OURS: pt.Result(ours.exchange.directory).distribution("TorsionRestraint", temperature=TEMPERATURE, bins=EDGES)
    }
    for name, kind in PEERS.items():
        fused = with_windows(model, pt.fuse(model.system, model.topology)[0])
        with silenced_libraries():
            found[name] = profile_of(
                kind(fused, Path(tempfile.mkdtemp(dir=scratch)), "CPU", ours.starts(), PROFILE_STEPS), cycles
            )
    print(f"{cycles} cycles of {PROFILE_STEPS} steps of each peer, and {2 * cycles} of ours; kJ/mol\n")
    heading("phi", *found)
    for index in range(0, len(EDGES) - 1, 2):
        cells = (
            f"{each.free_energy.value[index]:.1f} ± {each.free_energy.error[index]:.1f}" for each in found.values()
        )
        row(f"{np.degrees(EDGES[index : index + 2].mean()):.0f}", *cells)
    print()
    heading("Profiles", "RMS difference", "Largest", "Largest, in standard errors")
    for (one, first), (other, second) in combinations(found.items(), 2):
        errors = np.hypot(first.free_energy.error, second.free_energy.error)
        difference = first.free_energy.value - second.free_energy.value
        difference = np.abs(difference - np.average(difference, weights=errors**-2))
        figures = np.sqrt(np.mean(difference**2)), difference.max(), (difference / errors).max()
        row(f"{one} and {other}", *(f"{each:.2f}" for each in figures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["gbn2", "water", "profiles"])
    parser.add_argument("--cycles", type=int, default=80, help="of each peer, for the profiles")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    use_cores(1)
    print(f"{processor()}; {len(CENTRES)} windows, {STEPS} steps a cycle")
    with tempfile.TemporaryDirectory() as scratch:
        if options.part == "profiles":
            compare_profiles(DIPEPTIDE, scratch, options.cycles)
        else:
            model = in_water(DIPEPTIDE) if options.part == "water" else DIPEPTIDE
            time_cycles(with_windows(model), scratch, options.rounds)


if __name__ == "__main__":
    main()
