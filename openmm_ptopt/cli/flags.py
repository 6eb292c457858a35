"""Flags made from the fields of a job, so that a flag and its key can never differ."""

from dataclasses import fields
from typing import Any

import click
from pydantic import BaseModel

from openmm_ptopt.model.options import Preparation

_REPEATABLE = ("disulfides", "restraints")


def settings_flags(*kinds: type[BaseModel]) -> list[click.Parameter]:
    """A flag for each field but the input, in the order of `kinds`. Values stay text until the job is validated."""
    flags: dict[str, click.Parameter] = {}
    for kind in kinds:
        inherited = {name for base in kind.__bases__ for name in getattr(base, "model_fields", ())}
        for name, field in kind.model_fields.items():
            if name != "input" and name not in inherited:
                assert isinstance(field.json_schema_extra, dict)
                flags[name] = _flag(name, field.description, field.json_schema_extra["metavar"])
    return list(flags.values())


def preparation_flags() -> list[click.Parameter]:
    kinds = {"bool | None": None, "int | None": "N", "tuple[str, ...]": "LIST"}
    return [
        _flag(field.name, field.metadata["help"], kinds.get(str(field.type), "VALUE")) for field in fields(Preparation)
    ]


def given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value not in (None, ())}


def _flag(name: str, description: str | None, metavar: object) -> click.Option:
    """A flag without a metavar is a switch."""
    dashed = name.replace("_", "-")
    if metavar is None:
        return click.Option([f"--{dashed}/--no-{dashed}"], default=None, help=description)
    kind = int if name in ("model", "frame") else str
    spellings = ["-o", "--out"] if name == "out" else [f"--{dashed}"]
    return click.Option(spellings, type=kind, metavar=str(metavar), multiple=name in _REPEATABLE, help=description)
