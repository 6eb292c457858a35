"""Fragment runs of real molecules, from Python and from the command line."""

import numpy as np
import openmm
import pytest

import openmm_ptopt as pt
from openmm_ptopt.methods.fragments import FragmentTempering
from openmm_ptopt.storage.reader import RunReader
from support.commands import ptopt
from support.gpu import require_opencl
from support.statistics import by_state, mean_and_error
from support.systems import assert_same_run, dipeptide, particles_in, with_force

LADDER = [300, 420, 600]


def begin(directory, method, model=None, **options):
    """Cycles last 0.04 ps."""
    defaults = {"seed": 5, "platform": "CPU", "workers": 1, "frame_interval": 0.04}
    defaults["dynamics"] = pt.Dynamics(steps_per_cycle=10)
    return pt.ReplicaExchange(model or dipeptide(), method, directory, **defaults | options)


def finished(directory, method, time, model=None, **options):
    with begin(directory, method, model, **options) as exchange:
        exchange.run(time)
    return RunReader(directory)


def adaptive():
    """Visits of 4 cycles after 2 of settling, and new lengths after every third."""
    return FragmentTempering(LADDER, [1, 2], adaptive=True, adapt_period=3, hold_time=0.16, settling_time=0.08)


def restraint():
    force = openmm.CustomExternalForce("50*(x^2+y^2+z^2)")
    force.addParticle(4)
    force.setName("Anchor")
    return force


@pytest.mark.slow
def test_the_whole_molecule_as_a_fragment_has_the_energies_of_plain_tempering(tmp_path):
    def moments(name, method):
        options = {"dynamics": pt.Dynamics(steps_per_cycle=50, friction=5), "frame_interval": 100}
        samples = finished(tmp_path / name, method, 250, seed=len(name), **options).samples(50)
        energies = by_state(samples.potential_energy, samples.state, 3)[..., 0]
        return mean_and_error(np.hstack([energies, (energies - energies.mean(axis=0)) ** 2]))

    def distance(one, other):
        return np.max(np.abs(one[0] - other[0]) / np.hypot(one[1], other[1]))

    plain = moments("plain", pt.Tempering(LADDER))
    assert distance(plain, moments("all", FragmentTempering(LADDER, 3, terms="all"))) < 4.5
    # With cold bonds and angles the energies do differ, which shows that the comparison can tell.
    assert distance(plain, moments("soft", FragmentTempering(LADDER, 3, terms="soft"))) > 10


def test_a_resume_changes_no_bit_wherever_in_the_period_it_falls(tmp_path):
    whole = finished(tmp_path / "whole", adaptive(), 2.4)
    finished(tmp_path / "parts", adaptive(), 0.04)
    for cycles in (4, 5, 9, 16, 23, 60):
        with pt.ReplicaExchange.resume(tmp_path / "parts", platform="CPU", workers=2) as exchange:
            exchange.run(0.04 * cycles)
    assert_same_run(tmp_path / "whole", tmp_path / "parts")
    assert RunReader(tmp_path / "parts").notes == whole.notes
    assert len(whole.notes) > 3 and not whole.samples().production.all()


def test_analysis_sees_the_unscaled_states_of_production_only(tmp_path):
    samples = finished(tmp_path / "run", adaptive(), 2.4).samples()
    result = pt.Result(tmp_path / "run")
    assert len(result.trajectory(temperature=300)) == 2 * samples.production.sum()
    with pytest.raises(pt.InputError):
        result.trajectory(temperature=420)


def test_a_restraint_that_is_named_stays_unscaled_and_counts_in_the_energy(tmp_path):
    model = with_force(dipeptide(), restraint())
    run = finished(tmp_path / "run", FragmentTempering(LADDER, 3, terms="all", unscaled="Anchor"), 0.2, model)
    samples = run.samples()
    held = [50 * np.sum(run.frame(4, replica)[4] ** 2) for replica in range(3)]
    np.testing.assert_allclose(samples.potential_energy[4] - samples.fragment_energy[4], held, atol=2e-3)
    assert max(held) > 0.02


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (dipeptide, {"lengths": [2, 4]}, "4 residues is longer than the chain"),
        (dipeptide, {"lengths": 3, "region": "1-2"}, "longer than the region"),
        (dipeptide, {"fragment": "1-9"}, "residue 9, which is not there"),
        (lambda: with_force(dipeptide(), restraint()), {"lengths": 2}, "cannot scale the force Anchor"),
        (lambda: with_force(dipeptide(), restraint()), {"lengths": 2, "unscaled": "Other"}, "no such force.*Anchor"),
        (lambda: particles_in("x^2+y^2+z^2"), {"lengths": 2}, "cannot be scaled in this System"),
    ],
)
def test_a_refusal_comes_before_anything_is_written(tmp_path, model, options, message):
    with pytest.raises(pt.InputError, match=message):
        begin(tmp_path / "runs" / "run", FragmentTempering(LADDER, **options), model())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fragment-lengths", "2,1"], "must increase"),
        (["--fragment-lengths", "2,9"], "longer than the chain"),
        (["--fragment", "1-2", "--fragment-lengths", "2"], "does not apply"),
        (["--fragment-lengths", "2", "--adaptive"], "a short and a long"),
    ],
)
def test_the_command_line_refuses_in_one_message(tmp_path, flags, message):
    ended = ptopt("run", "ACE-Ala-NME", "--out", tmp_path / "run", "--time", "1ps", *flags)
    assert ended.returncode == 2 and message in ended.stderr
    assert not list(tmp_path.iterdir())


def test_status_shows_a_fixed_loop_in_the_files_numbering(tmp_path):
    model = pt.Model.from_sequence("GAVSG")
    for residue, (number, code) in zip(
        model.topology.residues(), [(41, ""), (42, ""), (42, "A"), (43, ""), (47, "")], strict=True
    ):
        residue.id, residue.insertionCode = str(number), code
    finished(tmp_path / "run", FragmentTempering(LADDER, fragment=["42A", "A:42-43"]), 0.16, model)
    lines = ptopt("status", tmp_path / "run").stdout
    assert lines.count("VAL A:42A to VAL A:42A, length 1") == lines.count("ALA A:42 to SER A:43, length 3") == 3


def test_opencl_follows_the_cpu(tmp_path):
    """Both draw the same noise, so for a few cycles they make the same moves and swaps."""
    require_opencl()
    cpu, gpu = (finished(tmp_path / name, adaptive(), 0.32, platform=name).samples() for name in ("CPU", "OpenCL"))
    assert len(np.unique(cpu.state, axis=0)) > 1
    np.testing.assert_array_equal(gpu.state, cpu.state)
    np.testing.assert_array_equal(gpu.fragment, cpu.fragment)
    np.testing.assert_allclose(gpu.fragment_energy, cpu.fragment_energy, atol=0.1)
    np.testing.assert_allclose(gpu.swap_probability, cpu.swap_probability, atol=0.02)
