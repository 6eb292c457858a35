"""What the parts of an analysis share, each worked out once and only when it is asked for."""

from functools import cached_property

import mdtraj
import numpy as np

from openmm_ptopt.analysis.boltzmann import Slope, boltzmann_slopes
from openmm_ptopt.analysis.clusters import Cluster, default_cutoff, find_clusters
from openmm_ptopt.analysis.frames import Frames, Picks
from openmm_ptopt.analysis.mbar import Mbar, Weights
from openmm_ptopt.analysis.mixing import Mixing, measure_mixing
from openmm_ptopt.analysis.record import Record
from openmm_ptopt.analysis.series import Estimate, jackknife
from openmm_ptopt.analysis.shapes import Shapes
from openmm_ptopt.analysis.survey import Survey, take_survey
from openmm_ptopt.analysis.thermodynamics import Thermodynamics, thermodynamics
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.matching import Reference
from openmm_ptopt.storage.molecule import Molecule
from openmm_ptopt.units import Quantity


class Study:
    def __init__(self, record: Record, reference: Molecule | None) -> None:
        self.record, self.run, self.settings = record, record.run, record.settings
        self.frames = Frames(record)
        matched = None if reference is None else Reference(self.run.molecule.topology, *reference)
        self.shapes = Shapes(self.frames.topology, matched)

    @cached_property
    def mixing(self) -> Mixing:
        return measure_mixing(self.record)

    @cached_property
    def mbar(self) -> Mbar:
        return Mbar(self.record)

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
        return boltzmann_slopes(self.record)

    @cached_property
    def clusters(self) -> list[Cluster]:
        """The leading clusters at the lowest temperature, if there is a frame and a shape."""
        if self.record.cycles == 0 or not self.shapes.has_shape:
            return []
        sites = self.shapes.sites
        return find_clusters(self.frames, self.ensemble(None, None), sites, default_cutoff(len(sites)), 10)

    @cached_property
    def survey(self) -> Survey | None:
        """None without a frame or a shape."""
        return take_survey(self.record, self.frames, self.shapes, self.clusters[0].structure) if self.clusters else None

    @cached_property
    def weighted_survey(self) -> tuple[Weights, dict[str, Floats]] | None:
        """The survey's measures of the equilibrated structures in unscaled states, with their weights."""
        survey = self.survey
        if survey is None or self.why_no_thermodynamics or not survey.equilibrated.any():
            return None
        picks = self.seated(survey.cycles[survey.equilibrated])
        measures = {name: survey.of(name, picks).ravel() for name in survey.measures}
        if self.shapes.has_reference:
            measures["folded"] = (measures["rmsd"] < self.shapes.fold_cutoff).astype(float)
        return self.weigh(picks), measures

    def surveyed_average(self, name: str, temperatures: Floats) -> Estimate | None:
        if self.weighted_survey is None or name not in self.weighted_survey[1]:
            return None
        weights, measures = self.weighted_survey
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
        wanted = self.record.temperatures[0] if temperature is None else temperature
        return self.pick(wanted, part=part or self.frames.best_part())

    def require_cycles(self) -> None:
        if self.record.cycles == 0:
            raise InputError(f"The run in {self.run.directory} has no cycle yet. Let it run (ptopt resume).")

    def seated(self, cycles: Integers) -> Picks:
        """(cycle, seat): the structures in the unscaled states."""
        return Picks(*np.broadcast_arrays(cycles[:, None], self.record.seated(cycles)))

    def weigh(self, picks: Picks) -> Weights:
        """For the seated structures of equilibrated cycles."""
        mbar = self.mbar
        if len(picks) == 0:
            raise InputError("No frame has been stored since the run equilibrated. Let it go on (ptopt resume).")
        return mbar.weigh(self.record.energy[picks.cycles, picks.replicas], picks.cycles[:, 0])

    def lowest_energy_structure(self) -> mdtraj.Trajectory:
        self.require_cycles()
        lowest = self.run.snapshot.lowest
        assert lowest is not None
        return self.frames.as_trajectory(lowest.positions[None], self.record.time(np.array([lowest.cycle])))
