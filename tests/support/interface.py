"""The public interface as plain data. Run it with a release's Python to write that release's file in tests/releases."""

import dataclasses
import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import openmm_ptopt as pt
from openmm_ptopt.cli.job import Job
from openmm_ptopt.cli.main import ptopt
from openmm_ptopt.model.options import Preparation

RESULTS = ("Cluster", "Distribution", "Estimate", "Finding", "Mixing", "Progress", "Thermodynamics", "Verdict")


def interface():
    calls, members = {}, {}
    for name in pt.__all__:
        public = getattr(pt, name)
        if inspect.isclass(public):
            members[name] = _members(public)
            calls |= {f"{name}.{each}": _parameters(getattr(public, each, None)) for each in members[name]}
        calls[name] = _parameters(public)
    import_module("openmm_ptopt.analysis.result")
    ours = [vars(module) for name, module in list(sys.modules.items()) if name.startswith("openmm_ptopt.")]
    members |= {name: _members(next(each[name] for each in ours if name in each)) for name in RESULTS}
    flags = {
        name: [flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"]
        for name, command in ptopt.commands.items()
    }
    keys = [*Job.model_fields, *(field.name for field in dataclasses.fields(Preparation))]
    calls = {name: parameters for name, parameters in calls.items() if parameters is not None}
    return {"names": pt.__all__, "members": members, "calls": calls, "flags": flags, "job keys": keys}


def _members(kind):
    """Without what is inherited from OpenMM or from Python."""
    bases = [base for base in kind.__mro__ if base.__module__.startswith("openmm_ptopt")]
    names = {name for base in bases for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    return sorted(name for name in names if not name.startswith("_"))


def _parameters(call):
    """As they are written in a signature, with * before those that take a keyword only."""
    if not callable(call) or not getattr(call, "__module__", "").startswith("openmm_ptopt"):
        return None
    try:
        parameters = inspect.signature(call).parameters.values()
    except ValueError:  # an exception
        return None
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + str(each.replace(annotation=each.empty))
        for each in parameters
        if each.name != "self"
    ]


def documented(everything, manual):
    """Members count as public where the manual names them."""

    def named(name):
        return "." not in name or re.search(rf"[`.]{name.rpartition('.')[2]}\b", manual)

    members = {kind: [each for each in names if named(f".{each}")] for kind, names in everything["members"].items()}
    calls = {name: parameters for name, parameters in everything["calls"].items() if named(name)}
    return everything | {"members": members, "calls": calls}


if __name__ == "__main__":
    pages = Path(sys.argv[1]).glob("*.md")  # the release's docs
    text = json.dumps(documented(interface(), "".join(page.read_text() for page in pages)), indent=1)
    print(re.sub(r"\[\n\s*((?:\".*\n\s*)+)\]", lambda match: "[" + re.sub(r"\n\s*", " ", match[1]).strip() + "]", text))
