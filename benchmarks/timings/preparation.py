"""How long preparation takes, beside OpenMM's Modeller and as the molecule grows.

python -m benchmarks.timings.preparation             the timings
python -m benchmarks.timings.preparation --masses    how often dynamics blows up at 600 K, by hydrogen mass and timestep
"""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path

import openmm
from openmm import app, unit

from benchmarks.common.harness import SEQUENCES, alternate, processor
from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.engine.plugin import ReplicaLangevinIntegrator
from openmm_ptopt.model import Model

CPU = openmm.Platform.getPlatformByName("CPU")
SEGMENT = 500  # steps


def write_without_hydrogens(sequence: str, path: Path) -> int:
    """Returns the number of atoms with hydrogens."""
    model = Model.from_sequence(sequence)
    model.write_pdb(path)
    path.write_text("".join(line for line in path.read_text().splitlines(keepends=True) if line[76:78] != " H"))
    return model.topology.getNumAtoms()


def with_modeller(path: Path) -> None:
    file = app.PDBFile(str(path))
    modeller = app.Modeller(file.topology, file.positions)
    modeller.addHydrogens(platform=CPU)  # without a force field, which is its quickest way
    forcefield = app.ForceField("amber/protein.ff14SBonlysc.xml", "implicit/gbn2.xml")
    forcefield.createSystem(modeller.topology, constraints=app.HBonds, hydrogenMass=3 * unit.amu)


def timings(rounds: int) -> None:
    print(f"{processor()}; processor seconds, medians of {rounds}")
    print("residues   atoms  sequence    file  Modeller  Modeller/file  file, us/atom")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "heavy.pdb"
        for length in (10, 36, 100, 300, 1000):
            sequence = (SEQUENCES["villin"] * 28)[:length]
            atoms = write_without_hydrogens(sequence, path)
            sides = {
                "sequence": partial(Model.from_sequence, sequence),
                "file": partial(Model.from_file, path),
                "Modeller": partial(with_modeller, path),
            }
            built, read, peer = alternate(sides, rounds, time.process_time).values()
            seconds = f"{built:9.2f} {read:7.2f} {peer:9.2f}"
            print(f"{length:8} {atoms:7} {seconds} {peer / read:14.1f} {1e6 * read / atoms:14.0f}")


def blow_ups(mass: float, timestep: float, segments: int) -> int:
    """A segment that blows up is counted, and tried again with new velocities."""
    model = Model.from_sequence("SKMRTWHYPV", hydrogen_mass=mass)
    integrator = ReplicaLangevinIntegrator(600, 1, timestep, 1)
    context = openmm.Context(fuse(model.system, model.topology)[0], integrator, CPU, {"Threads": "1"})
    context.setPositions(model.positions)
    openmm.LocalEnergyMinimizer.minimize(context, 10, 200)
    positions = context.getState(positions=True).getPositions(asNumpy=True)
    context.setVelocitiesToTemperature(600, 1)
    count = 0
    for segment in range(segments):
        try:
            integrator.step(SEGMENT)
            state = context.getState(energy=True, positions=True)
            sound = abs(state.getPotentialEnergy()) < 5000 * unit.kilojoule_per_mole
        except openmm.OpenMMException:
            sound = False
        if sound:
            positions = state.getPositions(asNumpy=True)
        else:
            count += 1
            context.setPositions(positions)
            context.setVelocitiesToTemperature(600, segment + 2)
    return count


def masses(segments: int) -> None:
    print(f"Segments of {SEGMENT} steps that blew up, of {segments}")
    print("  amu  4 fs  5 fs  5.5 fs")
    for mass in (1.5, 2, 3, 4):
        counts = [blow_ups(mass, timestep, segments) for timestep in (0.004, 0.005, 0.0055)]
        print(f"{mass:5} {counts[0]:5} {counts[1]:5} {counts[2]:7}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--masses", action="store_true")
    parser.add_argument("--segments", type=int, default=160)
    arguments = parser.parse_args()
    if arguments.masses:
        masses(arguments.segments)
    else:
        timings(arguments.rounds)
