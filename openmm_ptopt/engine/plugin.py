"""The plugin's force and integrator, with units and NumPy arrays. Their methods are named as OpenMM's are."""

import math
import operator
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import openmm
from numpy.typing import ArrayLike, NDArray
from openmm import unit

from openmm_ptopt import units
from openmm_ptopt.engine.native import binding
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import Quantity


def instruction_sets() -> list[str]:
    """The builds of the CPU kernel that this machine can run, best first."""
    return binding.getInstructionSets()


def instruction_set() -> str:
    """The build that a new Context uses: the best one, unless PTOPT_INSTRUCTION_SET names another."""
    try:
        return binding.getInstructionSet()
    except openmm.OpenMMException as error:
        raise InputError(str(error)) from None


class _Castable:
    """OpenMM hands back a plugin's objects as plain Forces and Integrators, and these methods restore the class."""

    _base: Any
    _downcast: Any
    this: Any

    @classmethod
    def isinstance(cls, candidate: object) -> bool:
        """Whether an object from a System or from XmlSerializer is of this class."""
        return isinstance(candidate, cls._base) and cls._downcast(candidate) is not None

    @classmethod
    def cast(cls, original: Any) -> Self:
        """The same object, as this class."""
        if isinstance(original, cls):
            return original
        if not cls.isinstance(original):
            raise TypeError(f"This {type(original).__name__} is not a {cls.__name__}.")
        view = cls.__new__(cls)
        view._adopt(original)
        return view

    def _adopt(self, original: Any) -> None:
        self.this = self._downcast(original).this
        if original.thisown:  # ownership has to move, or a System would refuse to take a force
            original.thisown = False
            self.this.own(True)
            original._owner = self
        else:
            self._owner = original

    def __copy__(self) -> Self:
        return self.cast(openmm.XmlSerializer.clone(self))

    def __setstate__(self, xml: str) -> None:
        self._adopt(openmm.XmlSerializer.deserialize(xml))


