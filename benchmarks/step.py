"""The time of a whole step on one core: the plugin against OpenMM's CPU platform, and scaled against unscaled.

Both sides run ff14SB with constrained, repartitioned hydrogens at 4 fs and 300 K, from the same compact conformation.
Extended chains would flatter the plugin, whose distant pairs are the cheap ones.
"""

import argparse
import copy
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openmm
from openmm.app.internal.customgbforces import GBSAOBC2Force

from harness import SEQUENCES, alternate, processor
from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator, instruction_set
from openmm_ptopt.model import Model

ENTRIES = {"chignolin": "1UAO.pdb", "trp-cage": "1L2Y.pdb", "villin": "1VII.pdb"}
DYNAMICS = 300.0, 1.0, 0.004  # temperature, friction, timestep
TARGETS = {"GBn2": 65, "OBC": 10}  # for trp-cage and villin


def on_one_thread(system: openmm.System, integrator: openmm.Integrator, positions: np.ndarray) -> openmm.Context:
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"), {"Threads": "1"})
    context.setPositions(positions)
    context.setVelocitiesToTemperature(DYNAMICS[0], 1)
    return context


def plugin_context(system: openmm.System, positions: np.ndarray) -> openmm.Context:
    integrator = ReplicaLangevinIntegrator(*DYNAMICS)
    integrator.setRandomKeys([1])
    return on_one_thread(system, integrator, positions)


def positions_of(context: openmm.Context) -> np.ndarray:
    return context.getState(positions=True).getPositions(asNumpy=True).value_in_unit(openmm.unit.nanometer)


def gyration_radius(positions: np.ndarray) -> float:
    return float(np.sqrt(positions.var(axis=0).sum()))


def compact_model(name: str, structures: Path | None = None) -> Model:
    """The molecule, relaxed from its PDB entry, or else squeezed from its sequence to the size of a folded protein."""
    model = Model.from_file(structures / ENTRIES[name]) if structures else Model.from_sequence(SEQUENCES[name])
    system, _ = fuse(model.system, model.topology)
    context = plugin_context(system, model.positions)
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=100)
    positions = positions_of(context) if structures else squeeze(system, positions_of(context))
    context.setPositions(positions)
    context.setVelocitiesToTemperature(DYNAMICS[0], 1)
    context.getIntegrator().step(200)
    return Model(model.topology, model.system, positions_of(context))


def squeeze(system: openmm.System, positions: np.ndarray) -> np.ndarray:
    system = copy.deepcopy(system)
    pull = openmm.CustomExternalForce("10*sqrt(x^2+y^2+z^2+0.1)")
    for atom in range(system.getNumParticles()):
        pull.addParticle(atom)
    system.addForce(pull)
    context = plugin_context(system, positions - positions.mean(axis=0))
    context.getIntegrator().setFriction(10)
    folded = 0.112 * len(positions) ** (1 / 3)  # nm, as in the PDB entries
    for _ in range(100):
        context.getIntegrator().step(100)
        if gyration_radius(positions_of(context)) < folded:
            break
    return positions_of(context)


def with_built_in_obc(model: Model) -> openmm.System:
    """The same System with GBSAOBCForce, which is the fastest GB model of OpenMM's CPU platform."""
    system = copy.deepcopy(model.system)
    system.removeForce(next(i for i, f in enumerate(system.getForces()) if isinstance(f, openmm.CustomGBForce)))
    nonbonded = next(force for force in system.getForces() if isinstance(force, openmm.NonbondedForce))
    obc = openmm.GBSAOBCForce()
    for atom, (radius, scale) in enumerate(GBSAOBC2Force.getStandardParameters(model.topology)):
        obc.addParticle(nonbonded.getParticleParameters(atom)[0], radius, scale)
    system.addForce(obc)
    return system


def seconds_per_step(
    system: openmm.System, model: Model, clock: Callable[[], float], seconds: float, rounds: int
) -> dict[str, float]:
    """Each side's median. In each round a side takes about `seconds`, starting from the model's positions."""
    fused, force = fuse(system, model.topology)
    contexts = {
        "openmm": on_one_thread(system, openmm.LangevinMiddleIntegrator(*DYNAMICS), model.positions),
        "plugin": plugin_context(fused, model.positions),
        "scaled": plugin_context(fused, model.positions),
    }
    force.setResidueScales(contexts["scaled"], np.where(np.arange(force.getNumResidues()) < 4, 0.6, 1))

    def run(side: str, steps: int) -> Callable[[], None]:
        def segment() -> None:
            contexts[side].setPositions(model.positions)
            contexts[side].setVelocitiesToTemperature(DYNAMICS[0], 1)
            contexts[side].getIntegrator().step(steps)

        return segment

    trial = alternate({side: run(side, 3) for side in contexts}, 2, clock)
    steps = {side: max(3, round(3 * seconds / trial[side])) for side in contexts}
    steps["scaled"] = steps["plugin"]
    times = alternate({side: run(side, steps[side]) for side in contexts}, rounds, clock)
    return {side: times[side] / steps[side] for side in contexts}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--molecules", nargs="+", choices=list(SEQUENCES), default=list(SEQUENCES))
    parser.add_argument("--structures", type=Path, help=f"a folder with {', '.join(ENTRIES.values())}")
    parser.add_argument("--seconds", type=float, default=0.5, help="for each side in each round")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--cpu-time", action="store_true", help="count processor time, on a busy machine")
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):  # OpenMM works on a thread of its own, even when it is given only one
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    clock = time.process_time if options.cpu_time else time.perf_counter

    print(f"{processor()}, {instruction_set()}, OpenMM {openmm.__version__}; median ms for a step\n")
    print("| Molecule | Atoms | Rg (nm) | Model | OpenMM CPU | Plugin | Ratio | Target | Scaled / unscaled |")
    print("|---" * 9 + "|")
    for name in options.molecules:
        model = compact_model(name, options.structures)
        radius = gyration_radius(model.positions.value_in_unit(openmm.unit.nanometer))
        for solvent, system in (("GBn2", model.system), ("OBC", with_built_in_obc(model))):
            step = seconds_per_step(system, model, clock, options.seconds, options.rounds)
            print(
                f"| {name} | {system.getNumParticles()} | {radius:.2f} | {solvent} "
                f"| {1000 * step['openmm']:.3g} | {1000 * step['plugin']:.3g} | {step['openmm'] / step['plugin']:.1f} "
                f"| {'' if name == 'chignolin' else TARGETS[solvent]} | {step['scaled'] / step['plugin']:.3f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
