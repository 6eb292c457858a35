"""How a molecule is prepared. Job keys and flags mirror these fields, so nothing heavy is imported here."""

import difflib
import math
import numbers
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from openmm_ptopt.errors import InputError
from openmm_ptopt.units import Dimension, Quantity, molar, nanometers, switch, whole_number

DEFAULT_FORCEFIELD = "amber/protein.ff14SBonlysc.xml"
DEFAULT_HYDROGEN_MASS = 3.0  # amu
DEFAULT_PH = 7.0
GB_MODELS = ("gbn2", "gbn", "obc2", "obc1", "hct")
SOLVENTS = (*GB_MODELS, "vacuum", "distance")
CONSTRAINTS = ("hbonds", "allbonds", "none")
GAPS = ("refuse", "cap", "split", "join")

_daltons = Dimension("3 amu", ("dalton", 1), {"amu": 1.0, "Da": 1.0})


def _option(description: str, default: Any = None) -> Any:
    return field(default=default, metadata={"help": description})


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """The options of `Model.from_sequence` and `Model.from_file`. None, or an empty tuple, means "not given".

    A field that holds several names also takes one, or a text with commas between them.
    """

    forcefield: tuple[str, ...] = _option(
        "Force field: names such as ff19SB, XML files, or a PSF's parameter files. Default: ff14SBonlysc.", ()
    )
    solvent: str | None = _option(f"Solvent model: {', '.join(SOLVENTS)}. Default: gbn2.")
    salt: float | None = _option("Concentration of 1:1 salt in a GB model, such as '150 mM'. Default: 0.")
    surface_term: bool | None = _option("Whether a GB model has the ACE surface term. Default: it has.")
    dielectric_slope: float | None = _option("With solvent 'distance', the dielectric per angstrom. Default: 1.")
    constraints: str | None = _option(f"Bonds of fixed length: {', '.join(CONSTRAINTS)}. Default: hbonds.")
    hydrogen_mass: float | None = _option("Hydrogen mass in amu. Default: 3 with constraints, unchanged without.")
    ph: float | None = _option("The pH that sets side-chain charges. Default: as in the file, otherwise 7.")
    model: int | None = _option("The number of the model to read from a file with several. Default: the first.")
    chains: tuple[str, ...] = _option("The chains to read, such as A,B. Default: all.", ())
    drop: tuple[str, ...] = _option("Residues to leave out, by name or number, such as HEM or A:77.", ())
    keep: tuple[str, ...] = _option("Residues to keep as they are, by name or number; the force field must fit.", ())
    substitute: tuple[str, ...] = _option("Residues to replace by standard ones, such as MSE or NLE=LEU.", ())
    gaps: str | None = _option("At a gap in a chain: refuse, cap (with NME and ACE), split or join. Default: refuse.")
    disulfides: tuple[str, ...] = _option("Cysteines to bond, such as 1-6 or A:7-B:7.", ())
    coordinates: str | None = _option(
        "The coordinates that go with a prmtop, PSF, top or System file; or a trajectory."
    )
    frame: int | None = _option("The frame of the coordinates, from 1; -1 is the last. Default: the first.")
    restraints: tuple[str, ...] = _option("Such as 'distance 1:CA 10:CA < 8 A' or 'phi 4 -90..-40 deg'.", ())
    confine: float | None = _option("The radius of a soft wall that keeps several chains together, such as 3nm.")

    def __post_init__(self) -> None:
        for name, read in _READERS.items():
            value = getattr(self, name)
            object.__setattr__(self, name, getattr(Preparation, name) if value is None else read(value, name))
        solvent = self.solvent_model
        if solvent not in GB_MODELS:
            self.refuse(("salt", "surface_term"), f"solvent '{solvent}', which is no GB model")
        if solvent != "distance":
            self.refuse(("dielectric_slope",), f"solvent '{solvent}', only to 'distance'")

    @property
    def solvent_model(self) -> str:
        return self.solvent or GB_MODELS[0]

    @classmethod
    def of(cls, options: dict[str, Any]) -> Self:
        """From keyword arguments. A misspelt one is answered with the nearest right one."""
        for name in options:
            if name not in _READERS:
                raise InputError(f"There is no option '{name}'. {_suggestion(name, list(_READERS))}")
        for name, word in {"solvent": "vacuum", "constraints": "none"}.items():
            if options.get(name, word) is None:  # which to OpenMM means none at all
                raise InputError(f"{name}=None is ambiguous. Write {name}='{word}', or leave it out for the default.")
        return cls(**options)

    def refuse(self, names: Iterable[str], what: str) -> None:
        """Raise if one of these options was given, since it would have no effect on `what`."""
        for name in names:
            if getattr(self, name) not in (None, ()):
                raise InputError(f"The option {option(name)} does not apply to {what}. Leave it out.")


def option(name: str, value: str | None = None) -> str:
    """An option as messages spell it, for Python, jobs and the command line alike."""
    flag = "--" + name.replace("_", "-")
    return f"{name} ({flag})" if value is None else f'{name}="{value}" ({flag} {value})'


def _suggestion(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return (f"Did you mean '{close[0]}'? " if close else "") + f"Choose from {', '.join(known)}."


def _choice(value: object, name: str, known: tuple[str, ...]) -> str:
    word = str(value).strip().lower()  # str() also names OpenMM's own constants, such as app.HBonds
    if word not in known:
        raise InputError(f"Unknown {name} {value!r}. {_suggestion(word, list(known))}")
    return word


def _names(value: object, name: str) -> tuple[str, ...]:
    names: list[str] = []
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, os.PathLike):
            names.append(os.fspath(item))
        elif isinstance(item, str | int) and not isinstance(item, bool):
            names += [part.strip() for part in str(item).split(",") if part.strip()]
        else:
            raise InputError(f"{name} must be a name or a list of names, but it is {value!r}.")
    return tuple(names)


def _clauses(value: object, name: str) -> tuple[str, ...]:
    """As names, but semicolons and line breaks part them too."""
    return tuple(part.strip() for text in _names(value, name) for part in re.split(r"[;\n]", text) if part.strip())


def _frame(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value == 0:
        raise InputError(f"{name} must be a whole number that counts from 1, or back from -1, but it is {value!r}.")
    return int(value)


def _path(value: object, name: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the name of a file, but it is of the type {type(value).__name__}.")
    return os.fspath(value)


def _between(value: Quantity, name: str, low: float, high: float, unit: str = "") -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not low <= number <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}{unit}, but it is {value!r}.")
    return number


_READERS: dict[str, Any] = {
    "forcefield": _names,
    "solvent": lambda value, name: _choice(value, name, SOLVENTS),
    "salt": lambda value, name: _between(molar(value, name), name, 0, 6, " M (for millimolar, write '150 mM')"),
    "surface_term": switch,
    "dielectric_slope": lambda value, name: _between(value, name, 0.1, 100),
    "constraints": lambda value, name: _choice(value, name, CONSTRAINTS),
    "hydrogen_mass": lambda value, name: _between(_daltons(value, name), name, 1, 4.1, " amu"),
    "ph": lambda value, name: _between(value, name, 0, 14),
    "model": lambda value, name: whole_number(value, name, minimum=0),
    "chains": _names,
    "drop": _names,
    "keep": _names,
    "substitute": _names,
    "gaps": lambda value, name: _choice(value, name, GAPS),
    "disulfides": _names,
    "coordinates": _path,
    "frame": _frame,
    "restraints": _clauses,
    "confine": lambda value, name: _between(nanometers(value, name), name, 0.1, 1000, " nm"),
}
