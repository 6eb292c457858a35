"""What the parts of an analysis share, each worked out once and only when it is asked for."""

from functools import cached_property

import mdtraj
import numpy as np

from openmm_ptopt.analysis.mixing import Mixing, measure_mixing
from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.statistics.boltzmann import Slope, boltzmann_slopes
from openmm_ptopt.analysis.statistics.mbar import Mbar, Weights
from openmm_ptopt.analysis.statistics.series import Estimate, jackknife
from openmm_ptopt.analysis.statistics.thermodynamics import Thermodynamics, thermodynamics
from openmm_ptopt.analysis.structure.clusters import Cluster, default_cutoff, find_clusters
from openmm_ptopt.analysis.structure.frames import Frames, Picks
from openmm_ptopt.analysis.structure.measurements import Measurements, measure_frames
from openmm_ptopt.analysis.structure.shapes import Shapes
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.matching import Reference
from openmm_ptopt.storage.topology import StoredMolecule
from openmm_ptopt.units import Quantity


class RunAnalysis:
    def __init__(self, samples: RunSamples, reference: StoredMolecule | None) -> None:
        self.samples, self.run, self.settings = samples, samples.run, samples.settings
        self.frames = Frames(samples)
        matched = None if reference is None else Reference(self.run.molecule.topology, *reference)
        self.shapes = Shapes(self.frames.topology, matched)

    @cached_property
    def mixing(self) -> Mixing:
        return measure_mixing(self.samples)

    @cached_property
    def mbar(self) -> Mbar:
        return Mbar(self.samples)

    @cached_property
    def why_no_thermodynamics(self) -> str | None:
        try:
            _ = self.mbar
        except InputError as error:
            return str(error)
        return None

    @cached_property
    def thermodynamics(self) -> Thermodynamics:
        return thermodynamics(self.mbar)

    @cached_property
    def slopes(self) -> list[Slope]:
        return boltzmann_slopes(self.samples)

    @cached_property
    def clusters(self) -> list[Cluster]:
        """The leading clusters at the lowest temperature, if there is a frame and a shape."""
        if self.samples.cycles == 0 or not self.shapes.has_shape:
            return []
        sites = self.shapes.sites
        return find_clusters(self.frames, self.ensemble(None, None), sites, default_cutoff(len(sites)), 10)

    @cached_property
    def measurements(self) -> Measurements | None:
        """None without a frame or a shape."""
        return (
            measure_frames(self.samples, self.frames, self.shapes, self.clusters[0].structure)
            if self.clusters
            else None
        )

    @cached_property
    def weighted_measurements(self) -> tuple[Weights, dict[str, Floats]] | None:
        """The measures of the equilibrated structures in unscaled states, with their weights."""
        measurements = self.measurements
        if measurements is None or self.why_no_thermodynamics or not measurements.equilibrated.any():
            return None
        picks = self.seated(measurements.cycles[measurements.equilibrated])
        measures = {name: measurements.of(name, picks).ravel() for name in measurements.measures}
        if self.shapes.has_reference:
            measures["folded"] = (measures["rmsd"] < self.shapes.fold_cutoff).astype(float)
        return self.weigh(picks), measures

    def measured_average(self, name: str, temperatures: Floats) -> Estimate | None:
        if self.weighted_measurements is None or name not in self.weighted_measurements[1]:
            return None
        weights, measures = self.weighted_measurements
        return jackknife(weights.averages(measures[name][:, None], temperatures)[:, 0])

    def pick(
        self, temperature: Quantity, replica: int | None = None, part: str | None = None, stride: int = 1
    ) -> Picks:
        self.require_cycles()
        picks = self.frames.choose(temperature, replica, part, stride)
        if len(picks) == 0:
            raise InputError("No stored frame fits that choice yet. Let the run go on, or take the part 'all'.")
        return picks

    def path(self, temperature: Quantity, replica: int | None, part: str | None, stride: int) -> Picks:
        """Frames that make one trajectory."""
        if temperature is None and replica is None:
            raise InputError("Say which frames you want: give a temperature or a replica.")
        return self.pick(temperature, replica, part, stride)

    def ensemble(self, temperature: Quantity, part: str | None) -> Picks:
        """Frames to summarise: by default those at the lowest temperature that are closest to equilibrium."""
        self.require_cycles()
        wanted = self.samples.temperatures[0] if temperature is None else temperature
        return self.pick(wanted, part=part or self.frames.best_part())

    def require_cycles(self) -> None:
        if self.samples.cycles == 0:
            raise InputError(f"The run in {self.run.directory} has no cycle yet. Let it run (ptopt resume).")

    def seated(self, cycles: Integers) -> Picks:
        """(cycle, seat): the structures in the unscaled states."""
        return Picks(*np.broadcast_arrays(cycles[:, None], self.samples.seated(cycles)))

    def weigh(self, picks: Picks) -> Weights:
        """For the seated structures of equilibrated cycles."""
        mbar = self.mbar
        if len(picks) == 0:
            raise InputError("No frame has been stored since the run equilibrated. Let it go on (ptopt resume).")
        return mbar.weigh(self.samples.energy[picks.cycles, picks.replicas], picks.cycles[:, 0])

    def lowest_energy_structure(self) -> mdtraj.Trajectory:
        self.require_cycles()
        lowest = self.run.snapshot.overall_lowest
        assert lowest is not None
        return self.frames.as_trajectory(lowest.positions[None], self.samples.time(np.array([lowest.cycle])))
