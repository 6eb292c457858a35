import numpy as np
import openmm
import pytest

from openmm_ptopt.engine.fusing import fuse
from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, Stereochemistry
from support.pdb_text import assert_same, energy, hands, said, xyz

SIZES = {
    "1UAO.pdb": (10, 138),
    "1L2Y.pdb": (20, 304),
    "1L2Y.cif": (20, 304),
    "1VII.pdb": (36, 596),
    "2GB1.pdb": (56, 855),
    "1T8J.pdb": (25, 386),
    "1LE1.pdb": (13, 220),
    "1PLW.pdb": (5, 75),
    "5AWL.pdb": (10, 166),
    "1CRN.pdb": (46, 642),
    "1YRF.pdb": (35, 582),
    "2F4K.pdb": (35, 576),
}


@pytest.mark.parametrize("name", SIZES)
def test_each_entry_is_prepared_written_back_and_runs(structures, tmp_path, name):
    model = Model.from_file(structures / name, substitute="NLE" if name == "2F4K.pdb" else None)
    assert (model.topology.getNumResidues(), model.topology.getNumAtoms()) == SIZES[name]
    model.write_pdb(tmp_path / "out.pdb")
    assert_same(Model.from_file(tmp_path / "out.pdb"), model, 1e-4)

    integrator = openmm.LangevinMiddleIntegrator(300, 1, 0.004)
    integrator.setRandomNumberSeed(1)
    system, _ = fuse(model.system, model.topology)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"), {"Threads": "1"})
    context.setPositions(model.positions)
    openmm.LocalEnergyMinimizer.minimize(context, 10, 30)
    integrator.step(100)
    state = context.getState(positions=True, energy=True)
    positions, stereo = state.getPositions(asNumpy=True)._value, Stereochemistry(model.topology)
    assert state.getPotentialEnergy()._value < 0
    assert stereo.handedness(positions).tolist() == hands(model)
    assert np.array_equal(stereo.cis(positions), stereo.cis(xyz(model)))


def test_both_formats_give_the_same_molecule(structures):
    first, second = (Model.from_file(structures / name, model=7) for name in ("1L2Y.pdb", "1L2Y.cif"))
    assert_same(first, second)
    assert energy(first.system, first.positions) == energy(second.system, second.positions)


def test_the_known_energy_of_chignolin(structures):
    model = Model.from_file(structures / "1UAO.pdb", forcefield=["amber14-all.xml", "implicit/gbn2.xml"])
    assert energy(model.system, model.positions) == pytest.approx(-1150.648, abs=1e-3)


def test_numbering_is_kept(structures):
    assert [int(r.id) for r in Model.from_file(structures / "1VII.pdb").topology.residues()] == list(range(41, 77))


def test_the_d_proline_of_bba5_stays_d(structures):
    model = Model.from_file(structures / "1T8J.pdb")
    labels = Stereochemistry(model.topology).centre_labels
    assert [label for label, hand in zip(labels, hands(model), strict=True) if hand < 0] == ["CA of PRO 4"]


def test_the_disulfides_of_crambin(structures):
    bonds = Model.from_file(structures / "1CRN.pdb").topology.bonds()
    found = {(a.residue.id, b.residue.id) for a, b in bonds if a.name == b.name == "SG"}
    assert found == {("3", "40"), ("4", "32"), ("16", "26")}


def test_what_was_dropped_is_listed(structures):
    model = Model.from_file(structures / "1YRF.pdb")
    assert all(said(model, "Dropped", name) for name in ("HOH", "SO4", "ACT"))
    assert said(Model.from_file(structures / "5AWL.pdb"), "Dropped", "12 HOH")


def test_norleucine_is_refused(structures):
    with pytest.raises(InputError, match=r"NLE 65 and NLE 70.*--substitute NLE=LEU"):
        Model.from_file(structures / "2F4K.pdb")


def test_rebuilt_atoms_are_where_the_experiment_has_them(structures, tmp_path):
    """Checks the ideal geometry, and the names on prochiral centres, against an independent source."""
    whole = Model.from_file(structures / "1L2Y.pdb")
    lines = (structures / "1L2Y.pdb").read_text().splitlines()
    lost = (" O  ", " CD2", " CG2", " NH2", " CZ3", " OH ")
    kept = [line for line in lines if line[76:78] != " H" and line[12:16] not in lost]
    (tmp_path / "less.pdb").write_text("\n".join(kept))
    distances = np.linalg.norm(xyz(Model.from_file(tmp_path / "less.pdb")) - xyz(whole), axis=1)
    turning = ("HG", "HH", "H", "H2", "H3", "HZ1", "HZ2", "HZ3", "HG2", "HD1", "HD2")
    fixed = [
        a.index for a in whole.topology.atoms() if a.name not in turning and a.name[:3] not in ("HG2", "HD1", "HD2")
    ]
    assert distances[fixed].max() < 0.03
