"""Rings, identical chains, and water."""

import numpy as np
import pytest
from openmm import app

import openmm_ptopt as pt
from openmm_ptopt.model.molecule.matching import Reference, superposed_rmsd
from support.systems import dipeptide
from support.written_runs import Folder, Sketch, peptide, positions_of, write_arrays


def result_of(directory, model, shapes, **options):
    """A run at one temperature that shows the shapes in turn."""
    frames = np.tile(shapes, (30, 1, 1))[:, None]
    samples = Sketch(Folder(heat=0), (300,), len(frames)).simulate()[0]
    return pt.Result(write_arrays(directory, model, samples, frames, 1, **options), equilibration=0)


def relabelled(model, residue_of):
    """The same conformation, with each residue where `residue_of` it was."""
    index = {(atom.residue.index, atom.name): atom.index for atom in model.topology.atoms()}
    return positions_of(model)[[index[residue_of(residue), name] for residue, name in index]]


@pytest.mark.parametrize(
    ("sequence", "count"),
    [("cyclo(GAGAGA)", 3), ("cyclo(GAGAGV)", 1), ("cyclo(GA[D-Ala]GAA)", 1), ("AAAA", 1), ("AAG:AAG:AAG:GAA", 6)],
)
def test_the_symmetries_are_those_of_the_molecule(tmp_path, sequence, count):
    model = peptide(sequence)
    assert len(result_of(tmp_path, model, [positions_of(model)])._analysis.shapes.symmetries) == count


@pytest.mark.parametrize(("sequence", "step"), [("cyclo(GAGAGA)", 2), ("cyclo(GAGAGAGAGA)", 4), ("AVLAG:AVLAG", 5)])
def test_a_turned_ring_or_traded_chains_are_the_same_structure(tmp_path, sequence, step):
    built = peptide(sequence)
    bent = positions_of(built) + 0.012 * np.random.default_rng(1).normal(size=positions_of(built).shape)
    model, residues = pt.Model(built.topology, built.system, bent), built.topology.getNumResidues()
    shapes = [bent, relabelled(model, lambda residue: (residue + step) % residues)]
    assert superposed_rmsd(*shapes) > 0.02
    result = result_of(tmp_path, model, shapes, reference=bent)
    assert result.rmsd().max() < 1e-3
    assert np.nanmax(np.abs(result.distance_difference_map(result.trajectory(300)[1]))) < 1e-3
    assert len(result.clusters()) == len(result.clusters(cutoff=0.004)) == 1


def test_a_reference_may_list_a_ring_from_another_residue():
    ring, other = peptide("cyclo(GRGDSV)"), peptide("cyclo(DSVGRG)")
    atoms = list(ring.topology.atoms())
    matched = Reference(ring.topology, other.topology, positions_of(other))
    assert sorted(matched.atoms) == [atom.index for atom in atoms if atom.element.symbol != "H"]


def test_the_bound_fraction_and_the_cis_shares_are_reported(tmp_path):
    model = peptide("APG:APG")
    first = positions_of(model)[: model.topology.getNumAtoms() // 2]
    shapes = [np.vstack([first, first + shift]) for shift in (0.2, 3.0, 3.0, 4.0)]
    result = result_of(tmp_path / "run", model, shapes)
    assert result.average("bound", 300).value == pytest.approx(0.25)
    tables = {path.stem: path.read_text(encoding="utf-8-sig") for path in result.write_tables(tmp_path / "csv")}
    assert "Bound" in tables["temperatures"]
    assert tables["cis_bonds"].count("PRO") == 2


def test_shapes_leave_out_water_and_ions(tmp_path):
    modeller = app.Modeller(dipeptide().topology, dipeptide().positions)
    forcefield = app.ForceField("amber14-all.xml", "amber14/tip3p.xml")
    modeller.addSolvent(forcefield, boxSize=(2.0, 2.0, 2.0), ionicStrength=0.5 * app.modeller.molar)
    wet = pt.Model(modeller.topology, forcefield.createSystem(modeller.topology, app.PME, 0.9), modeller.positions)
    assert {"HOH", "NA", "CL"} < {residue.name for residue in wet.topology.residues()}
    stirred = positions_of(wet)
    stirred[22:] += 0.5
    result = result_of(tmp_path / "wet", wet, [positions_of(wet), stirred])
    dry = result_of(tmp_path / "dry", dipeptide(), [positions_of(dipeptide())])
    assert result.radius_of_gyration() == pytest.approx(dry.radius_of_gyration()[0, 0], abs=1e-5)
    assert len(result.clusters(cutoff=0.01)) == 1
