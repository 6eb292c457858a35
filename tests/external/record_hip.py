"""Has OpenMM's HIP platform write out the source of every kernel: `python record_hip.py LIBRARY PRECISION`."""

import os
import sys

import openmm

if __name__ == "__main__":
    library, precision = sys.argv[1:]
    os.environ["OPENMM_SAVE_TEMPS"] = "1"
    openmm.Platform.loadPluginLibrary(library)  # before the plugin looks for platforms

    from openmm_ptopt.engine.devices import choose_devices
    from openmm_ptopt.engine.moves.catalog import find_moves, for_plugin
    from openmm_ptopt.engine.native import binding
    from support.gpu import Copies, restrained_peptide

    (device,) = choose_devices("HIP", precision=precision)
    model = restrained_peptide()
    run = Copies(model, 2, device.platform, device.properties)
    run.run_segment(1)
    runner = binding.SegmentRunner(run.context, run.force, False, True)
    runner.setMoves(for_plugin(find_moves(model.topology, model.system)))
