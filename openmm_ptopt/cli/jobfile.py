"""Reading a job from a TOML file and from flags, which override the file."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from openmm_ptopt.cli.job import ADAPT_KEYS, DRAWING_KEYS, LADDER_KEYS, TUNER_KEYS, Job
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.tuning import DEFAULT_TUNER
from openmm_ptopt.model.options import Preparation
from openmm_ptopt.text import expand_home, read_text

Settings = TypeVar("Settings", bound=BaseModel)

PREPARATION_KEYS = [field.name for field in fields(Preparation)]
_KEYS = [*Job.model_fields, *PREPARATION_KEYS]
# A flag chooses among alternatives, so it also removes the job file's keys for the others.
_DISPLACED = {
    "temperatures": LADDER_KEYS,
    "tune": TUNER_KEYS,
    "fragment": DRAWING_KEYS,
    "fragment_lengths": ("fragment",),
    "adaptive": ADAPT_KEYS,
}


@dataclass(frozen=True)
class Request:
    job: Job
    preparation: dict[str, Any]
    base: Path  # what relative paths start from


def read_request(source: str, flags: Mapping[str, Any]) -> Request:
    """`source` is a job file or the molecule itself. `flags` holds only those that were given."""
    if source.lower().endswith(".toml"):
        base, values = expand_home(source).parent, _read_toml(expand_home(source))
        values = _overridden(values, {key: _anchored(key, value) for key, value in flags.items()})
    else:
        base, values = Path(), {"input": source, **flags}
    preparation = {key: values.pop(key) for key in PREPARATION_KEYS if key in values}
    Preparation.of(preparation)
    job = validated(Job, values)
    if job.input is None:
        raise InputError(f'{source} does not name a molecule. Add a line such as: input = "GYDPETGTWG"')
    if job.temperatures is not None and (ends := job.model_fields_set & set(LADDER_KEYS)):
        raise InputError(f"Both temperatures and {min(ends)} are given. Give the ladder, or its ends and count.")
    return Request(job, preparation, base)


def validated(kind: type[Settings], values: Mapping[str, Any]) -> Settings:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise cause from None
        reason = str(cause or first["msg"].replace("Input", "it"))
        raise InputError(f"{first['loc'][0]} cannot be {first['input']!r}: {reason}.") from None


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_syntax_hint(text, str(error))}") from None
    values: dict[str, Any] = {}
    for written, value in table.items():
        key = written.replace("-", "_")
        if key not in _KEYS:
            raise InputError(f"{path} has the unknown key {written!r}. {_key_hint(key, value)}")
        if key in values:
            raise InputError(f"{path} gives {key} twice. Keep one.")
        values[key] = value
    return values


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        advice = 'Use straight quotes (").'
    elif "\N{NO-BREAK SPACE}" in line:
        advice = "It has a no-break space, as text copied from a web page often does. Type a plain one."
    elif line.startswith("```"):
        advice = "Remove the lines of backticks around the job."
    elif "\\" in line:
        advice = "Write paths with forward slashes."
    else:
        advice = 'Text, and numbers with a unit, go in quotes: time = "10 ns"'
    return f" The line is {line[:100]!r}. {advice}"


def _key_hint(key: str, value: object) -> str:
    if isinstance(value, dict):
        return f"A job has no such section: remove the line [{key}] and keep the keys under it."
    close = difflib.get_close_matches(key.lower(), _KEYS, n=1, cutoff=0.5)
    return f"Did you mean {close[0]!r}?" if close else "The keys are the flags of 'ptopt run --help'."


def _overridden(values: Mapping[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    implied = {"tune": DEFAULT_TUNER, "adaptive": True} | dict(values)  # what a job's other keys are meant for
    displaced = {key for flag, value in flags.items() if value != implied.get(flag) for key in _DISPLACED.get(flag, ())}
    if flags.get("exact"):
        displaced |= {"hold_time", "settling_time", "adapt_period"}
    kept = {key: value for key, value in values.items() if key not in displaced}
    if "temperatures" in kept and flags.keys() & set(LADDER_KEYS):
        ladder = validated(Job, {"temperatures": kept.pop("temperatures")}).temperatures
        if ladder:
            kept |= {"replicas": len(ladder), "tmin": ladder[0], "tmax": ladder[-1]}
    return kept | dict(flags)


def _anchored(key: str, value: Any) -> Any:
    """Paths in flags start from the working directory, not from the job file."""
    if key == "out":
        return expand_home(value).absolute()
    if key in ("reference", "coordinates") and (os.path.lexists(value) or Path(value).suffix):
        return str(expand_home(value).absolute())
    if key == "starts":
        return [_anchored("reference", name.strip()) for name in value.split(",") if name.strip()]
    if key == "forcefield":
        return [str(Path(name).absolute()) if os.path.lexists(name) else name for name in value.split(",")]
    return value
