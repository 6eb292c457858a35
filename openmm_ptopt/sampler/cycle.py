"""One cycle: which replicas can start it, and what is known of it as their segments end."""

from typing import Any

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.engine.segment import Outcomes
from openmm_ptopt.methods.method import Stage
from openmm_ptopt.methods.replica import Replicas, rescaled
from openmm_ptopt.methods.samples import Samples
from openmm_ptopt.methods.streams import stream
from openmm_ptopt.methods.swaps import SwapRound
from openmm_ptopt.sampler.rules import Rules


class Cycle:
    """Its tables have a row for each replica, which counts once that replica has come so far."""

    outcomes: Outcomes
    after: Replicas  # the next cycle's `before`

    def __init__(self, index: int, before: Replicas, stage: Stage, rules: Rules) -> None:
        self.index, self.before = index, before
        self.keys = stream(rules.seed, "dynamics", index).integers(2**64, size=len(before), dtype=np.uint64)
        self._stage, self._method = stage, rules.method
        self._swaps = SwapRound(stage, rules.method.grid, rules.dealing, rules.seed, index)
        self._ready: list[int] = []
        self._unstarted = self._unswapped = len(before)

    @property
    def complete(self) -> bool:
        return self._unswapped == 0

    def admit(self, replicas: Integers) -> None:
        """These are done with the cycle before."""
        self._ready += replicas.tolist()

    def next_batch(self, size: int) -> Integers | None:
        """On a GPU a batch costs the same however full it is, so only the cycle's last may be smaller."""
        size = min(size, self._unstarted)
        if not 0 < size <= len(self._ready):
            return None
        batch = np.array(self._ready[:size])
        del self._ready[:size]
        self._unstarted -= size
        return batch

    def take(self, batch: Integers, outcomes: Outcomes) -> Integers | None:
        """Take in a batch's outcomes, and return the replicas that have now had their swap, if any have."""
        if not hasattr(self, "outcomes"):
            self._make_tables(outcomes)
        self.outcomes[batch] = outcomes
        departures = self._swaps.arrive(batch, self.before, self.outcomes.energies)
        if departures is None:
            return None
        moved, after, baths = departures.replica, self.after, self._stage.states.baths
        _, after.state[moved], after.layer[moved], after.label[moved] = departures
        if len(traded := moved[self.before.state[moved] != departures.state]):
            old_baths, new_baths = baths[self.before.state[traded]], baths[after.state[traded]]
            after.velocities[traded] = rescaled(after.velocities[traded], old_baths, new_baths)
        self._unswapped -= len(moved)
        return moved

    def samples(self) -> Samples:
        states, starts, ends = self._stage.states, self.before, self.outcomes
        labels, shifts = self._stage.labels, ends.energy_shifts
        row: dict[str, Any] = {
            "potential_energy": ends.energy,
            "fragment_energy": self._fragment_energies(),
            "kinetic_energy": ends.kinetic_energy,
            "state": starts.state,
            "retries": ends.retries,
            "temperature": states.temperatures,
            "scale": states.scales,
            "fragment": states.fragments,
            "swap_probability": self._swaps.mean_probabilities(),
            "production": np.array(self._stage.production),
            "energy_shift": labels.summed_shifts(shifts) if labels and shifts is not None else shifts,
            "volume": ends.volume,
            "label": starts.label if self._method.labelled else None,
            "residue_energy": ends.residue_energies if self._method.labelled else None,
        }
        return Samples(**{name: values[np.newaxis] for name, values in row.items() if values is not None})

    def _make_tables(self, first: Outcomes) -> None:
        """The replicas share the outcomes' arrays, so a conformation is copied only once."""
        self.outcomes = ends = first.blank(len(self.before))
        state, layer, label = np.zeros((3, len(ends)), dtype=int)
        self.after = Replicas(
            ends.positions, ends.velocities, ends.energy, state, layer, self.before.repeat, label, ends.box
        )

    def _fragment_energies(self) -> Floats:
        starts, residues = self.before, self.outcomes.residue_energies
        if residues is None:
            return np.zeros(len(starts))
        return self._stage.variants.fragment_energies(self._stage.variant_of(starts), residues)
