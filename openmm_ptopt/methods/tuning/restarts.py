"""Starting a round from stored conformations, so that it begins near the equilibrium of its new ladder."""

import numpy as np

from openmm_ptopt.arrays import Floats
from openmm_ptopt.methods.method import Situation
from openmm_ptopt.methods.replica import Restart
from openmm_ptopt.methods.streams import stream
from openmm_ptopt.methods.tuning.density import DensityOfStates
from openmm_ptopt.units import BOLTZMANN

_LEAST_FRAMES = 4  # with fewer, the replicas as they are make a better start than copies of a few
_MOST_FRAMES = 256
_MOST_CANDIDATES = 100_000


def boltzmann_restarts(
    density: DensityOfStates, ladder: Floats, since: int, situation: Situation
) -> dict[int, Restart]:
    """New positions for each replica, from its own repeat's frames since that cycle, which must be on one ladder."""
    history, count = situation.history, len(situation.replicas)
    cycles = history.frame_cycles()
    frames = np.flatnonzero((cycles >= since) & (cycles < situation.cycle))
    if len(frames) < _LEAST_FRAMES:
        return {}
    limit = np.clip(_MOST_CANDIDATES // count, _LEAST_FRAMES, _MOST_FRAMES)
    frames = frames[:: -(-len(frames) // limit)]
    rows = [history.samples(cycle, cycle + 1) for cycle in cycles[frames].tolist()]
    energy = np.concatenate([row.enthalpy(situation.pressure)[0] for row in rows]) - density.origin
    # The candidates come from an even mixture of the old temperatures, which their weights must undo.
    log_mixture = np.full(len(energy), -np.inf)
    for old in rows[0].temperature[0]:
        log_mixture = np.logaddexp(log_mixture, -energy / (BOLTZMANN * old) - density.log_partition(old))
    random = stream(situation.seed, "restarts", situation.cycle)
    states, repeats = situation.replicas.state, situation.replicas.repeat
    restarts = {}
    for repeat in range(repeats[-1] + 1):
        candidates = np.flatnonzero(np.tile(repeats == repeat, len(rows)))
        for state, temperature in enumerate(ladder):
            exponents = (-energy / (BOLTZMANN * temperature) - log_mixture)[candidates]
            weights = np.exp(exponents - exponents.max())
            replicas = np.flatnonzero((states == state) & (repeats == repeat)).tolist()
            picks = random.choice(candidates, len(replicas), p=weights / weights.sum()).tolist()
            for replica, pick in zip(replicas, picks, strict=True):
                row, source = divmod(pick, count)
                frame = int(frames[row])
                restarts[replica] = Restart(history.frame(frame, source), history.box(frame, source))
    return restarts
