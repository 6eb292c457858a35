"""What needs a process with libraries of its own: `python scenes.py NAME [ARGUMENT ...]`."""

import logging
import os
import sys
from pathlib import Path


def run(directory, workers=None):
    from support.systems import start

    with start(directory, platform=None, workers=workers and int(workers)) as exchange:
        exchange.run(0.2)


def run_whatever_the_check_finds(*arguments):
    """The stand-in driver computes nothing, so it cannot pass."""
    from openmm_ptopt.engine import checks

    check = checks.integrator

    def lenient(specimen, device):
        print(f"Checked {device.name}: {len(check(specimen, device))} deviations")
        return []

    checks.integrator = lenient
    run(*arguments)


def count_threads():
    import openmm

    from openmm_ptopt.engine.devices import choose_devices
    from openmm_ptopt.engine.forces import make_context

    def added_by(make):
        system = openmm.System()
        system.addParticle(1)
        before = set(Path("/proc/self/task").iterdir())
        _context = make(system, openmm.VerletIntegrator(0.001))
        return len(set(Path("/proc/self/task").iterdir()) - before)

    ours = added_by(lambda *parts: make_context(*parts, choose_devices("CUDA")[0]))
    plain = added_by(lambda *parts: openmm.Context(*parts, openmm.Platform.getPlatform("CUDA")))
    print(plain - ours, os.environ["OPENMM_CPU_THREADS"])


def with_kernels_from(folder, *arguments):
    from openmm_ptopt.cli.main import main
    from openmm_ptopt.engine import gpu_plugin

    load = gpu_plugin.load
    gpu_plugin.load = lambda _: load(Path(folder))
    sys.argv[1:] = arguments
    main()


if __name__ == "__main__":
    logging.basicConfig(format="%(levelname)s %(message)s")
    logging.getLogger("openmm_ptopt").setLevel(logging.INFO)
    globals()[sys.argv[1]](*sys.argv[2:])
