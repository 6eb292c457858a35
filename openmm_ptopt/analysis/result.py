"""The one class through which a run is analysed."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import mdtraj
import numpy as np
from numpy.typing import ArrayLike

from openmm_ptopt.analysis import observables
from openmm_ptopt.analysis.export.openmmtools_store import write_store
from openmm_ptopt.analysis.export.safe_writing import checked_target
from openmm_ptopt.analysis.export.trajectories import write_frames
from openmm_ptopt.analysis.free_energies import state_free_energies
from openmm_ptopt.analysis.mixing import Mixing
from openmm_ptopt.analysis.observables import Observable, Values
from openmm_ptopt.analysis.reweighting import Target
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.run_samples import RunSamples
from openmm_ptopt.analysis.statistics.series import Estimate
from openmm_ptopt.analysis.statistics.thermodynamics import Distribution, Thermodynamics, distribution, thermodynamics
from openmm_ptopt.analysis.structure.clusters import Cluster, Clustering, closest_to_mean_distances
from openmm_ptopt.analysis.structure.frames import Measure
from openmm_ptopt.analysis.structure.metrics import Rmsd
from openmm_ptopt.analysis.verdict.checklist import judge
from openmm_ptopt.analysis.verdict.comparison import Comparison
from openmm_ptopt.analysis.verdict.findings import Verdict
from openmm_ptopt.arrays import Floats
from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, load_reference
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.storage.topology import StoredMolecule
from openmm_ptopt.units import Quantity, kelvin, nanometers, picoseconds, whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Location = str | PathLike[str]


class Result:
    """A run, finished or in progress, as it was when this object was made. Units are K, ps, nm and kJ/mol.

    Args:
        reference: a structure file, a PDB ID, a Model or an mdtraj frame, in place of the run's own reference.
        equilibration: the time from the start of the run to leave out of averages. By default it is detected.

    Methods that give a value for each frame choose the frames alike:
        temperature: the frames of the unscaled states at this temperature of the ladder, whichever replica had them.
            Among Hamiltonians these are the states with the first one's parameters, and among windows there are none.
            A guided run has them at its lowest temperature only.
        state: the frames of this state, with its bias or its scaled fragment.
        replica: the frames of this replica. With none of the three, the values of all frames come as (frame, replica).
        part: "production", "equilibrated" (production after the transient) or "all". The default is production for a
            temperature or a state, and otherwise all.
        stride: every so many stored frames.
    """

    def __init__(
        self,
        directory: Location,
        *,
        reference: Model | mdtraj.Trajectory | Location | None = None,
        equilibration: Quantity = None,
    ) -> None:
        run = RunReader(directory)
        skipped = None if equilibration is None else picoseconds(equilibration, "equilibration")
        if skipped is not None and skipped < 0:
            raise InputError(f"equilibration must not be negative, but it is {equilibration}.")
        self._analysis = RunAnalysis(
            RunSamples(run, skipped), run.reference if reference is None else StoredMolecule(*load_reference(reference))
        )

    def __repr__(self) -> str:
        return f"Result({str(self.directory)!r})"

    def _repr_html_(self) -> str:
        from openmm_ptopt.analysis.report.summary import summary_html

        return summary_html(self._analysis)

    @property
    def directory(self) -> Path:
        return self._analysis.run.directory

    @property
    def temperatures(self) -> Floats:
        """Those that averages are for by default: the latest ladder, or the lowest rung of a fragment run."""
        return self._analysis.samples.temperatures.copy()

    @property
    def equilibration(self) -> float:
        """The time from the start that averages leave out: tuning and the transient."""
        samples = self._analysis.samples
        samples.require_ensemble()
        return float(samples.equilibrated[0] * samples.settings.cycle_time)

    @property
    def lowest_energy(self) -> float:
        """The lowest unscaled energy at the end of any cycle: that of `lowest_energy_structure`."""
        self._analysis.samples.require_cycles()
        return float(self._analysis.samples.energy.min())

    def verdict(self, *, compare: Self | Location | None = None) -> Verdict:
        """Whether the run has converged, and what to do if not. `compare` is a run from another start."""
        return judge(self._analysis, self._comparison(compare))

    def mixing(self) -> Mixing:
        """Acceptance, round trips, f(T), the diffusivity, the replicas' paths, and the ladder's history."""
        return self._analysis.mixing

    def tuning(self) -> list[dict[str, Any]]:
        """For each round of tuning: its ladder, what was measured on it, the next ladder and the diagnostics."""
        return [copy.deepcopy(note) for note in self._analysis.run.notes if note["kind"] == "tuning_round"]

    def cycle_energies(self) -> Floats:
        """(cycle, replica): the unscaled energy at the end of every cycle. `mixing` has their times and states."""
        return self._analysis.samples.energy.copy()

    def overlap(self, first: Quantity, second: Quantity) -> float:
        """The integral of the smaller of the energy distributions at two temperatures in range, by MBAR."""
        pair = self._in_range([first, second])
        return float(np.minimum(*map(self._analysis.mbar.weights.at, pair)).sum())

    def thermodynamics(self, temperatures: Quantity = None) -> Thermodynamics:
        """Free energy, energy, heat capacity and melting temperature by MBAR; by default on a fine grid."""
        if temperatures is None:
            return self._analysis.thermodynamics
        return thermodynamics(self._analysis.mbar, self._in_range(temperatures))

    def state_free_energies(self) -> Estimate:
        """The free energy of each state by MBAR, in its own kT and less that of the first."""
        return state_free_energies(self._analysis)

    def average(
        self, observable: Observable, temperatures: Quantity = None, *, parameters: Values | None = None
    ) -> Estimate:
        """The MBAR average at one temperature in range or at several; by default at `self.temperatures`.

        An observable is a function from an mdtraj.Trajectory to a value for each frame; or an array (frame, replica);
        or "potential_energy", "volume", "rmsd", "radius_of_gyration", "native_contacts", "helix", "strand", "bound" or
        the name of a coordinate of windows.

        `parameters` are values of Context parameters, or the "pressure", to weigh the samples to. The rest are as in
        the first state. Without any, the bias of windows is left out.
        """
        return observables.average(self._analysis, observable, temperatures, parameters)

    def folded_fraction(self, temperatures: Quantity = None, *, cutoff: Quantity = None) -> Estimate:
        """The share within the RMSD `cutoff` of the reference: 0.2 nm for ten residues, and more for longer chains."""
        limit = None if cutoff is None else nanometers.positive(cutoff, "cutoff")
        return observables.folded_fraction(self._analysis, temperatures, limit)

    def populations(self, temperatures: Quantity = None) -> Estimate:
        """The MBAR share of each of `clusters()`, along the last axis; by default at the lowest temperature."""
        analysis = self._analysis
        wanted = self._in_range(self.temperatures[0] if temperatures is None else temperatures)
        if analysis.samples.table.is_biased:
            raise InputError("Windows have no unbiased frames to cluster. Define a fold yourself, and use average.")
        if (estimate := analysis.populations(wanted)) is None:
            raise InputError("Populations need a molecule that has a shape, and a frame in equilibrium.")
        return estimate

    def distribution(
        self,
        x: Observable,
        y: Observable | None = None,
        *,
        temperature: Quantity,
        bins: int | Sequence[Any] = 40,
        parameters: Values | None = None,
    ) -> Distribution:
        """The probability density and the free-energy surface of one or two observables, by MBAR.

        `bins` is a count, or edges, or a list with one of these for each observable. `parameters` are those of
        `average`. Of a run of windows, the free energy along a coordinate is its potential of mean force.
        """
        analysis = self._analysis
        wanted = analysis.mbar.check_range(np.array(kelvin.positive(temperature, "temperature")))
        chosen, target = [x] if y is None else [x, y], Target(analysis, parameters)
        weights, variables = observables.evaluate(analysis, chosen, wanted, target)
        if any(values.size != len(values) for values in variables):
            raise InputError("A distribution needs observables that give a single number for each frame.")
        flat = [values.ravel() for values in variables]
        if biased := analysis.samples.table.is_biased:  # windows are joined by their overlap, not by transitions
            weights = replace(weights, folds=())
        return distribution(weights, flat, float(wanted), bins, whole=biased)

    def trajectory(
        self,
        temperature: Quantity = None,
        *,
        replica: int | None = None,
        state: int | None = None,
        part: str | None = None,
        stride: int = 1,
        atoms: str | ArrayLike | None = None,
    ) -> mdtraj.Trajectory:
        """The frames of a temperature, a state or a replica. `atoms` is a selection for mdtraj, or indices."""
        picks = self._analysis.frames.path(temperature, replica, part, stride, state)
        selection = self._analysis.frames.select(atoms)
        return mdtraj.join([chunk.atom_slice(selection) for chunk in self._analysis.frames.stream(picks)], False)

    def times(
        self,
        temperature: Quantity = None,
        *,
        replica: int | None = None,
        state: int | None = None,
        part: str | None = None,
        stride: int = 1,
    ) -> Floats:
        """When each frame was taken."""
        return self._analysis.samples.time(self._analysis.frames.pick(temperature, replica, part, stride, state).cycles)

    def potential_energy(
        self,
        temperature: Quantity = None,
        *,
        replica: int | None = None,
        state: int | None = None,
        part: str | None = None,
        stride: int = 1,
    ) -> Floats:
        """The unscaled energy of each frame."""
        picks = self._analysis.frames.pick(temperature, replica, part, stride, state)
        return self._analysis.samples.energy[picks.cycles, picks.replicas]

    def rmsd(
        self,
        temperature: Quantity = None,
        *,
        replica: int | None = None,
        state: int | None = None,
        part: str | None = None,
        stride: int = 1,
    ) -> Floats:
        """The C-alpha RMSD of each frame from the reference."""
        return self._measure(self._analysis.shapes.rmsd, temperature, replica, part, stride, state)

    def radius_of_gyration(
        self,
        temperature: Quantity = None,
        *,
        replica: int | None = None,
        state: int | None = None,
        part: str | None = None,
        stride: int = 1,
    ) -> Floats:
        """The mass-weighted radius of gyration of each frame."""
        return self._measure(self._analysis.shapes.radius_of_gyration, temperature, replica, part, stride, state)

    def native_contacts(
        self,
        temperature: Quantity = None,
        *,
        replica: int | None = None,
        state: int | None = None,
        part: str | None = None,
        stride: int = 1,
    ) -> Floats:
        """The share of the reference's heavy-atom contacts in each frame (Best, Hummer and Eaton's Q)."""
        return self._measure(self._analysis.shapes.native_contacts, temperature, replica, part, stride, state)

    def secondary_structure(
        self,
        temperature: Quantity = None,
        *,
        replica: int | None = None,
        state: int | None = None,
        part: str | None = None,
        stride: int = 1,
    ) -> Any:
        """DSSP for each frame and residue: "H" helix, "E" strand, "C" coil, and "NA" for caps and ligands."""
        return self._measure(self._analysis.shapes.secondary_structure, temperature, replica, part, stride, state)

    def clusters(
        self,
        temperature: Quantity = None,
        *,
        state: int | None = None,
        part: str | None = None,
        cutoff: Quantity = None,
        count: int = 10,
    ) -> list[Cluster]:
        """Up to `count` clusters, largest first; by default of the coldest equilibrated frames.

        With a `cutoff` they are by C-alpha RMSD. Without, so are they for all but the smallest molecules and rings.
        """
        analysis = self._analysis
        picks, limit = (
            analysis.frames.ensemble(temperature, part, state),
            None if cutoff is None else nanometers.positive(cutoff, "cutoff"),
        )
        if analysis.metric is None or (limit and not analysis.shapes.has_shape):
            raise InputError("Clusters need a molecule of at least three heavy atoms.")
        metric = Rmsd.of(analysis.shapes, limit) if limit else analysis.metric
        clusters = Clustering(analysis.frames, picks, metric, whole_number(count, "count")).clusters
        # By default a trajectory has the transient too, and `members` has to index that.
        skips_transient = part is None and analysis.frames.best_part() == "equilibrated"
        listed = analysis.frames.ensemble(temperature, "production", state) if skips_transient else picks
        shift = int(np.searchsorted(listed.cycles, picks.cycles[0]))
        return [replace(cluster, members=cluster.members + shift) for cluster in clusters]

    def representative(
        self, temperature: Quantity = None, *, state: int | None = None, part: str | None = None
    ) -> mdtraj.Trajectory:
        """The frame closest to the ensemble's mean C-alpha distance matrix. The frames are those of `clusters`."""
        analysis = self._analysis
        picks = analysis.frames.ensemble(temperature, part, state)
        return closest_to_mean_distances(analysis.frames, picks, analysis.shapes.sites)

    def lowest_energy_structure(self) -> mdtraj.Trajectory:
        """The structure of lowest unscaled energy at the end of any cycle, whether or not that has a frame."""
        return self._analysis.lowest_energy_structure()

    def distance_difference_map(self, structure: mdtraj.Trajectory | None = None) -> Floats:
        """(residue, residue): C-beta distances less the reference's; by default of the lowest-energy structure."""
        structure = self.lowest_energy_structure() if structure is None else structure
        if not isinstance(structure, mdtraj.Trajectory) or structure.xyz.shape != (1, self._analysis.settings.atoms, 3):
            raise InputError("The structure must be one frame with all the atoms, such as a cluster's structure.")
        return self._analysis.shapes.distance_differences(structure.xyz[0])

    def export(
        self,
        path: Location,
        *,
        temperature: Quantity = None,
        replica: int | None = None,
        state: int | None = None,
        part: str | None = None,
        stride: int = 1,
        atoms: str | ArrayLike | None = None,
        align: bool = False,
    ) -> list[Path]:
        """Write `trajectory` as .dcd, .xtc, .pdb or Amber .nc, with NAME_topology.pdb. Returns the files.

        `align` superposes the frames on the reference, or else on the first of them.
        """
        target, analysis = checked_target(path), self._analysis
        picks = analysis.frames.path(temperature, replica, part, stride, state)
        return write_frames(analysis, target, picks, analysis.frames.select(atoms), align)

    def export_openmmtools(self, path: Location) -> list[Path]:
        """Write the production for openmmtools' MultiStateReporter. Returns the two files."""
        return write_store(self._analysis, checked_target(path))

    def report(self, path: Location | None = None, *, compare: Self | Location | None = None) -> Path:
        """Write the report, by default as report.html in the run directory, and return its path.

        top_cluster.pdb and lowest_energy.pdb are written too: into the run directory, unless `path` is given.
        """
        from openmm_ptopt.analysis.report.page import write_report

        target = None if path is None else checked_target(path)
        if target and target.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"The report is a web page, so {target} must end in .html.")
        return write_report(self._analysis, target, self._comparison(compare))

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures by name, and an "overview" of the main ones."""
        from openmm_ptopt.analysis.report.figures import make_figures

        return make_figures(self._analysis)

    def write_figures(self, directory: Location) -> list[Path]:
        """Write the figures as NAME.png, and return the files."""
        from openmm_ptopt.analysis.report.figures import write_figures

        return write_figures(self._analysis, directory)

    def write_tables(self, directory: Location) -> list[Path]:
        """Write the report's tables as NAME.csv, and return the files."""
        from openmm_ptopt.analysis.report.tables import write_tables

        return write_tables(self._analysis, directory)

    def _measure(self, measure: Measure, *choice: Any) -> Any:
        return self._analysis.frames.measure(measure, self._analysis.frames.pick(*choice))

    def _in_range(self, temperatures: Quantity) -> Floats:
        """States with other parameters may reach temperatures at which their samples say nothing of the first's."""
        mbar = self._analysis.mbar
        wanted = mbar.check_range(observables.as_temperatures(temperatures, self.temperatures))
        Target(self._analysis, None).weigh(mbar.weights, mbar.cycles, wanted)
        return wanted

    def _comparison(self, other: Self | Location | None) -> Comparison | None:
        if other is None:
            return None
        return Comparison(self._analysis, (other if isinstance(other, Result) else Result(other))._analysis)
