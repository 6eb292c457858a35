"""A few of a run's forces, evaluated on its stored frames."""

import copy
from collections.abc import Collection, Iterator

import mdtraj
import numpy as np
import openmm
from openmm.app.internal.unitcell import reducePeriodicBoxVectors


class Evaluator:
    """`system` is a copy that has only the forces with the given indices."""

    def __init__(self, system: openmm.System, forces: Collection[int]) -> None:
        self.system = copy.deepcopy(system)
        for index in sorted(set(range(system.getNumForces())) - set(forces), reverse=True):
            self.system.removeForce(index)
        platform = openmm.Platform.getPlatform("Reference")
        self._context = openmm.Context(self.system, openmm.VerletIntegrator(0.001), platform)

    def visit(self, frames: mdtraj.Trajectory) -> Iterator[openmm.Context]:
        """The Context at each frame in turn."""
        boxes = frames.unitcell_vectors
        for index, positions in enumerate(frames.xyz.astype(float)):
            if boxes is not None:  # rounding may have left a box just outside its reduced form
                self._context.setPeriodicBoxVectors(*reducePeriodicBoxVectors(np.tril(boxes[index]).tolist()))
            self._context.setPositions(positions)
            yield self._context
