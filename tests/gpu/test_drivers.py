"""Drivers that are old, exclusive or out of reach. OpenMM's CUDA platform is real, and its driver a stand-in."""

import re
import subprocess
from pathlib import Path

import openmm
import pytest

from openmm_ptopt.engine import context_creation, fallback
from openmm_ptopt.engine.devices import Device
from openmm_ptopt.errors import InputError
from openmm_ptopt.storage.reader import RunReader
from support.gpu import in_process_of_its_own
from support.systems import DIPEPTIDE

SCENES = Path(__file__).with_name("scenes.py")
PTOPT = ("-m", "openmm_ptopt")
DRIVER_535 = {"STANDIN_CUDA_VERSION": "12020"}
EXCLUSIVE = {"STANDIN_EXCLUSIVE": "1"}
PIN = "pip install 'nvidia-cuda-nvrtc-cu12<12.3'"


@pytest.fixture
def python(standin_driver, tmp_path):
    """Runs Python on a machine with two stand-in GPUs and no OpenCL device."""
    (tmp_path / "empty").mkdir()
    machine = {"LD_LIBRARY_PATH": standin_driver, "OPENMM_CACHE_DIR": tmp_path, "OCL_ICD_VENDORS": tmp_path / "empty"}
    return lambda *arguments, **variables: in_process_of_its_own(*arguments, **machine, **variables)


def test_a_driver_that_refuses_the_ptx_leads_to_a_run_elsewhere_and_the_remedy(python, tmp_path):
    status, log = python(SCENES, "run", tmp_path / "run", **DRIVER_535)
    assert status == 0, log
    (warning,) = re.findall("^WARNING.*", log, re.MULTILINE)
    assert re.search(f"Using CPU, not CUDA.*UNSUPPORTED_PTX_VERSION.*CUDA 12.2 at most.*{PIN}$", warning)
    assert RunReader(tmp_path / "run").cycles == 5


@pytest.mark.parametrize("choice", [("--platform", "CUDA"), ("--devices", "1")])
def test_what_the_user_named_is_not_replaced(python, tmp_path, choice):
    status, log = python(*PTOPT, "run", DIPEPTIDE, "--out", tmp_path / "run", "--time", "1ps", *choice, **DRIVER_535)
    assert status == 2
    assert log.endswith(f"{PIN}\n")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("driver", "installed", "advice"),
    [
        ((13, 0), [13], "Run: pip install 'nvidia-cuda-nvrtc<13.1'"),
        ((12, 4), [13], r"uninstall -y OpenMM-CUDA-13 && pip install 'openmm\[cuda12\]==8.*-cu12<12.5'"),
        ((12, 2), [], "conda install .*'cuda-version<=12.2'"),
        ((11, 8), [12], "Update the driver"),
    ],
)
def test_the_remedy_fits_the_driver_and_the_install(monkeypatch, driver, installed, advice):
    monkeypatch.setattr(context_creation, "cuda_driver_version", lambda: driver)
    monkeypatch.setattr(
        context_creation, "installed_version", lambda name: "8" if int(name[-2:]) in installed else "not installed"
    )
    with pytest.raises(InputError, match=advice), context_creation.opening(Device("CUDA", {}, "a card", batches=True)):
        raise openmm.OpenMMException("Error loading CUDA module: CUDA_ERROR_UNSUPPORTED_PTX_VERSION (222)")


def test_the_benchmark_holds_one_context_at_a_time(python):
    flags = ["--copies", "1,2", "--duration", "0.001s", "--solvent", "obc2"]
    status, log = python(*PTOPT, "benchmark", DIPEPTIDE, *flags, **EXCLUSIVE)
    assert status == 0, log
    assert (
        re.findall(r"^(OpenMM|ptopt) +(\d)", log, re.MULTILINE) == [("OpenMM", "1"), ("ptopt", "1"), ("ptopt", "2")] * 2
    )


def test_a_run_checks_every_gpu_and_holds_one_context_on_each(python, tmp_path):
    status, log = python(SCENES, "run_whatever_the_check_finds", tmp_path / "run", **EXCLUSIVE)
    assert status == 0, log
    assert re.findall(r"Checked CUDA device (\d)", log) == ["0", "1"]
    assert "WARNING" not in log
    assert RunReader(tmp_path / "run").cycles == 5


def test_two_workers_on_an_exclusive_gpu_are_told_why_not(python, tmp_path):
    status, log = python(SCENES, "run_whatever_the_check_finds", tmp_path / "run", 4, **EXCLUSIVE)
    assert status != 0
    assert re.search("device 0.*exclusive compute mode.*no more workers and ranks than there are GPUs", log)
    assert not (tmp_path / "run").exists()


def test_a_gpu_context_has_a_pool_of_one_thread(python):
    """With the variable, OpenMM sizes its pools as on a node of 128 cores."""
    assert python(SCENES, "count_threads", OPENMM_CPU_THREADS=128) == (0, "127 128\n")


def test_rocm_off_the_loaders_path_is_a_warning_with_the_failure(compiler, tmp_path):
    plugins = tmp_path / "plugins"
    plugins.mkdir()
    (plugins / "libOpenMMCPU.so").symlink_to(Path(openmm.version.openmm_library_path, "plugins", "libOpenMMCPU.so"))
    for library, *needs in (["libhiprtc.so"], ["plugins/libOpenMMHIP.so", "-Wl,--no-as-needed", "-L.", "-lhiprtc"]):
        subprocess.run([compiler, "-shared", "-o", library, "-xc", "/dev/null", *needs], cwd=tmp_path, check=True)
    status, log = in_process_of_its_own(SCENES, "run", tmp_path / "run", OPENMM_PLUGIN_DIR=plugins)
    assert status == 0, log
    assert re.search("WARNING Using CPU, not HIP.*libhiprtc.so: cannot open.*LD_LIBRARY_PATH", log)


@pytest.mark.parametrize(("card", "visible", "warned"), [(True, "0", True), (False, "0", False), (True, "", False)])
def test_a_missing_nvidia_driver_matters_only_beside_a_card_that_is_wanted(
    monkeypatch, tmp_path, card, visible, warned
):
    failures = {"CUDA": "libcuda.so.1: cannot open shared object file", "HIP": ""}
    monkeypatch.setattr(fallback, "load_failure", failures.get)
    monkeypatch.setattr(fallback, "_NVIDIA_DRIVER", tmp_path if card else tmp_path / "absent")
    monkeypatch.setattr("openmm_ptopt.engine.devices._listed", lambda _: [])
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    assert ("libcuda.so.1" in fallback.usable_devices()[0].caveat) == warned
    assert fallback.usable_devices("CPU")[0].caveat == ""
