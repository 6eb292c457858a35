import base64
import csv
from html.parser import HTMLParser

import mdtraj
import numpy as np
import openmm
import pytest
from matplotlib.figure import Figure
from openmm import app

import openmm_ptopt as pt
from support.commands import ptopt
from support.systems import contents, dipeptide, particles_in
from support.written_runs import Folder, Sketch

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

HOSTILE = "=1 <script>x</script> & {{7*7}} $\\frac$\N{GREEK SMALL LETTER BETA}"  # as long as a name can be


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.figures, self.text = set(), [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.figures += [value for name, value in attributes if (tag, name) == ("figure", "id")]

    def handle_data(self, data):
        self.text += data


def report(directory):
    page = Page(pt.Result(directory).report())
    assert all(link.startswith("data:") for link in page.links)
    assert not {"nan", "inf", "None"} & set(page.text.split())
    return page


def beads(name="CA"):
    """A coarse-grained helix, whose atoms have no element."""
    system, topology = openmm.System(), app.Topology()
    chain = topology.addChain()
    for number in range(12):
        system.addParticle(100.0)
        topology.addAtom(name, None, topology.addResidue("ALA", chain, f"${number}^$"))
    turns = np.radians(100) * np.arange(12)
    positions = np.column_stack([0.23 * np.cos(turns), 0.23 * np.sin(turns), 0.15 * np.arange(12)])
    return pt.Model(topology, system, positions, name=HOSTILE, notes=["@SUM(A1) <b>note</b>"])


@pytest.mark.slow
def test_the_command_writes_the_page_the_structures_the_figures_and_the_tables(tmp_path):
    directory, other = (Sketch(seed=seed).write(tmp_path / str(seed)) for seed in (1, 2))
    outcome = ptopt(
        "report", directory, "--compare", other, "--tables", tmp_path / "csv", "--figures", tmp_path / "png"
    )
    assert outcome.returncode == 0
    assert outcome.stdout.startswith("The run looks converged")
    page = Page(directory / "report.html")
    assert page.text.index("looks converged") < page.text.index("Leading structures")
    assert {
        "structures",
        "melting",
        "heat_capacity",
        "landscape",
        "two_runs",
        "flow",
        "distance_map",
        "transitions",
        "ramachandran",
    } < {*page.figures}
    assert {path.stem for path in (tmp_path / "png").iterdir()} == {*page.figures, "overview"} - {"two_runs"}
    result = pt.Result(directory)
    for name, structure in (("top_cluster", result.clusters()[0].structure), ("lowest_energy", None)):
        written = mdtraj.load(directory / f"{name}.pdb")
        assert mdtraj.rmsd(written, structure or result.lowest_energy_structure()) < 2e-3
    with (tmp_path / "csv" / "temperatures.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    expected = result.thermodynamics(result.temperatures).heat_capacity
    assert [float(row["Heat capacity (kJ/(mol K))"]) for row in rows] == pytest.approx(expected.value)
    assert [float(row["Heat capacity (kJ/(mol K)), error"]) for row in rows] == pytest.approx(expected.error)
    assert [float(row["Folded fraction"]) for row in rows] == pytest.approx(result.folded_fraction().value)


@pytest.mark.slow
def test_each_repeat_has_its_curve(tmp_path):
    figures = pt.Result(Sketch(ladder=(300, 340), cycles=500, repeats=3).write(tmp_path, beads())).figures()
    assert len(figures["repeats"].axes[0].lines) == 3 + 1


@pytest.mark.slow
def test_each_method_gets_its_own_figures(tuned, fragments, search):
    assert "ladder_history" in report(tuned).figures
    page = report(fragments)
    assert {"fragment_lengths", "fragments", "landscape"} < set(page.figures)
    assert "heat_capacity" not in page.figures
    assert "only approximately" in page.text
    page = report(search)
    assert "There is no thermodynamics. This run is a search" in page.text
    assert not {"landscape", "heat_capacity", "energy_distributions", "boltzmann"} & set(page.figures)


@pytest.mark.parametrize(("cycles", "planned"), [(0, 10), (1, 1), (3, 3), (30, 1000)])
def test_a_run_that_has_hardly_begun(toy_run, cycles, planned):
    directory = toy_run(pt.Tempering([300, 320, 340], pt.Feedback()), planned, stop=cycles)
    assert "looks converged" not in report(directory).text
    assert (directory / "top_cluster.pdb").exists() == (directory / "lowest_energy.pdb").exists() == (cycles > 0)


@pytest.mark.parametrize(
    ("model", "ladder"), [(dipeptide, (300,)), (lambda: particles_in("x^2", 1), (300, 330))], ids=["cold", "particle"]
)
def test_one_temperature_and_one_particle(tmp_path, model, ladder):
    directory = Sketch(Folder(heat=0), ladder, cycles=1000).write(tmp_path, model(), reference=False)
    before = contents(directory)
    page = Page(pt.Result(directory).report(tmp_path / "elsewhere" / "page.html"))
    assert "Only one fold was seen" in page.text
    assert "energy_distributions" in page.figures
    assert {path.name for path in directory.iterdir()} == {*before, "elsewhere"}


@pytest.mark.slow
def test_names_stay_text_in_the_page_and_in_the_tables(tmp_path):
    directory = Sketch(ladder=(300, 320), cycles=300).write(tmp_path / "run", beads())
    page = report(directory)
    assert {"structures", "distance_map", "melting"} < set(page.figures)
    assert page.text.count(HOSTILE) == 3
    assert not {"script"} & page.tags
    assert "<b>note</b>" in page.text
    files = {path.stem: path for path in pt.Result(directory).write_tables(tmp_path / "csv")}
    with files["settings"].open(encoding="utf-8-sig", newline="") as file:
        settings = dict(csv.reader(file))
    assert settings["Name"] == f"'{HOSTILE}"
    assert settings["Preparation"] == "'@SUM(A1) <b>note</b>"
    assert files["settings"].read_bytes() in [base64.b64decode(link.partition(",")[2]) for link in page.links]


def test_figures_are_matplotlib_objects_with_labelled_axes(tmp_path):
    figures = pt.Result(Sketch(ladder=(300, 320), cycles=200).write(tmp_path, beads("BB"), reference=False)).figures()
    assert all(isinstance(figure, Figure) for figure in figures.values())
    plots = [figure.axes[0] for name, figure in figures.items() if name not in ("structures", "overview")]
    assert len(plots) > 8
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in plots)
