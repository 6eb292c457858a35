"""Drives OpenMM's CUDA platform on the stand-in driver in the folder given, and prints the journal as JSON."""

import ctypes
import json
import os
import sys

# The stand-ins must hold these names before OpenMM looks for the real libraries.
driver, *_ = [ctypes.CDLL(f"{sys.argv[1]}/{name}") for name in ("libcuda.so.1", "libnvrtc.so.12", "libcufft.so.11")]
driver.takeJournal.restype = ctypes.c_char_p
os.environ["OPENMM_CACHE_DIR"] = sys.argv[1]  # keeps the empty modules out of the cache of real ones


def journal():
    return [entry.split("\x1f") for entry in driver.takeJournal().decode().split("\x1e")[:-1]]


def record(model, copies, device):
    run = Copies(model, copies, device.platform, device.properties)
    run.integrator.step(1)
    runner = binding.SegmentRunner(run.context, run.force, False, True)
    runner.setMoves(for_plugin(find_moves(model.topology, model.system)))
    start = journal()
    run.force.setResidueScales(run.context, [0.5] * run.force.getNumResidues())
    run.force.setCopyParameters(run.context, [[copy] * len(run.force.getParameterNames()) for copy in range(copies)])
    run.integrator.setTemperatures([400] * copies)
    run.integrator.setRandomKeys([7] * copies)
    run.integrator.setStepSize(0.002)
    run.integrator.step(300)
    segment = journal()
    run.force.getEnergies(run.context)
    energies = journal()
    runner.run(np.zeros((2, copies, len(model.positions), 3)), [400] * copies, [7] * copies, [], 0.002, 3, [7] * copies)
    with_moves = journal()
    del run, runner
    journal()
    return {"start": start, "segment": segment, "energies": energies, "with moves": with_moves}


if __name__ == "__main__":
    import numpy as np
    import openmm

    from openmm_ptopt.engine.devices import PRECISIONS, choose_devices
    from openmm_ptopt.engine.moves.catalog import find_moves, for_plugin
    from openmm_ptopt.engine.native import binding
    from openmm_ptopt.model import Model
    from support.gpu import Copies, peptide, restrained_peptide

    records = {"devices": [device.name for device in choose_devices()]}
    for precision in PRECISIONS:
        records[precision] = record(peptide(), 1, choose_devices(precision=precision)[0])
    for constraints in ("hbonds", "allbonds"):
        for copies in (2, 20):
            records[f"{constraints} {copies}"] = record(peptide(constraints), copies, choose_devices()[1])
    records["restrained"] = record(restrained_peptide(), 20, choose_devices()[1])
    records["large"] = record(Model.from_sequence("W" * 27), 1, choose_devices()[1])
    try:
        Copies(peptide(), 1, "CUDA", {"DeviceIndex": "0,1"})
    except openmm.OpenMMException as error:
        records["two devices"] = str(error)
    json.dump(records, sys.stdout)
