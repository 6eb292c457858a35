"""Three short peptides with and without Monte Carlo moves: do they agree, and how much sooner do they forget?

A basin's free energy is -ln of its share of one residue's frames at one temperature. Errors are from blocks of time.
g is the statistical inefficiency at one temperature: that of each residue's largest basin, and of those the median.
"""

import argparse
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import openmm_ptopt as pt
from benchmarks.common.harness import heading, processor, row
from openmm_ptopt.analysis.statistics.series import Estimate, block_mean, independent_samples
from openmm_ptopt.engine.moves.move import KINDS
from openmm_ptopt.engine.plugin import instruction_set
from openmm_ptopt.model.molecule.geometry import dihedral
from openmm_ptopt.model.molecule.measures import split_measure
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.units import BOLTZMANN

PEPTIDES = ("ACE-Ala-Ala-NME", "ACE-Ala-Pro-NME", "cyclo(GGAGG)")
LADDER = (400.0, 500.0)
BLOCKS, LEAST_SHARE = 20, 0.1


@dataclass
class Series:
    basins: np.ndarray  # (frame, rung, residue, basin)
    energies: np.ndarray  # (frame, rung), in kT
    counts: np.ndarray | None  # (kind, stage)
    seconds: float


def basins_of(frames: np.ndarray, model: pt.Model) -> np.ndarray:
    """Right-handed helical, extended, and positive phi."""
    residues = [residue.id for residue in model.topology.residues() if residue.name not in ("ACE", "NME")]

    def angles(name: str) -> np.ndarray:
        atoms = np.array([split_measure(f"{name} {residue}", model.topology)[0] for residue in residues])
        return dihedral(*(frames[..., column, :] for column in atoms.T))

    phi, psi = angles("phi"), angles("psi")
    helical = (psi > -120) & (psi < 50)
    return np.stack([(phi < 0) & helical, (phi < 0) & ~helical, phi >= 0], axis=-1).astype(float)


def sample(model: pt.Model, moves: str, nanoseconds: float, seed: int) -> Series:
    """A frame for each cycle of 1 ps, without the first twentieth."""
    options = {"dynamics": pt.Dynamics(moves=moves), "seed": seed, "frame_interval": 1, "platform": "CPU", "workers": 1}
    with tempfile.TemporaryDirectory() as folder:
        with pt.ReplicaExchange(model, pt.Tempering(LADDER), folder, **options) as exchange:
            began = time.process_time()
            exchange.run(1000 * nanoseconds)
            seconds = time.process_time() - began
        run = RunReader(Path(folder))
        samples = run.samples(start=run.cycles // 20)
        frames = np.array(list(run.frames([(frame, slice(None)) for frame in range(run.cycles // 20, run.cycles)])))
    by_rung = np.arange(len(frames))[:, np.newaxis], np.argsort(samples.state, axis=1)
    energies, counts = samples.potential_energy[by_rung] / (BOLTZMANN * np.array(LADDER)), run.snapshot.tally.moves
    return Series(basins_of(frames[by_rung], model), energies, None if counts is None else counts.sum(axis=0), seconds)


def difference(first: np.ndarray, second: np.ndarray) -> Estimate:
    one, other = block_mean(first, BLOCKS), block_mean(second, BLOCKS)
    return Estimate(other.value - one.value, np.hypot(one.error, other.error))


def inefficiency(basins: np.ndarray, chosen: np.ndarray) -> float:
    own = [basins[:, residue, basin] for residue, basin in enumerate(chosen)]
    return float(np.median([len(each) / independent_samples(each) for each in own]))


def compare(name: str, plain: Series, moved: Series) -> None:
    for rung, temperature in enumerate(LADDER):
        basins = plain.basins[:, rung], moved.basins[:, rung]
        shares = np.mean([each.mean(axis=0) for each in basins], axis=0)
        shift, error = (each[shares > LEAST_SHARE] / shares[shares > LEAST_SHARE] for each in difference(*basins))
        worst, energy = np.argmax(abs(shift) / error), difference(plain.energies[:, rung], moved.energies[:, rung])
        row(
            f"{name}, {temperature:g} K",
            len(shift),
            f"{np.median(error):.2f}, {error.max():.2f}",
            f"{-shift[worst]:+.2f} ± {error[worst]:.2f}",
            f"{energy.value:+.2f} ± {energy.error:.2f}",
            ", ".join(f"{inefficiency(each, shares.argmax(axis=1)):.1f}" for each in basins),
            f"{moved.seconds / plain.seconds:.2f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", type=float, default=50, help="ns for each replica of each run")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    models = {name: pt.Model.from_sequence(name) for name in PEPTIDES}
    print(f"{processor()}, {instruction_set()}. Differences are in kT, with moves less without.\n")
    errors = "Their errors: median, largest", "Most significant difference"
    heading("Peptide", "Basins", *errors, "Energy difference", "g (ps): without, with", "Processor time, with/without")
    counts = {}
    for name, model in models.items():
        plain = sample(model, "none", options.time, 2 * options.seed)
        compare(name, plain, moved := sample(model, "auto", options.time, 2 * options.seed + 1))
        counts[name] = moved.counts
    print()
    heading("Accepted (%)", *KINDS[:3])
    for name, kinds in counts.items():
        assert kinds is not None
        row(name, *(f"{100 * accepted / tried:.0f}" if tried else "" for tried, _, accepted in kinds[:3]))


if __name__ == "__main__":
    main()
