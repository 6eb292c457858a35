"""Whole runs on two cores: this package against OpenMM's ReplicaExchangeSampler and openmmtools' tempering.

    python -m benchmarks.timings.samplers [--trips FILE]

All run chignolin in GBn2 on one geometric ladder, each with its own default scheme of swaps. Cycles are timed on the
stock System. The peers would need hours to make enough round trips on it, so those are counted in a second run, which
is not timed and in which they get the plugin's fused force. Trips an hour are the product of the two rates.
"""

import argparse
import json
import logging
import math
import os
import tempfile
from pathlib import Path
from typing import Protocol

import numpy as np
import openmm
from openmm import app, unit
from openmmtools import cache, mcmc, multistate, states

import openmm_ptopt as pt
from benchmarks.common.harness import alternate, heading, processor, row, use_cores
from benchmarks.common.molecules import FRICTION, TIMESTEP, compact_model
from openmm_ptopt.analysis.library_logs import silenced_libraries
from openmm_ptopt.methods.flow import Flow

LADDER = pt.geometric(280, 500, 8)
STEPS = 100
CPU = openmm.Platform.getPlatform("CPU")


class Sampler(Protocol):
    def run(self, cycles: int) -> None: ...

    def paths(self) -> np.ndarray:
        """The rung of each (cycle, replica)."""


class Ours:
    def __init__(self, model: pt.Model, folder: Path, threads: int) -> None:
        options = {"dynamics": pt.Dynamics(steps_per_cycle=STEPS), "platform": "CPU", "workers": threads, "seed": 1}
        self._exchange = pt.ReplicaExchange(model, pt.Tempering(LADDER), folder, minimize=False, **options)

    def run(self, cycles: int) -> None:
        self._exchange.run(self._exchange.progress.time + cycles * STEPS * TIMESTEP)

    def paths(self) -> np.ndarray:
        return pt.Result(self._exchange.directory).mixing().paths


class OpenMM:
    def __init__(self, model: pt.Model, folder: Path, threads: int) -> None:
        integrator = openmm.LangevinMiddleIntegrator(LADDER[0], FRICTION, TIMESTEP)
        simulation = app.Simulation(model.topology, model.system, integrator, CPU, {"Threads": str(threads)})
        simulation.context.setPositions(model.positions)
        simulation.context.setVelocitiesToTemperature(LADDER[0])
        self._paths: list[list[int]] = []
        self._sampler = app.ReplicaExchangeSampler(
            [{"temperature": t * unit.kelvin} for t in LADDER], simulation, STEPS
        )
        self._sampler.reporters.append(lambda sampler: self._paths.append(list(sampler.replicaStateIndex)))

    def run(self, cycles: int) -> None:
        self._sampler.simulate(cycles)

    def paths(self) -> np.ndarray:
        return np.array(self._paths)


class OpenMMTools:
    def __init__(self, model: pt.Model, folder: Path, threads: int) -> None:
        move = mcmc.LangevinDynamicsMove(TIMESTEP * unit.picosecond, FRICTION / unit.picosecond, STEPS)
        self._sampler = multistate.ParallelTemperingSampler(
            mcmc_moves=move, number_of_iterations=math.inf, online_analysis_interval=None
        )
        contexts = cache.ContextCache(CPU, {"Threads": str(threads)}, capacity=None, time_to_live=None)
        self._sampler.energy_context_cache = self._sampler.sampler_context_cache = contexts
        self._reporter = multistate.MultiStateReporter(os.fspath(folder / "store.nc"), checkpoint_interval=25)
        state = states.ThermodynamicState(model.system, LADDER[0] * unit.kelvin)
        temperatures = {"temperatures": LADDER * unit.kelvin, "n_temperatures": len(LADDER)}
        self._sampler.create(state, states.SamplerState(model.positions), self._reporter, **temperatures)

    def run(self, cycles: int) -> None:
        self._sampler.run(cycles)

    def paths(self) -> np.ndarray:
        return np.array(self._reporter.read_replica_thermodynamic_states())


SAMPLERS = {"openmm-ptopt": Ours, "ReplicaExchangeSampler": OpenMM, "ParallelTemperingSampler": OpenMMTools}


def start(name: str, model: pt.Model, scratch: str, threads: int) -> Sampler:
    with silenced_libraries():
        return SAMPLERS[name](model, Path(tempfile.mkdtemp(dir=scratch)), threads)


def count_trips(model: pt.Model, scratch: str, cycles: int) -> dict[str, list[float]]:
    """Each sampler's round trips, and the cycles that they took."""
    fused, counts = pt.Model(model.topology, pt.fuse(model.system, model.topology)[0], model.positions), {}
    for name, kind in SAMPLERS.items():
        sampler = start(name, model if kind is Ours else fused, scratch, 1)
        sampler.run(cycles)
        counts[name] = [Flow.count(sampler.paths(), len(LADDER)).round_trips, cycles]
    return counts


def time_cycles(model: pt.Model, scratch: str, rounds: int) -> dict[str, float]:
    samplers = {name: start(name, model, scratch, 2) for name in SAMPLERS}
    cycles = {name: 50 if kind is Ours else 1 for name, kind in SAMPLERS.items()}
    sides = {name: lambda name=name: samplers[name].run(cycles[name]) for name in SAMPLERS}
    alternate(sides, 1)  # which makes the Contexts
    return {name: seconds / cycles[name] for name, seconds in alternate(sides, rounds).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trips", type=Path, help="keeps the counts of round trips for a later call")
    parser.add_argument("--cycles", type=int, default=1000, help="in which round trips are counted")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    use_cores(2)
    model = compact_model("chignolin")
    with tempfile.TemporaryDirectory() as scratch:
        known = options.trips and options.trips.exists()
        trips = json.loads(options.trips.read_text()) if known else count_trips(model, scratch, options.cycles)
        if options.trips:
            options.trips.write_text(json.dumps(trips))
        seconds = time_cycles(model, scratch, options.rounds)

    print(f"{processor()}, two cores; {len(LADDER)} replicas, {STEPS} steps a cycle; medians\n")
    heading("Sampler", "ns/day in all", "Ours / it", "Trips in 1,000 cycles", "Trips an hour", "Ours / it")
    hourly = {name: 3600 / seconds[name] * count / cycles for name, (count, cycles) in trips.items()}
    for name, (count, cycles) in trips.items():
        daily = 86.4 * len(LADDER) * STEPS * TIMESTEP / seconds[name]
        faster = seconds[name] / seconds["openmm-ptopt"], hourly["openmm-ptopt"] / max(hourly[name], 1e-9)
        rate = f"{1000 * count / cycles:.0f} ± {1000 * math.sqrt(count) / cycles:.0f}"
        row(name, f"{daily:,.0f}", f"{faster[0]:.0f}", rate, f"{hourly[name]:,.0f}", f"{faster[1]:.0f}")


if __name__ == "__main__":
    main()
