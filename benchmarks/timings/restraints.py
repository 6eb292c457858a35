"""What restraints add to a step of chignolin on one core, and what it costs to price them in other states.

Times are processor time. The sides take turns in short stretches, and each is compared with the plain one of its round.
"""

import argparse
import copy
import time
from functools import partial

import numpy as np
import openmm

import openmm_ptopt as pt
from benchmarks.common.harness import alternate, heading, processor, row, use_cores
from benchmarks.common.molecules import compact_model, plugin_context, stepping
from openmm_ptopt.engine.guides import add_guides, guide_torsions
from openmm_ptopt.engine.parameters import with_defaults
from openmm_ptopt.engine.plugin import instruction_set
from openmm_ptopt.methods.guides.ladder import parameter_names
from openmm_ptopt.model.parameters.restraint_forces import (
    confinement_force,
    distance_force,
    torsion_force,
)

TARGET = 0.05
SETS = 32


def guide_forces(model: pt.Model) -> list[openmm.Force]:
    system, torsions = copy.deepcopy(model.system), guide_torsions(model.topology, model.system).atoms
    add_guides(system, torsions)
    system = with_defaults(system, dict.fromkeys(parameter_names(len(torsions)), 0.1))
    return [copy.deepcopy(force) for force in system.getForces()[model.system.getNumForces() :]]


def cases(model: pt.Model) -> dict[str, list[openmm.Force]]:
    """Every term pulls, since one at rest is cheaper, and gently, so that the molecule stays as compact as it is."""
    system = model.system
    backbone = [atom.index for atom in model.topology.atoms() if atom.name in ("N", "CA", "C")]
    torsions = [backbone[first : first + 4] for first in range(20)]
    pairs = [(backbone[first], backbone[-1 - first]) for first in range(5)]
    halves = np.array_split(np.arange(system.getNumParticles()), 2)

    return {
        "none": [],
        "none again": [],
        "5 distances, 5 torsions and confinement": [
            distance_force(system, pairs, k=0.1, target="window", defaults={"window": 0.1}),
            torsion_force(system, torsions[:5], k=0.1, target=1.0, width=0.01),
            confinement_force(system, halves, k=0.1, radius=0.01),
        ],
        "a guide, as in a guided run": guide_forces(model),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=50, help="for each side in each round")
    parser.add_argument("--rounds", type=int, default=200)
    options = parser.parse_args()
    use_cores(1)
    model, steps, prices = compact_model("chignolin"), {}, {}
    for name, forces in cases(model).items():
        system = copy.deepcopy(model.system)
        for force in forces:
            system.addForce(force)
        fused, force = pt.fuse(system, model.topology)
        context = plugin_context(fused, model.positions)
        steps[name] = stepping(context, options.steps)
        sets = np.outer(np.arange(1, SETS + 1), np.ones(len(force.getParameterNames())))
        prices[name] = partial(force.getRestraintEnergies, context, sets)

    rounds = [alternate(steps, 1, time.process_time) for _ in range(options.rounds)]
    pricing = alternate(prices, options.rounds, time.process_time)
    print(f"{processor()}, {instruction_set()}; medians. The target is {100 * TARGET:.0f} % at most.\n")
    heading("Restraints", "Step (us)", "Added (%)", f"Pricing {SETS} sets (us)")
    for name in steps:
        step = np.median([times[name] for times in rounds]) / options.steps
        added = np.median([times[name] / times["none"] for times in rounds]) - 1
        row(name, f"{1e6 * step:.1f}", f"{100 * added:.1f}", f"{1e6 * pricing[name]:.0f}")


if __name__ == "__main__":
    main()