class FragmentScaledForce(_Castable, binding.FragmentScaledForce):
    """The whole force field of a molecule in implicit solvent, for one copy or many. `fuse` makes it.

    Each term is multiplied by the mean scale of its atoms' residues. Energies are plain numbers in kJ/mol.
    """

    _base = openmm.Force

    def setResidueScales(self, context: openmm.Context, scales: ArrayLike) -> None:
        """Set the scales, of shape (copies, residues), or (residues,) for all copies alike."""
        shape = self.getNumCopies(), self.getNumResidues()
        super().setResidueScales(context, _flat_table(scales, shape, "scales", "copies, residues"))

    def getResidueScales(self, context: openmm.Context) -> NDArray[np.float64]:
        """The scales, of shape (copies, residues). They are 1 in a new or reinitialized Context."""
        return np.array(super().getResidueScales(context)).reshape(self.getNumCopies(), -1)

    def getEnergies(self, context: openmm.Context) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The unscaled energy of each copy, and of each of its residues, from one evaluation.

        The totals include the restraints and the other terms that are never scaled, which belong to no residue.
        """
        totals, residues = super().getEnergies(context)
        return np.array(totals), np.array(residues).reshape(len(totals), -1)

    def getResidueEnergies(self, context: openmm.Context) -> NDArray[np.float64]:
        """The unscaled energies, of shape (copies, residues)."""
        return self.getEnergies(context)[1]

    def getParameterNames(self) -> list[str]:
        """The global parameters that the restraints use, in the order of the tables below."""
        return super().getParameterNames()

    def setCopyParameters(self, context: openmm.Context, values: ArrayLike) -> None:
        """Set the parameters, of shape (copies, names), or (names,) for all copies alike.

        `context.setParameter` gives all copies one value, and whichever was called last holds. The Context's own value
        becomes the one that the copies share, or NaN if they differ.
        """
        shape = self.getNumCopies(), self.getNumParameters()
        super().setCopyParameters(context, _flat_table(values, shape, "parameters", "copies, names"))

    def getCopyParameters(self, context: openmm.Context) -> NDArray[np.float64]:
        """The parameters, of shape (copies, names)."""
        return np.array(super().getCopyParameters(context)).reshape(self.getNumCopies(), -1)

    def getRestraintEnergies(self, context: openmm.Context, sets: ArrayLike) -> NDArray[np.float64]:
        """The energy of all of each copy's restraints under each set of parameters: (copies, sets) from (sets, names).

        It evaluates nothing else, and leaves the Context as it is.
        """
        table = np.atleast_2d(np.asarray(sets, dtype=float))
        flat = _flat_table(table, (len(table), self.getNumParameters()), "parameters", "sets, names")
        return np.array(super().getRestraintEnergies(context, flat, len(table))).reshape(self.getNumCopies(), -1)


class ReplicaLangevinIntegrator(_Castable, binding.ReplicaLangevinIntegrator):
    """The LangevinMiddle scheme with a temperature and a random stream for each copy. It integrates any System.

    The noise depends only on the copy's key, the number of steps since the keys were set, and the atom's index within
    the copy. Other Python threads run during `step`.
    """

    _base = openmm.Integrator

    def __init__(self, temperature: Quantity, friction: Quantity, stepSize: Quantity, copies: int = 1) -> None:
        super().__init__(
            _not_negative(units.kelvin, temperature, "The temperature"),
            _not_negative(units.per_picosecond, friction, "The friction"),
            units.picoseconds.positive(stepSize, "The step size"),
            units.whole_number(copies, "copies"),
        )

    def getTemperatures(self) -> Quantity:
        """Each copy's temperature, as a Quantity that holds a list."""
        return unit.Quantity(super().getTemperatures(), unit.kelvin)

    def setTemperatures(self, temperatures: Iterable[Quantity]) -> None:
        """Set each copy's temperature. The velocities stay as they are."""
        if not isinstance(getattr(temperatures, "_value", temperatures), Iterable):
            raise InputError(f"Give a list of temperatures, one for each copy, not {temperatures!r}.")
        values = [_not_negative(units.kelvin, value, "A temperature") for value in temperatures]
        self._require_one_each(values, "temperature")
        super().setTemperatures(values)

    def getFriction(self) -> Quantity:
        """The friction coefficient, which all copies share."""
        return super().getFriction() / unit.picosecond

    def setFriction(self, friction: Quantity) -> None:
        """Set the friction coefficient of all copies."""
        super().setFriction(_not_negative(units.per_picosecond, friction, "The friction"))

    def setRandomKeys(self, keys: Iterable[int]) -> None:
        """Give each copy the stream of an unsigned 64-bit key, from its beginning."""
        values = [operator.index(key) for key in keys]
        self._require_one_each(values, "random key")
        if not all(0 <= key < 2**64 for key in values):
            raise InputError("Random keys must be between 0 and 2**64 - 1.")
        super().setRandomKeys(values)

    def step(self, steps: int) -> None:
        """Advance all copies."""
        super().step(operator.index(steps))

    def _require_one_each(self, values: list[Any], name: str) -> None:
        if len(values) != self.getNumCopies():
            raise InputError(f"Give one {name} for each of the {self.getNumCopies()} copies, not {len(values)}.")


def _flat_table(table: ArrayLike, shape: tuple[int, int], name: str, axes: str) -> list[float]:
    """The rows one after another. A single row stands for all."""
    values = np.asarray(table, dtype=float)
    if values.shape not in (shape, shape[1:]):
        raise InputError(f"The {name} must have the shape ({axes}) = {shape}, not {values.shape}.")
    flat = values.ravel().tolist()
    if not all(map(math.isfinite, flat)):
        raise InputError(f"The {name} must be finite numbers.")
    return flat * (shape[0] if values.ndim == 1 else 1)


def _not_negative(dimension: units.Dimension, value: Quantity, name: str) -> float:
    number = dimension(value, name)
    if number < 0:
        raise InputError(f"{name} must not be negative, but it is {value}.")
    return number
