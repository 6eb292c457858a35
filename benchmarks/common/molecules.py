"""Compact molecules to time, and Contexts that step them on one thread.

Extended chains would flatter the plugin, whose distant pairs are the cheap ones.
"""

import copy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import openmm
from openmm.app.internal.customgbforces import GBSAOBC2Force

import openmm_ptopt as pt
from benchmarks.common.harness import ENTRIES, SEQUENCES
from openmm_ptopt.engine.native import binding

TEMPERATURE, FRICTION, TIMESTEP = 300.0, 1.0, 0.004


def plugin_context(system: openmm.System, positions: np.ndarray) -> openmm.Context:
    integrator = pt.ReplicaLangevinIntegrator(TEMPERATURE, FRICTION, TIMESTEP)
    integrator.setRandomKeys([1])
    return _on_one_thread(system, integrator, positions)


def stock_context(system: openmm.System, positions: np.ndarray) -> openmm.Context:
    return _on_one_thread(system, openmm.LangevinMiddleIntegrator(TEMPERATURE, FRICTION, TIMESTEP), positions)


def stepping(context: openmm.Context, steps: int) -> Callable[[], None]:
    """A function that takes so many steps, each time from the Context's present state."""
    start = context.getState(positions=True, velocities=True)

    def run() -> None:
        context.setState(start)
        context.getIntegrator().step(steps)

    return run


def beyond_steps(exchange: pt.ReplicaExchange, length: float, rounds: int) -> tuple[float, float]:
    """Processor seconds in the steps, and in all else on all threads, for each `length` ps of a run with one worker.

    Both come from the same stretches, since the difference between two runs would be mostly the machine's noise.
    """
    run, inside, probes, stretches = binding.SegmentRunner.run, [], [], []

    def timed(runner: object, both: np.ndarray, *settings: Any) -> object:
        """The call also loads the replica and finds its energy. A second one of a single step tells what that takes."""
        spare, steps, began = both.copy(), settings[-2], time.thread_time()
        answer, ended = run(runner, both, *settings), time.thread_time()
        run(runner, spare, *settings[:-2], 1, settings[-1])
        probes.append(time.thread_time() - ended)
        inside.append((ended - began - probes[-1]) * steps / (steps - 1))
        return answer

    with mock.patch.object(binding.SegmentRunner, "run", timed):
        for _ in range(rounds):
            inside.clear()
            probes.clear()
            began = time.process_time()
            exchange.run(exchange.progress.time + length)
            stretches.append((sum(inside), time.process_time() - began - sum(inside) - sum(probes)))
    steps, rest = np.median(stretches, axis=0)
    return float(steps), float(rest)


def positions_of(context: openmm.Context) -> np.ndarray:
    return context.getState(positions=True).getPositions(asNumpy=True).value_in_unit(openmm.unit.nanometer)


def compact_model(name: str, structures: Path | None = None) -> pt.Model:
    """The molecule, relaxed from its PDB entry, or else squeezed from its sequence to the size of a folded protein."""
    if structures:
        model = pt.Model.from_file(structures / f"{ENTRIES[name]}.pdb")
    else:
        model = pt.Model.from_sequence(SEQUENCES[name])
    system, _ = pt.fuse(model.system, model.topology)
    context = plugin_context(system, model.positions)
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=100)
    context = plugin_context(system, positions_of(context) if structures else _squeezed(system, positions_of(context)))
    context.getIntegrator().step(200)
    return pt.Model(model.topology, model.system, positions_of(context))


def with_built_in_obc(model: pt.Model) -> openmm.System:
    """The same System with GBSAOBCForce, which is the fastest GB model of OpenMM's CPU platform."""
    system = copy.deepcopy(model.system)
    system.removeForce(next(i for i, f in enumerate(system.getForces()) if isinstance(f, openmm.CustomGBForce)))
    nonbonded = next(force for force in system.getForces() if isinstance(force, openmm.NonbondedForce))
    obc = openmm.GBSAOBCForce()
    for atom, (radius, scale) in enumerate(GBSAOBC2Force.getStandardParameters(model.topology)):
        obc.addParticle(nonbonded.getParticleParameters(atom)[0], radius, scale)
    system.addForce(obc)
    return system


def _on_one_thread(system: openmm.System, integrator: openmm.Integrator, positions: np.ndarray) -> openmm.Context:
    context = openmm.Context(system, integrator, openmm.Platform.getPlatform("CPU"), {"Threads": "1"})
    context.setPositions(positions)
    context.setVelocitiesToTemperature(TEMPERATURE, 1)
    return context


def _squeezed(system: openmm.System, positions: np.ndarray) -> np.ndarray:
    system = copy.deepcopy(system)
    pull = openmm.CustomExternalForce("10*sqrt(x^2+y^2+z^2+0.1)")
    for atom in range(system.getNumParticles()):
        pull.addParticle(atom)
    system.addForce(pull)
    context = plugin_context(system, positions - positions.mean(axis=0))
    context.getIntegrator().setFriction(10)
    folded = 0.112 * len(positions) ** (1 / 3)  # the radius of gyration in nm, as in the PDB entries
    for _ in range(100):
        context.getIntegrator().step(100)
        if np.sqrt(positions_of(context).var(axis=0).sum()) < folded:
            break
    return positions_of(context)
