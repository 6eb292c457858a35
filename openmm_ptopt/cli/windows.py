"""From a job's `umbrella` and `windows` to restraints on its System, and the states that move them."""

import itertools
import logging
import math
import re
from typing import NamedTuple

import numpy as np
from openmm import app

from openmm_ptopt.arrays import Floats
from openmm_ptopt.cli.job import FRAGMENT_KEYS, LADDER_KEYS, TUNER_KEYS, Job
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.hamiltonian import HamiltonianExchange
from openmm_ptopt.methods.ladders import check_replica_count, checked_ladder
from openmm_ptopt.model import Model
from openmm_ptopt.model.molecule.measures import split_measure
from openmm_ptopt.model.notation import plain
from openmm_ptopt.model.parameters.restraint_forces import distance_force, torsion_force
from openmm_ptopt.model.parameters.restraints import parse_restraint
from openmm_ptopt.units import BOLTZMANN

logger = logging.getLogger(__name__)

_TEMPERATURE = 300.0
_STIFFNESS = 3.0  # in kT over the square of the spacing: on level ground, neighbours then accept a fifth of their swaps
_FULL_TURN = re.compile(r"(?:(?:-180\s*(?:\.\.|to)\s*180|0\s*(?:\.\.|to)\s*360)\s*(?:deg\w*|°)\s*)?(k\s*=.*)?")


class _Axis(NamedTuple):
    name: str
    atoms: tuple[int, ...]
    centres: Floats
    k: float


def add_windows(job: Job, model: Model) -> HamiltonianExchange:
    """Adds a restraint to the model's System for each coordinate."""
    if not job.umbrella or not job.windows or len(job.windows) not in (1, len(job.umbrella)) or min(job.windows) < 2:
        raise InputError(
            "Umbrella sampling needs a coordinate and a count of at least two for each, such as umbrella = 'phi 4' "
            "and windows = 24."
        )
    foreign = {*LADDER_KEYS, *TUNER_KEYS, *FRAGMENT_KEYS, "replication_interval", *["guided"] * bool(job.guided)}
    if given := job.model_fields_set & (foreign if job.tune == "none" else foreign | {"tune"}):
        raise InputError(f"{min(given)} does not apply to umbrella windows, which take temperatures. Leave it out.")
    ladder = checked_ladder(job.temperatures or [_TEMPERATURE])
    counts = job.windows * (len(job.umbrella) // len(job.windows))
    check_replica_count(len(ladder) * math.prod(counts))
    axes = [_axis(*each, model.topology, ladder[0]) for each in zip(job.umbrella, counts, strict=True)]
    if len({min(axis.atoms, axis.atoms[::-1]) for axis in axes}) < len(axes):
        raise InputError("umbrella names one coordinate twice. Give each once, with its whole range.")
    names = ["centre"] if len(axes) == 1 else [f"centre{number + 1}" for number in range(len(axes))]
    for name, axis in zip(names, axes, strict=True):
        make, unit = (distance_force, "nm") if len(axis.atoms) == 2 else (torsion_force, "rad")
        force = make(model.system, [axis.atoms], k=axis.k, target=name, defaults={name: axis.centres[0]})
        force.setName(axis.name)
        model.system.addForce(force)
        ends = axis.centres[[0, -1]]
        logger.info(
            "Windows on %s from %.3g to %.3g %s, with k = %.4g kJ/mol/%s^2", axis.name, *ends, unit, axis.k, unit
        )
    places = itertools.product(ladder, *(axis.centres for axis in axes))
    return HamiltonianExchange([dict(zip(["temperature", *names], place, strict=True)) for place in places])


def _axis(text: str, count: int, topology: app.Topology, temperature: float) -> _Axis:
    text = plain(text).strip()
    atoms, rest = split_measure(text, topology)
    name = text.removesuffix(rest).strip()
    if len(atoms) == 4 and (turn := _FULL_TURN.fullmatch(rest.lower())):
        restraint = parse_restraint(f"{name} 0 deg {turn[1] or ''}", topology)
        centres = np.linspace(-math.pi, math.pi, count, endpoint=False)
    elif re.search(r"\.\.|to", rest.lower()) and (restraint := parse_restraint(text, topology)).width > 0:
        centres = restraint.target + restraint.width * np.linspace(-1, 1, count)
    else:
        raise InputError(f"The windows on {text!r} need a range after the atoms, such as '5..25 A' or '-90..30 deg'.")
    default = _STIFFNESS * BOLTZMANN * temperature / (centres[1] - centres[0]) ** 2
    return _Axis(name, atoms, centres, restraint.k if re.search(r"k\s*=", rest.lower()) else default)
