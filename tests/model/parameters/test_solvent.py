"""GBn2 as Amber has it. benchmarks/studies/against_sander.py makes the wider comparison."""

import openmm
import pytest

from openmm_ptopt import fuse
from openmm_ptopt.model import Model
from support.pdb_text import energy, uridine

OPTIONS = {"surface_term": False, "constraints": "none"}
# sander's energies in kcal/mol (igb=8, gbsa=0, no cutoff) at the nearest minimum, with parameters from LEaP.
SANDER = {"ARG": -228.692, "CYS": -35.614, "CYM": -102.475, "ASH": -84.298, "SEP": -322.107, "TPO": -382.377}
URIDINE = -47.735


def lowest_energy(model):
    """On the plugin's force, which has to take the whole System for this to be quick, and agree with it."""
    fused, _ = fuse(model.system, model.topology)
    assert fused.getNumForces() == 1
    context = openmm.Context(fused, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(model.positions)
    openmm.LocalEnergyMinimizer.minimize(context, 0.1)
    state = context.getState(energy=True, positions=True)
    assert state.getPotentialEnergy()._value == pytest.approx(energy(model.system, state.getPositions()), abs=1e-3)
    return state.getPotentialEnergy()._value / 4.184


@pytest.mark.parametrize("name", SANDER)
def test_a_residue_has_sanders_energy(name):
    assert lowest_energy(Model.from_sequence(f"[ACE][{name}][NME]", **OPTIONS)) == pytest.approx(SANDER[name], abs=0.05)


def test_a_nucleotide_at_the_end_of_a_strand_has_sanders_energy(load):
    atoms = [line.replace("  U A", " UN A") for line in uridine()]
    assert lowest_energy(load(atoms, forcefield="amber14-all", **OPTIONS)) == pytest.approx(URIDINE, abs=0.05)


def test_the_cpu_kernel_takes_sulfurs_entries_in_the_neck_tables():
    model = Model.from_sequence("CMC[CYM]RC", disulfides="1-6")
    fused, _ = fuse(model.system, model.topology)
    context = openmm.Context(fused, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("CPU"))
    context.setPositions(model.positions)
    found = context.getState(energy=True).getPotentialEnergy()._value
    assert found == pytest.approx(energy(model.system, model.positions), abs=0.05)
