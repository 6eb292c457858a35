"""Reads stock forces from their XML, which holds every setting as a plain number in OpenMM's units."""

import re
from xml.etree.ElementTree import Element

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def numbers(node: Element, *names: str) -> list[float]:
    """The named attributes."""
    return [float(node.attrib[name]) for name in names]


def atoms(node: Element, count: int, prefix: str = "p") -> list[int]:
    """The particles of a term."""
    return [int(node.attrib[f"{prefix}{index + 1}"]) for index in range(count)]


def parameters(node: Element, count: int) -> list[float]:
    """The parameters of a custom force's particle, bond or torsion."""
    return numbers(node, *(f"param{index + 1}" for index in range(count)))


def parameter_names(force: Element) -> list[str]:
    """The names of a custom force's parameters for each particle, bond or torsion."""
    kinds = ("Particle", "Bond", "Torsion")
    return [node.attrib["name"] for kind in kinds for node in force.findall(f"Per{kind}Parameters/*")]


def match_template(template: str, expression: str, blank: str) -> dict[str, str] | None:
    """The texts of the pattern `blank` that stand where the template has {names}, or None if anything else differs."""
    pattern = re.sub(r"\\\{(\w+)\\\}", lambda name: f"(?P<{name[1]}>{blank})", re.escape("".join(template.split())))
    match = re.fullmatch(pattern, "".join(expression.split()))
    return None if match is None else match.groupdict()


def match_expression(template: str, expression: str) -> dict[str, float] | None:
    """The numbers that stand in the expression where the template has {names}, or None if anything else differs."""
    texts = match_template(template, expression, _NUMBER)
    return None if texts is None else {name: float(text) for name, text in texts.items()}
