"""From a Topology and the options to a System of stock forces."""

import math
from pathlib import Path
from typing import Any

import openmm
from openmm import app, unit

from openmm_ptopt.model.options import DEFAULT_FORCEFIELD, DEFAULT_HYDROGEN_MASS, GB_MODELS, Preparation

_CONSTRAINTS = {"hbonds": app.HBonds, "allbonds": app.AllBonds, "none": None}


def create_system(topology: app.Topology, options: Preparation, base: Path) -> openmm.System:
    solvent = options.solvent or GB_MODELS[0]
    files = list(options.forcefield or [DEFAULT_FORCEFIELD])
    arguments: dict[str, Any] = {}
    if solvent in GB_MODELS:
        files.append(f"implicit/{solvent}.xml")
        arguments["implicitSolventKappa"] = 7.3 * 50.33355 * math.sqrt((options.salt or 0) / 78.5 / 298.15)
        arguments["sasaMethod"] = None if options.surface_term is False else "ACE"
    constraints = _CONSTRAINTS[options.constraints or "hbonds"]
    mass = options.hydrogen_mass or (DEFAULT_HYDROGEN_MASS if constraints else None)
    system = app.ForceField(*files).createSystem(
        topology, constraints=constraints, hydrogenMass=mass and mass * unit.dalton, removeCMMotion=False, **arguments
    )
    if solvent == "distance":
        from openmm_ptopt.model.dielectric import apply_distance_dielectric

        apply_distance_dielectric(system, options.dielectric_slope or 1.0)
    return system
