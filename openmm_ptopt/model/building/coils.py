"""Finds backbones on which rings and disulfides are nearly closed, so that relaxing has little left to do.

A population of coils evolves. Each residue lies in a basin of the Ramachandran map, and may stray from its middle.
"""

from typing import NamedTuple

import numpy as np

from openmm_ptopt.model.building.backbone import PROLINE_PHI, START, adopt, extend
from openmm_ptopt.model.molecule.geometry import length, place
from openmm_ptopt.model.molecule.residues import Link, Residue

# The phi and psi of an L-residue: extended, polyproline, gamma turn, bridge, helix, and two that suit glycine.
_BASINS = np.array([(-130, 145), (-70, 145), (-80, 75), (-95, 0), (-65, -40), (60, 40), (75, -160)], dtype=float)
_BASIN_COSTS = np.array([0, 0, 0.3, 0, 0, 1, 2])
_BEFORE_PROLINE_COSTS = np.array([0, 0, 0.5, 5, 3, 3, 3])
_PROLINE_COSTS = np.array([50, 0, 0, 50, 0, 50, 50])
_STRAY, _PROLINE_STRAY = 40.0, 12.0  # degrees that cost 1

_GAP, _OVERLAP = 0.07, 0.05  # nm that cost 1
_BRIDGE, _CONTACT = 0.40, 0.43  # nm, between the CB atoms of a disulfide, and between any CA or CB atoms
_PARENTS, _CHILDREN, _GENERATIONS = 12, 144, 40


class _Coils(NamedTuple):
    basins: np.ndarray  # (coils, residues)
    strays: np.ndarray  # (coils, residues, 2): what is added to phi and psi
    poses: np.ndarray  # (coils, chains, 6): a rotation vector and a shift


def lay_coils(chains: list[list[Residue]], bridges: list[Link], seed: int) -> None:
    """Give each residue of these chains its backbone atoms."""
    search, random = _Search(chains, bridges), np.random.default_rng(seed)
    count = len(search.residues)
    coils = _Coils(
        random.integers(len(_BASINS), size=(_CHILDREN, count)),
        np.zeros((_CHILDREN, count, 2)),
        random.normal(size=(_CHILDREN, len(chains), 6)),
    )
    for _ in range(_GENERATIONS + count):
        parents = np.argsort(search.cost(coils), kind="stable")[np.arange(_CHILDREN) % _PARENTS]
        coils = _Coils(*(part[parents] for part in coils))
        _mutate(_Coils(*(part[_PARENTS:] for part in coils)), random)
    for residue, atoms in zip(search.residues, search.backbones(coils)[0][0], strict=True):
        adopt(residue, tuple(atoms))


def _mutate(coils: _Coils, random: np.random.Generator) -> None:
    size, count = coils.basins.shape
    steps = 10 ** random.uniform(-1.5, 0, size=(size, 1, 1))
    chosen = random.random((size, count, 1)) < 4 / count
    coils.strays[...] += 40 * steps * chosen * random.normal(size=coils.strays.shape)
    coils.poses[...] += 0.3 * steps * random.normal(size=coils.poses.shape)
    jumps = random.random((size, count)) < 0.5 / count
    coils.basins[jumps] = random.integers(len(_BASINS), size=jumps.sum())
    coils.strays[jumps] = 0


class _Search:
    def __init__(self, chains: list[list[Residue]], bridges: list[Link]) -> None:
        self.residues = residues = [residue for chain in chains for residue in chain]
        self._chains = chains
        self._index = {residue: index for index, residue in enumerate(residues)}
        self._bridges = np.array([[self._index[end[0]] for end in link] for link in bridges], dtype=int).reshape(-1, 2)
        self._hands = np.array([residue.hand for residue in residues])
        self._rigid = np.array([residue.is_imino for residue in residues])
        self._basin_costs = np.array([_basin_costs(residue) for residue in residues])
        apart = np.triu([[other not in (one.previous, one.next) for other in residues] for one in residues], 1)
        self._apart = np.tile(apart, (2, 2))

    def backbones(self, coils: _Coils) -> tuple[np.ndarray, np.ndarray]:
        """The N, CA and C of each residue of each coil, and the sum of the squared gaps in each coil's rings."""
        from scipy.spatial.transform import Rotation  # slow to load, and open chains do without

        angles = _BASINS[coils.basins]
        angles[:, self._rigid, 0] = PROLINE_PHI
        phi, psi = ((angles + coils.strays) * self._hands[:, None]).T
        found, gaps = [], np.zeros(len(angles))
        for chain, poses in zip(self._chains, coils.poses.swapaxes(0, 1), strict=True):
            turns = Rotation.from_rotvec(poses[:, :3])
            found.append(first := tuple(turns.apply(atom) + poses[:, 3:] for atom in START))
            for residue in (residue for residue in chain if residue.next):
                assert residue.next is not None
                following = extend(found[-1], psi[self._index[residue]], phi[self._index[residue.next]])
                if residue.next is chain[0]:
                    gaps += (np.subtract(following, first) ** 2).sum(axis=(0, 2))
                else:
                    found.append(following)
        return np.array(found).transpose(2, 0, 1, 3), gaps

    def cost(self, coils: _Coils) -> np.ndarray:
        atoms, gaps = self.backbones(coils)
        nitrogens, alphas, carbons = atoms.transpose(2, 0, 1, 3)
        betas = place(carbons, nitrogens, alphas, 0.153, 110.5, -122.5 * self._hands)
        gaps += ((length(betas[:, self._bridges[:, 0]] - betas[:, self._bridges[:, 1]]) - _BRIDGE) ** 2).sum(axis=1)

        points = np.concatenate([alphas, betas], axis=1)
        squares = (points**2).sum(axis=-1)
        distances = (squares[:, None] + squares[..., None] - 2 * points @ points.swapaxes(1, 2))[:, self._apart]
        overlaps = (np.maximum(_CONTACT - np.sqrt(np.abs(distances)), 0) ** 2).sum(axis=1)

        allowed = np.stack([np.where(self._rigid, _PROLINE_STRAY, _STRAY), np.full(len(self._rigid), _STRAY)], axis=1)
        strain = self._basin_costs[np.arange(len(self.residues)), coils.basins].sum(axis=1)
        return strain + ((coils.strays / allowed) ** 2).sum(axis=(1, 2)) + gaps / _GAP**2 + overlaps / _OVERLAP**2


def _basin_costs(residue: Residue) -> np.ndarray:
    own = _PROLINE_COSTS if residue.is_imino else _BASIN_COSTS * (residue.name != "GLY")
    return own + _BEFORE_PROLINE_COSTS * bool(residue.next and residue.next.is_imino)
