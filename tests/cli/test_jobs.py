import codecs
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openmm import unit

from openmm_ptopt import units
from openmm_ptopt.cli.job import Job
from openmm_ptopt.cli.jobfile import PREPARATION_KEYS, read_request
from openmm_ptopt.errors import InputError

JOB = """# Caf\xe9 job
input = "GYDPETGTWG"
out = "runs/a"
time = "10 ns"
temperatures = [280, "300 K", "330K"]
timestep = "4fs"
salt = "150 mM"
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("jobs") / "job.toml"

    def read(content, **flags):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_request(str(path), flags)

    return read


@pytest.mark.parametrize(
    ("dimension", "written", "value"),
    [
        *[(units.picoseconds, text, 10_000) for text in ["10 ns", "10ns", " 1e1 NS ", "10\xa0ns", "10 nanoseconds"]],
        *[(units.picoseconds, text, 10_000) for text in ["0.01 \xb5s", ".01us", "10000", 10 * unit.nanosecond]],
        (units.picoseconds, "4 fs", 0.004),
        *[(units.kelvin, text, 300) for text in ["300 K", "300k", 300, "300 kelvin", 300 * unit.kelvin]],
        *[(units.per_picosecond, text, 2) for text in ["2/ps", "2 / ps", "2 ps^-1", 2 / unit.picosecond]],
        *[(units.seconds, text, 5400) for text in ["1.5h", "90 min", "1h30m", "1 h 30 min", "1:30:00", "90 minutes"]],
        (units.seconds, "1-12:00:00", 129_600),
    ],
)
def test_units_as_people_write_them(dimension, written, value):
    assert dimension(written, "it") == pytest.approx(value)


@pytest.mark.parametrize("written", ["10 nm", "ten ns", "1,5 ns", "", "inf", "1e999", True, None, 3 * unit.kelvin])
def test_what_is_no_time_is_refused(written):
    with pytest.raises(InputError, match="Write it like '10 ns'"):
        units.picoseconds(written, "time")


@pytest.mark.parametrize("written", ["1h30", "1:30", "2h-5m"])
def test_an_ambiguous_clock_time_is_refused(written):
    with pytest.raises(InputError):
        units.seconds(written, "wall_time")


@given(st.text() | st.text("0123456789.:-e hmsnd/K"), st.sampled_from([units.picoseconds, units.seconds, units.kelvin]))
def test_any_text_gives_a_quantity_or_a_clear_error(text, dimension):
    try:
        assert dimension.positive(text, "the setting") > 0
    except InputError as error:
        assert "the setting" in str(error)


def test_a_job_is_read_in_openmm_units(read):
    request = read(JOB)
    assert (request.job.time, request.job.timestep, request.job.temperatures) == (10_000, 0.004, [280, 300, 330])
    assert request.preparation == {"salt": "150 mM"}


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + JOB.encode(),
        JOB.encode("utf-16"),
        JOB.encode("latin-1"),
        JOB.replace("\n", "\r\n").encode(),
        JOB.replace("\n", " \t\n").encode(),
    ],
    ids=["byte-order mark", "UTF-16", "Latin-1", "CRLF", "trailing blanks"],
)
def test_a_job_as_an_editor_saved_it_reads_like_the_clean_one(read, saved):
    assert read(saved) == read(JOB)


def test_flags_override_the_job(read):
    job = read(JOB, time="1ns", tmax="400", out="here").job
    assert (job.time, job.temperatures, job.replicas, job.tmin, job.tmax) == (1000, None, 3, 280, 400)
    assert job.out == Path.cwd() / "here"
    assert read('input = "AAA"\nreplicas = 5', temperatures="300, 310").job.temperatures == [300, 310]
    assert read('input = "AAA"', temperatures="300 K 310 320").job.temperatures == [300, 310, 320]
    assert read('input = "AAA"\nwall_time = 02:00:30').job.wall_time == 7230
    assert read('input = "AAA"\nadaptive = true\nadapt_step = 2', adaptive=False).job.adapt_step is None
    assert read('input = "AAA"\nadapt_step = 2', adaptive=True).job.adapt_step == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("temperature = [300]", "Did you mean 'temperatures'"),
        ("force_field = 'x'", "Did you mean 'forcefield'"),
        ("time = '-1 ns'", "time must be positive"),
        ("time = 10 ns", "go in quotes"),
        ("time = \u201c10 ns\u201d", "straight quotes"),
        ('time =\N{NO-BREAK SPACE}"10 ns"', "no-break space"),
        ("```", "backticks"),
        ('out = "C:\\Users\\me"', "forward slashes"),
        ("replicas = 2.5", "replicas cannot be 2.5"),
        ("replicas = true", "replicas cannot be True"),
        ("tmin = 300\ntemperatures = [300]", "Both temperatures and tmin"),
        ("wall_time = 1\nwall-time = 2", "twice"),
        ("[dynamics]\ntimestep = 1", r"remove the line \[dynamics\]"),
        ("solvent = 'gbn3'", "Did you mean"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(read, line, message):
    with pytest.raises(InputError, match=message):
        read(f'input = "AAA"\n{line}\n')


scalars = st.sampled_from(["true", "-1", "0", "3", "1e400", "nan", "2.5", '""', '"x"', '"2 ns"', "2026-01-01", "{a=1}"])
lines = st.builds(
    "{} = {}".format, st.sampled_from([*Job.model_fields, *PREPARATION_KEYS]), scalars | scalars.map("[{}]".format)
)


@given(st.text() | st.lists(lines, max_size=3).map(lambda chosen: "\n".join(['input = "AAA"', *chosen])))
def test_any_text_gives_a_job_or_a_clear_error(read, text):
    try:
        assert read(text).job.input is not None
    except InputError as error:
        assert len(str(error)) > 20
