"""The code in the README and the tutorial runs as it is written, but for shorter times, and links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

import openmm_ptopt as pt
from support.commands import ptopt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """The language and the text of each block of code, with 5 ps for each nanosecond."""
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL):
        yield language, re.sub(r"(\d+) ?ns\b", lambda match: f"{5 * int(match[1])}ps", text)


def run_command(program, *arguments):
    if program == "ptopt":
        ended = ptopt(*arguments)
        assert ended.returncode == 0, ended.stderr
    elif program == "make":  # one of these is running this test
        subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    else:
        assert (program, *arguments) == ("pip", "install", "-e", ".")


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("openmm_ptopt.sampler.starts._LONGEST_HEATING", 0.5)
    monkeypatch.setenv("PTOPT_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("PTOPT_PDB_URL", tmp_path.as_uri())
    pt.Model.from_sequence("GYDPETGTWG").write_pdb("1UAO.pdb")  # stands in for the entry
    namespace = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, namespace)
        elif language == "toml":
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text)
        elif language == "sh":
            for line in text.splitlines():
                run_command(*shlex.split(line, comments=True))
    assert "pt" in namespace and list(tmp_path.glob("runs/*/report.html"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\((?!https?:)(.+?)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], link


def test_every_public_name_and_page_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    members = [name for kind in (pt.Result, pt.ReplicaExchange, pt.Model) for name in vars(kind) if name[0] != "_"]
    assert [name for name in [*pt.__all__, *members] if not re.search(rf"[`.]{name}\b", manual)] == []
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []
