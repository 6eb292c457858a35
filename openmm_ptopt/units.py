"""Quantities as people give them: plain numbers in OpenMM's units, OpenMM Quantities, or text such as "10 ns"."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from openmm_ptopt.errors import InputError

BOLTZMANN = 0.00831446261815324  # kJ/(mol K)
BAR = 0.0602214076  # kJ/(mol nm^3)

Quantity: TypeAlias = Any  # a number, a text or an openmm.unit.Quantity

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)", re.DOTALL | re.ASCII)


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. Calling it gives a finite plain number in its base unit."""

    example: str
    base: tuple[str, int]  # the name of the base unit in openmm.unit, and its power
    factors: dict[str, float]

    def __call__(self, value: Quantity, name: str) -> float:
        try:
            number = self._convert(value)
        except (TypeError, ValueError, KeyError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            units = ", ".join(self.factors)
            raise InputError(f"Cannot read {value!r} as {name}. Write it like '{self.example}' (units: {units}).")
        return number

    def positive(self, value: Quantity, name: str) -> float:
        """The plain number, which must be above zero."""
        number = self(value, name)
        if number <= 0:
            raise InputError(f"{name} must be positive, but it is {value}.")
        return number

    def _convert(self, value: Quantity) -> float:
        if isinstance(value, bool):
            raise TypeError
        if isinstance(value, str):
            return self._parse(value)
        if hasattr(value, "value_in_unit"):
            from openmm import unit

            name, power = self.base
            return float(value.value_in_unit(getattr(unit, name) ** power))
        return float(value)

    def _parse(self, text: str) -> float:
        plain = unicodedata.normalize("NFKC", text).strip().lower()
        match = _NUMBER_AND_UNIT.fullmatch(
            plain.replace("\N{MINUS SIGN}", "-").replace("\N{GREEK SMALL LETTER MU}", "u")
        )
        if match is None:
            raise ValueError
        number, symbol = float(match[1]), "".join(match[2].split())
        factors = {key.lower(): factor for key, factor in self.factors.items()} | {"": 1.0}
        return number * factors[symbol if symbol in factors else _SYMBOLS[symbol.removesuffix("s")]]


class _ClockTime(Dimension):
    """Also reads "1h30m", and the "2:00:00" and "1-12:00:00" of queueing systems."""

    def _convert(self, value: Quantity) -> float:
        return super()._convert(str(value) if isinstance(value, datetime.time) else value)  # TOML's 02:00:00

    def _parse(self, text: str) -> float:
        clock = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text.strip())
        if clock:
            return sum(int(part or 0) * size for part, size in zip(clock.groups(), (86400, 3600, 60, 1), strict=True))
        parts = re.split(r"(?<=[dhmn])\s*(?=\d)", text)
        if len(parts) > 1 and (parts[-1].strip()[-1].isdigit() or "-" in text):
            raise ValueError
        return sum(Dimension._parse(self, part) for part in parts)


_SYMBOLS = {
    "femtosecond": "fs",
    "picosecond": "ps",
    "nanosecond": "ns",
    "microsecond": "us",
    "/picosecond": "/ps",
    "ps^-1": "/ps",
    "ps-1": "/ps",
    "second": "s",
    "sec": "s",
    "minute": "min",
    "min": "min",
    "hour": "h",
    "hr": "h",
    "day": "d",
    "kelvin": "k",
    "molar": "m",
}

picoseconds = Dimension("10 ns", ("picosecond", 1), {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "us": 1e6})
per_picosecond = Dimension("1/ps", ("picosecond", -1), {"/ps": 1.0, "/ns": 1e-3})
kelvin = Dimension("300 K", ("kelvin", 1), {"K": 1.0})
bar = Dimension("1 bar", ("bar", 1), {"bar": 1.0, "atm": 1.01325, "kbar": 1e3, "kPa": 0.01, "MPa": 10.0})
molar = Dimension("150 mM", ("molar", 1), {"M": 1.0, "mM": 1e-3, "mol/L": 1.0})
nanometers = Dimension("0.2 nm", ("nanometer", 1), {"nm": 1.0, "A": 0.1})
seconds = _ClockTime("2 h", ("second", 1), {"s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0})


def each_kelvin(values: Quantity, name: str) -> list[float]:
    """Temperatures from a sequence of quantities, or from one Quantity that holds a sequence."""
    held = getattr(values, "_value", values)
    if isinstance(held, str) or not isinstance(held, Iterable):
        raise InputError(f"{name} must be a list, such as [280, 300, 330], but it is {values!r}.")
    return [kelvin.positive(value, name) for value in values]


def parameter_value(value: Quantity, name: str) -> float:
    """The value of a Context parameter, as `Context.setParameter` would take it."""
    number = value
    if hasattr(value, "value_in_unit_system"):
        from openmm import unit

        number = value.value_in_unit_system(unit.md_unit_system)
    if not isinstance(number, Real) or not math.isfinite(number):
        raise InputError(f"The parameter {name!r} must be a finite number or a Quantity, but it is {value!r}.")
    return float(number)


def whole_number(value: object, name: str, minimum: int = 1) -> int:
    """A count, which must be an integer of at least `minimum`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, but it is {value!r}.")
    return int(value.__index__())


def switch(value: object, name: str) -> bool:
    """True or False, and no text such as "false", which would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, but it is {value!r}.")
    return bool(value)


def describe_time(time: float) -> str:
    """A simulated time in ps, as text in the unit that suits it."""
    return f"{time / 1000:.4g} ns" if time >= 1000 else f"{time:.4g} ps"


def describe_forecast(time: float) -> str:
    """The same to two digits, since more would promise a precision that it lacks."""
    return describe_time(float(f"{time:.2g}"))


def describe_bytes(size: float) -> str:
    for prefix in "kMG":
        size /= 1000
        if size < 999.5:
            return f"{size:.3g} {prefix}B"
    return f"{size / 1000:,.1f} TB"


def describe_duration(duration: float) -> str:
    """A clock time in seconds, as text."""
    minutes, rest = divmod(round(duration), 60)
    return f"{minutes // 60} h {minutes % 60:02d} min" if minutes >= 60 else f"{minutes} min {rest:02d} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
