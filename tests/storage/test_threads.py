"""The netCDF library is not thread-safe, and its Python binding lets other threads run while it works."""

import subprocess
import sys
from pathlib import Path

SCRIPT = """
import shutil, sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.writer import RunWriter

def work(number):
    directory = shutil.copytree(sys.argv[1], f"{sys.argv[2]}/{number}")
    for _ in range(25):
        run = RunReader(directory)
        assert run.samples().potential_energy.min() == run.snapshot.overall_lowest.energy
        with closing(RunWriter(run)) as writer:
            assert (writer.frame(0, 0) == run.frame(0, 0)).all()
            writer.commit(run.snapshot)

with ThreadPoolExecutor(6) as pool:
    list(pool.map(work, range(6)))
print("done")
"""


def test_several_threads_may_read_and_write_runs_at_once(tmp_path):
    """In a process of its own, which the library would otherwise take down."""
    stored = Path(__file__).with_name("formats") / "2" / "repeats"
    ended = subprocess.run([sys.executable, "-c", SCRIPT, stored, tmp_path], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, "done\n"), ended.stderr
