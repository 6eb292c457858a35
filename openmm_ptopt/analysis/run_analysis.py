"""What the parts of an analysis share, each worked out once and only when it is asked for."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import mdtraj
import numpy as np

from openmm_ptopt.analysis.averages import FrameAverages
from openmm_ptopt.analysis.folds import REFERENCE, Fold, find_folds
from openmm_ptopt.analysis.mixing import Mixing, measure_mixing
from openmm_ptopt.analysis.profiles import Profiles
from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.statistics.boltzmann import Slope, boltzmann_slopes, tested_cycles
from openmm_ptopt.analysis.statistics.mbar import Mbar, kept_cycles
from openmm_ptopt.analysis.statistics.series import Estimate, block_count
from openmm_ptopt.analysis.statistics.thermodynamics import Thermodynamics, thermodynamics
from openmm_ptopt.analysis.structure.clusters import Cluster, Clustering
from openmm_ptopt.analysis.structure.coordinates import Coordinate, find_coordinates
from openmm_ptopt.analysis.structure.frames import Frames
from openmm_ptopt.analysis.structure.measurements import Measurements, measure_frames, report_measures
from openmm_ptopt.analysis.structure.metrics import Metric, choose_metric
from openmm_ptopt.analysis.structure.picks import Picks
from openmm_ptopt.analysis.structure.shapes import Shapes
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.matching import Reference
from openmm_ptopt.storage.topology import StoredMolecule

LEAST_FRAMES = 40  # in equilibrium, for any statement about how the structures change
_CLUSTERS = 10
_LEAST_CYCLES = 50  # for the test of Boltzmann's law


class RunAnalysis:
    def __init__(self, samples: RunSamples, reference: StoredMolecule | None) -> None:
        self.samples, self.run, self.settings = samples, samples.run, samples.settings
        self.frames = Frames(samples)
        matched = None if reference is None else Reference(self.run.molecule.topology, *reference)
        self.shapes = Shapes(self.frames.topology, matched, self.run.molecule.positions)

    @cached_property
    def mixing(self) -> Mixing:
        return measure_mixing(self.samples)

    @cached_property
    def slow_series(self) -> dict[str, list[Floats]]:
        """For "the energy" and "the shape", series as (time, repeat) among which the slowest motion should show."""
        series = {"the energy": [self.samples.reduced_energy(self.samples.equilibrated)]}
        if (pulls := self.samples.pulls) is not None:
            series["the energy"].append(self.samples.by_repeat(pulls))
        if measured := self.measurements:
            paths: list[Any] = [fold.members for fold in self.folds] or [measured.distances[:0, :, 0]]
            paths += self.sizes.values()
            shape = len(paths[0]), self.settings.repeats, self.settings.replicas // self.settings.repeats
            series["the shape"] = [each.reshape(shape).mean(axis=2) for each in paths]
            if self.samples.table.is_guided:  # guides make much motion that need not reach the lowest rung
                seated = (self.seat_values(each) for each in paths if len(each))
                series["the shape"] += [self.samples.by_repeat(each, self.samples.cold) for each in seated]
        return series

    @cached_property
    def blocks(self) -> int:
        """Of time, for the errors: as few as the slowest series allows."""
        energy, *others = (each.mean(axis=1) for kind in self.slow_series.values() for each in kind)
        return min(block_count(each) for each in (energy, *others) if each is energy or len(each) >= LEAST_FRAMES)

    @cached_property
    def mbar(self) -> Mbar:
        samples = self.samples
        samples.require_ensemble()
        cycles = kept_cycles(samples.equilibrated, samples.table.levels, self.blocks)
        return Mbar(cycles, samples.sampled(cycles), samples.table.levels, samples.seat_repeats, self.blocks)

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
        samples = self.samples
        if len(samples.equilibrated) < _LEAST_CYCLES or (samples.table.is_guided and self.why_no_thermodynamics):
            return []
        levels = samples.table.levels
        cycles = tested_cycles(samples.equilibrated, levels)
        if samples.table.is_listed or samples.table.is_guided:  # each sample comes with its shift to every state
            cycles = kept_cycles(cycles, levels, self.blocks)
        return boltzmann_slopes(samples.sampled(cycles), levels, samples.table.level_pairs, self.blocks)

    @cached_property
    def overlaps(self) -> Floats:
        """For each pair of neighbours in a run without fragments."""
        return self.mbar.overlaps(self.samples.table.level_of_state[self.settings.grid.pairs])

    @cached_property
    def coordinates(self) -> list[Coordinate]:
        return list(find_coordinates(self.frames.system, self.settings.bias)) if self.settings.bias else []

    @cached_property
    def profiles(self) -> Profiles | None:
        if not self.coordinates or self.why_no_thermodynamics or len(self.frames.cycles("equilibrated")) == 0:
            return None
        return Profiles(self.samples, self.frames, self.mbar, self.coordinates)

    @cached_property
    def metric(self) -> Metric | None:
        return choose_metric(self.shapes, self.frames) if self.samples.cycles else None

    @cached_property
    def clustering(self) -> Clustering | None:
        """At the lowest temperature. Among windows it serves only to count transitions, since they are biased."""
        return Clustering(self.frames, self.cold_frames, self.metric, _CLUSTERS) if self.metric else None

    @property
    def clusters(self) -> list[Cluster]:
        return self.clustering.clusters if not self.samples.table.is_biased and self.clustering else []

    @cached_property
    def cold_frames(self) -> Picks:
        """Those at the lowest temperature that are closest to equilibrium."""
        return self.frames.of_states(self.samples.cold, self.frames.cycles(self.frames.best_part()))

    @cached_property
    def measurements(self) -> Measurements | None:
        return measure_frames(self.samples, self.frames, self.shapes, self.clustering) if self.clustering else None

    @cached_property
    def measured_cycles(self) -> Integers:
        """Those in equilibrium whose frames were measured."""
        measured = self.measurements
        return measured.cycles[measured.equilibrated] if measured else np.empty(0, dtype=int)

    @cached_property
    def sizes(self) -> dict[str, Floats]:
        """The RMSD and the radius of gyration, by their names in messages, over the measured cycles."""
        measured, names = self.measurements, {"rmsd": "RMSD", "radius_of_gyration": "radius of gyration"}
        return {names[key]: each[measured.equilibrated] for key, each in measured.measures.items()} if measured else {}

    @cached_property
    def folds(self) -> list[Fold]:
        if not (self.measurements and self.clustering and len(self.measured_cycles)):
            return []
        folds = find_folds(self.measurements, self.clustering, self.shapes)
        if not self.samples.table.is_biased:
            return folds
        seen = (fold for fold in folds if fold.members.any())  # windows need not pass by the reference
        return [fold if fold.name == REFERENCE else replace(fold, name=f"biased {fold.name}") for fold in seen]

    @cached_property
    def averages(self) -> FrameAverages | None:
        """Over the measured cycles."""
        if self.why_no_thermodynamics or len(self.measured_cycles) == 0:
            return None
        return self.averages_over(self.measured_cycles)

    def averages_over(self, cycles: Integers) -> FrameAverages:
        return FrameAverages(self.samples, self.mbar, cycles, self.folds, self.measured_cycles)

    @cached_property
    def measures(self) -> dict[str, Any]:
        """All that the report averages, each as (frame, replica) over the measured cycles."""
        if not (self.averages and self.measurements):
            return {}
        measures: dict[str, Any] = {
            name: each[self.measurements.equilibrated] for name, each in self.measurements.measures.items()
        }
        if self.shapes.has_reference and "rmsd" in measures:
            measures["folded"] = measures["rmsd"] < self.shapes.fold_cutoff
        elif not self.clusters:  # so there is none to measure from
            measures.pop("rmsd", None)
        every = self.frames.of_all_replicas(self.measured_cycles)
        return measures | self.frames.measure_all(partial(report_measures, self.shapes), every)

    def measured_average(self, name: str, temperatures: Floats) -> Estimate | None:
        if self.averages is None or name not in self.measures:
            return None
        return self.averages.estimate(self.measures[name], temperatures)

    def populations(self, temperatures: Floats) -> Estimate | None:
        """(temperature, cluster), of the clusters of the lowest temperature."""
        if not (self.clusters and self.averages and self.measurements and self.clustering):
            return None
        labels = self.clustering.labels(self.measurements.distances[self.measurements.equilibrated])
        return self.averages.estimate(labels[..., np.newaxis] == np.arange(len(self.clusters)), temperatures)

    @cached_property
    def cold_populations(self) -> Estimate | None:
        return self.populations(self.samples.temperatures[0, ...]) if self.clusters else None

    def seat_values(self, paths: Floats) -> Floats:
        """(frame, seat), from (frame, replica) over the measured cycles."""
        return np.take_along_axis(paths, self.samples.seated(self.measured_cycles), axis=1)

    def lowest_energy_structure(self) -> mdtraj.Trajectory:
        self.samples.require_cycles()
        lowest = self.run.snapshot.overall_lowest
        assert lowest is not None
        time, box = self.samples.time(np.array([lowest.cycle])), None if lowest.box is None else lowest.box[None]
        return self.frames.as_trajectory(lowest.positions[None], time, box)
