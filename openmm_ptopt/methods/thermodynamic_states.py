"""What openmmtools' thermodynamic states differ in. Neither that package nor OpenMM is imported."""

from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

from openmm_ptopt.errors import InputError


def values_of(states: Sequence[Any]) -> list[dict[str, Any]]:
    """Each state's temperature, its pressure if it has one, and the global parameters of its System."""
    found, first = [], None
    for index, state in enumerate(states):
        system = ElementTree.fromstring(state.get_system(remove_thermostat=True, remove_barostat=True).__getstate__())
        values = {"temperature": state.temperature} | ({} if state.pressure is None else {"pressure": state.pressure})
        for parameter in system.iterfind(".//GlobalParameters/Parameter"):
            values[parameter.attrib["name"]] = float(parameter.attrib.pop("default"))
        rest = [ElementTree.tostring(part) for part in system if part.tag != "PeriodicBoxVectors"]
        if rest != (first := first or rest):
            raise InputError(
                f"The Systems of the states 0 and {index} differ in more than their global parameters, and a run has "
                "only one. Express the difference by a parameter, as a CompoundThermodynamicState does."
            )
        found.append(values)
    return found
