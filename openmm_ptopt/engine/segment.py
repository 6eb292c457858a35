"""The unit of work: one replica's moves and dynamics from one round of swaps to the next.

The outcome depends on the segment alone, so any worker can run any segment, and a lost one is simply run again.
"""

from dataclasses import dataclass

from openmm_ptopt.arrays import Floats, Integers


@dataclass(frozen=True, eq=False, slots=True)
class Segment:
    replica: int
    cycle: int
    state: int
    positions: Floats
    velocities: Floats  # in step with the positions, unless the Recipe says otherwise; likewise an outcome's
    energy: float  # potential, at the start
    temperature: float  # the thermostat's
    scales: Floats | None  # for each residue; None in a run without fragments
    key: int  # of the random stream
    parameters: Floats | None = None  # (state, parameter): its own state's to run with, and all to be priced in
    pressure: float | None = None  # bar
    box: Floats | None = None  # at constant pressure


@dataclass(frozen=True, eq=False, slots=True)
class Outcome:
    positions: Floats
    velocities: Floats
    energy: float  # potential, unscaled; with parameters, where `Parameters` says
    residue_energies: Floats | None = None
    kinetic_energy: float = 0.0  # of the half-step velocities, which have no bias from the timestep
    retries: int = 0
    energy_shifts: Floats | None = None  # for each state, what its parameters add to `energy`
    box: Floats | None = None
    move_counts: Integers | None = None  # (kind, stage), in a run with moves

    @property
    def volume(self) -> float:
        """OpenMM's boxes are triangular matrices."""
        return 0.0 if self.box is None else float(self.box.diagonal().prod())
