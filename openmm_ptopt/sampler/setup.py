"""From what the user gave to the settings of a run, and from those to what the loop and the workers need."""

import secrets
from dataclasses import dataclass, fields

from openmm.app import Topology

from openmm_ptopt.engine.dynamics import Dynamics, cycle_time, fitted
from openmm_ptopt.engine.guides import GuideTorsions, guide_torsions
from openmm_ptopt.engine.moves.planning import trials_per_cycle, turning_bonds
from openmm_ptopt.engine.recipe import Recipe, masses_of
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.catalog import restore_method
from openmm_ptopt.methods.fragments.solute import SoluteTempering
from openmm_ptopt.methods.guides.ladder import GuidedLadder
from openmm_ptopt.methods.ladders import check_replica_count
from openmm_ptopt.methods.method import Method, Residue
from openmm_ptopt.methods.swaps import Dealing
from openmm_ptopt.methods.tempering import Tempering
from openmm_ptopt.methods.tuning import Tuner
from openmm_ptopt.model import Model
from openmm_ptopt.model.molecule.bystanders import is_solvent
from openmm_ptopt.sampler.adapting import parameters_for, pressure_of
from openmm_ptopt.sampler.defaults import is_guided
from openmm_ptopt.sampler.rules import Rules
from openmm_ptopt.storage.settings import Settings
from openmm_ptopt.storage.topology import StoredMolecule
from openmm_ptopt.units import Quantity, picoseconds, switch, whole_number
from openmm_ptopt.versions import installed_version


@dataclass(frozen=True)
class Choices:
    """The user's choices that hold for the whole life of a run, not yet checked."""

    dynamics: Dynamics
    multiplex: int
    asynchronous: bool
    seed: int | None
    frame_interval: Quantity
    repeats: int = 1
    starts: int = 1
    bias: tuple[str, ...] = ()


def new_settings(model: Model, method: Method, choices: Choices) -> Settings:
    """Check everything that can be checked without a Context."""
    if isinstance(method, type) or not hasattr(method, "plan"):
        raise InputError(f"The method must be one such as Tempering([280, 300, 330]), not {method!r}.")
    if not isinstance(choices.dynamics, Dynamics):
        raise InputError(f"dynamics must be one such as Dynamics(timestep='2 fs'), not {choices.dynamics!r}.")
    method.check(residues_of(model.topology))
    dynamics = fitted(choices.dynamics, model.system, model.topology)
    multiplex = whole_number(choices.multiplex, "multiplex")
    repeats = whole_number(choices.repeats, "repeats")
    check_replica_count(replicas := method.grid.size * multiplex * repeats)
    if choices.starts > replicas:
        raise InputError(f"There are {choices.starts} starts for {replicas} replicas. Give fewer, or more repeats.")
    seed = secrets.randbelow(2**31) if choices.seed is None else whole_number(choices.seed, "seed", minimum=0)
    if seed >= 2**64:
        raise InputError(f"The seed must be below 2**64, but it is {seed}.")
    frame_interval = picoseconds.positive(choices.frame_interval, "frame_interval")
    moves = trials_per_cycle(dynamics, model.system, model.topology)
    torsions = guide_torsions(model.topology, model.system) if is_guided(method) else GuideTorsions()
    return Settings(
        name=model.name,
        preparation=tuple(model.notes),
        atoms=model.system.getNumParticles(),
        method=method.describe(),
        grid=method.grid,
        multiplex=multiplex,
        asynchronous=switch(choices.asynchronous, "asynchronous"),
        seed=seed,
        timestep=dynamics.timestep,
        friction=dynamics.friction,
        steps_per_cycle=dynamics.steps_per_cycle,
        cycles_per_frame=max(1, round(min(frame_interval / cycle_time(dynamics), 2**62))),
        versions={name: installed_version(name) for name in ("openmm-ptopt", "openmm")},
        repeats=repeats,
        starts=choices.starts,
        parameters=method.parameter_names,
        bias=choices.bias,
        pressure=pressure_of(model.system, method, dynamics),
        moves=moves,
        moves_by_temperature=dynamics.moves == "auto" and moves > 0,
        isomers=dynamics.isomers,
        turning_bonds=turning_bonds(dynamics.isomers, model.system, model.topology),
        guide_torsions=torsions.atoms,
        fold_torsions=torsions.of_folds,
        labelled=method.labelled or is_guided(method),
        recorded_residues=model.topology.getNumResidues() if method.labelled and method.scaling else 0,
        whole_step_velocities=True,
    )


def dynamics_of(settings: Settings) -> Dynamics:
    return Dynamics(**{field.name: getattr(settings, field.name) for field in fields(Dynamics)})


def method_of(settings: Settings, tuner: Tuner | None) -> Method:
    method = restore_method(settings.method, tuner)
    return SoluteTempering(method) if method.scaling and settings.parameters else with_guides(method, settings)


def with_guides(method: Method, settings: Settings) -> Method:
    if not (isinstance(method, Tempering) and settings.guide_torsions):
        return method
    torsions = GuideTorsions(settings.guide_torsions, settings.fold_torsions)
    return GuidedLadder(method, torsions.angles, len(torsions.atoms), torsions.of_folds)


def recipe_of(settings: Settings, method: Method, system_xml: str, molecule: StoredMolecule) -> Recipe:
    dynamics, parameters = dynamics_of(settings), parameters_for(method, settings.bias)
    whole_steps, guides = settings.whole_step_velocities, settings.guide_torsions
    return Recipe(system_xml, *molecule, dynamics, method.scaling, whole_steps, parameters, guides, settings.grid.size)


def rules_of(settings: Settings, method: Method, recipe: Recipe) -> Rules:
    dealing = Dealing(settings.multiplex, by_arrival=settings.asynchronous, repeats=settings.repeats)
    residues, masses = residues_of(recipe.topology), masses_of(recipe.system())
    general = settings.starts, settings.pressure, settings.bias, settings.moves * settings.moves_by_temperature
    return Rules(method, dealing, settings.seed, settings.cycle_time, residues, masses, *general)


def residues_of(topology: Topology) -> list[Residue]:
    return [
        Residue(
            residue.chain.index,
            residue.chain.id,
            f"{residue.id}{residue.insertionCode}".strip(),
            residue.name,
            solvent=is_solvent(residue.name),
        )
        for residue in topology.residues()
    ]
