"""Finds and loads the force field's files, and hands out its templates."""

import difflib
import io
import re
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.residues import listing
from openmm_ptopt.model.molecule.templates import Template
from openmm_ptopt.model.options import option
from openmm_ptopt.text import expand_home, is_file, read_bytes

# Amber keeps phosphorylated residues in a file of their own for each force field.
_PHOSPHORYLATED = {"ff14SBonlysc": "phosaa14SB", "ff14SB": "phosaa14SB", "amber14-all": "phosaa14SB",
                   "ff19SB": "phosaa19SB", "amber19-all": "phosaa19SB"}  # fmt: skip
_SUGGESTED = ("ff14SB", "ff15ipq", "phosaa14SB", "amber/ff14SB.xml", "charmm36", "charmm36_2024")
_SUGGESTED_AS = {"phosaa14SB": "ff14SB", "amber/ff14SB.xml": "amber14-all"}


class Library:
    """The force field that these names stand for. It is loaded when it is first needed."""

    def __init__(self, names: list[str], base: Path) -> None:
        self.names = list(names)
        self._base = base

    @cached_property
    def forcefield(self) -> app.ForceField:
        return self._load()

    def _load(self, *supplements: io.BytesIO) -> app.ForceField:
        files = list(dict.fromkeys(str(_locate(name, self._base)) for name in self.names))
        try:
            forcefield = app.ForceField(*files, *supplements)
        except KeyError as error:
            raise InputError(
                f"The force field {listing(self.names)} lacks a definition of {error}. Files that extend a force field "
                "go after the one that they were made for, as in amber/ff14SB.xml,phosaa14SB."
            ) from None
        except Exception as error:  # OpenMM raises plain Exception, and a force field may run a script
            raise InputError(f"Cannot load the force field {listing(self.names)}: {error}") from None
        if not forcefield.getGenerators():
            raise InputError(
                f"{listing(self.names)} defines no forces. Set {option('forcefield')} to an OpenMM force field."
            )
        return forcefield

    def find_templates(self, name: str) -> list[Template]:
        """The forms of a residue: its own template first, and then those of a nucleotide at the ends of a strand."""
        if name not in self.forcefield._templates:
            self._add_phosphorylated(name)
        templates = self.forcefield._templates
        forms = [templates[name + end] for end in ("", "5", "3", "N") if name + end in templates]
        return [_convert(form) for form in forms if all(atom.element for atom in form.atoms)]

    def _add_phosphorylated(self, name: str) -> None:
        files = [_locate(own, self._base) for own in self.names]
        stems = [file.stem.removeprefix("protein.") for file in files if any(map(file.is_relative_to, _folders()))]
        supplement = next((_PHOSPHORYLATED[stem] for stem in stems if stem in _PHOSPHORYLATED), None)
        if supplement is None or not _defines(_installed(supplement), name):
            return
        root = ElementTree.parse(_installed(supplement)).getroot()
        if not any(residue.get("name") in self.forcefield._templates for residue in root.iter("Residue")):
            _borrow_missing_types(self.forcefield, root)
            # All anew, since the parameters of a class reach only those of its types that are loaded with them.
            self.forcefield = self._load(io.BytesIO(ElementTree.tostring(_with_types_of(self.forcefield, root))))
            self.names.append(supplement)


def suggest_forcefield(names: list[str]) -> str:
    """A sentence that names an installed force field with all these residues, or nothing."""
    for forcefield in _SUGGESTED if names else ():
        if all(_defines(_installed(forcefield), name) for name in names):
            return f"{option('forcefield', _SUGGESTED_AS.get(forcefield, forcefield))} has {listing(names)}."
    return ""


def _defines(file: Path, name: str) -> bool:
    return f'<Residue name="{name}"'.encode() in file.read_bytes()


def _borrow_missing_types(forcefield: app.ForceField, root: ElementTree.Element) -> None:
    """A file for proteins alone lacks phosphorus, which the whole of ff14SB has, with its terms."""
    known = {name.removeprefix("protein-") for name in forcefield._atomTypes} | {
        t.get("name") for t in root.iter("Type")
    }
    missing = {atom.get("type", "").removeprefix("protein-") for atom in root.iterfind("Residues/*/Atom")} - known
    for section in ElementTree.parse(_installed("amber/ff14SB.xml")).getroot() if missing else ():
        own = root.find(section.tag)
        if own is not None and section.tag != "Residues":
            own.extend(entry for entry in section if missing.intersection(entry.attrib.values()))


def _with_types_of(forcefield: app.ForceField, root: ElementTree.Element) -> ElementTree.Element:
    """Conversions of one Amber force field differ in whether its atom types and classes begin with "protein-"."""
    for node in root.iter():
        for key, value in node.attrib.items():
            plain = value.removeprefix("protein-")
            kind = forcefield._atomTypes.get(f"protein-{plain}") or forcefield._atomTypes.get(plain)
            if kind and re.fullmatch(r"(type|class)\d?", key):
                node.set(key, kind.name if key.startswith("type") else kind.atomClass)
    return root


def _convert(template: app.ForceField._TemplateData) -> Template:
    names = [atom.name for atom in template.atoms]
    if "H" not in names:
        names = ["H" if name == "HN" else name for name in names]  # CHARMM's name
    return Template(
        template.name,
        {name: atom.element.symbol.upper() for name, atom in zip(names, template.atoms, strict=True)},
        [(names[first], names[second]) for first, second in template.bonds],
        frozenset(names[index] for index in template.externalBonds),
    )


def _folders() -> list[Path]:
    """Where OpenMM and openmmforcefields keep their force fields."""
    spec = find_spec("openmmforcefields")
    return [Path(app.__file__).parent / "data", *([Path(spec.origin).parent / "ffxml"] if spec and spec.origin else [])]


def _locate(name: str, base: Path) -> Path:
    """The user's own file, or else an installed one."""
    if is_file(own := base / expand_home(name)):
        read_bytes(own)  # for its checks; the XML parser follows the encoding that the file declares
        return own
    return _installed(name)


def _installed(name: str) -> Path:
    """By its full name, or by a short one such as ff19SB."""
    installed = {
        path.relative_to(folder).as_posix().lower(): path
        for folder in _folders()[::-1]
        for path in folder.rglob("*.xml")
    }
    stem = name.lower().removesuffix(".xml")
    for prefix in ("", "amber/protein.", "amber/"):
        if f"{prefix}{stem}.xml" in installed:
            return installed[f"{prefix}{stem}.xml"]
    stems = {path.stem.lower().removeprefix("protein."): key for key, path in sorted(installed.items())}
    close = difflib.get_close_matches(Path(stem).name.removeprefix("protein."), list(stems), n=1)
    raise InputError(
        f"There is no force field file {name}. "
        + (f"Did you mean {stems[close[0]]}? " if close else "")
        + f"Set {option('forcefield')} to a file, or to a name such as ff14SBonlysc, ff19SB, ff96 or amber14-all."
    )
