"""The global parameters of a System, and which of them a run's states set."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from xml.etree import ElementTree

import openmm

_DECLARED = ".//GlobalParameters/Parameter"  # at any depth, since a force may hold others


@dataclass(frozen=True)
class Parameters:
    first: Mapping[str, float]  # the first state's values, in the order of the columns of `States.parameters`
    varied: Collection[str]
    # With these at zero the System is the real molecule, and there `Outcomes.energy` is measured. If there are none, it
    # is measured in the replica's own state: in another it may be too large to leave any digits for the shifts.
    artificial: Collection[str] = ()
    quadratic: bool = False  # they are those of fragments in water


def parameters_of(part: openmm.Force | openmm.System) -> dict[str, float]:
    """The names, with their defaults."""
    root = ElementTree.fromstring(openmm.XmlSerializer.serialize(part))
    return {node.attrib["name"]: float(node.attrib["default"]) for node in root.iterfind(_DECLARED)}


def forces_with(system: openmm.System, names: Collection[str]) -> dict[int, openmm.Force]:
    """Those that depend on any of the parameters, by their indices."""
    return {index: force for index, force in enumerate(system.getForces()) if parameters_of(force).keys() & set(names)}


def with_defaults(system: openmm.System, values: Mapping[str, float]) -> openmm.System:
    """A copy in which the parameters have these values from the start."""
    root = ElementTree.fromstring(openmm.XmlSerializer.serialize(system))
    for node in root.iterfind(_DECLARED):
        if node.attrib["name"] in values:
            node.set("default", repr(float(values[node.attrib["name"]])))
    return openmm.XmlSerializer.deserialize(ElementTree.tostring(root, encoding="unicode"))


def set_parameters(context: openmm.Context, values: Mapping[str, float]) -> None:
    for name, value in values.items():
        context.setParameter(name, value)
