"""`ptopt benchmark`."""

import logging
from typing import TYPE_CHECKING, Annotated, Any

import click
from pydantic import BaseModel, ConfigDict, Field

from openmm_ptopt.cli.flags import given, preparation_flags, settings_flags
from openmm_ptopt.cli.info import show_machine
from openmm_ptopt.cli.job import ClockTime, Count, Listed, ResumeOptions
from openmm_ptopt.cli.jobfile import read_request, validated
from openmm_ptopt.cli.terminal import echo
from openmm_ptopt.errors import InputError, RunError

if TYPE_CHECKING:
    from openmm_ptopt.engine.devices import Device
    from openmm_ptopt.engine.sample_molecule import Specimen
    from openmm_ptopt.engine.throughput import Bench

logger = logging.getLogger(__name__)

_TRP_CAGE = "NLYIQWLKDGGPSSGRPPPS"
_DEFAULT_COPIES = [1, 2, 4, 8, 16, 32, 64, 128]
_MAX_ATOMS = 2_000_000  # in all copies; ten times what a run puts into one Context
_ROW_SECONDS, _SAMPLING_SECONDS = 2.0, 30.0  # the latter for all devices together
_RUN_FLAGS = [
    flag for flag in settings_flags(ResumeOptions) if flag.name in ("platform", "devices", "precision", "timestep")
]


class _Plan(BaseModel):
    model_config = ConfigDict(defer_build=True)

    copies: Annotated[list[Count], Field(min_length=1), Listed] | None
    duration: ClockTime | None


@click.command(params=[*_RUN_FLAGS, *preparation_flags()])
@click.argument("source", metavar="[INPUT]", default=_TRP_CAGE)
@click.option("--copies", metavar="LIST", help="Copies in one Context, such as 8,80. Default on a GPU: 1,2,4 to 128.")
@click.option("--duration", metavar="TIME", help="Clock time for each row (2s), or for the sampling of --check (30s).")
@click.option("--check", is_flag=True, help="Compare each device's results with the CPU's, in place of timing it.")
def benchmark(source: str, copies: str | None, duration: str | None, check: bool, **flags: Any) -> None:
    """Measure ns/day on this machine against the number of copies, beside stock OpenMM on the same device.

    INPUT is a sequence, a structure file, a PDB ID or a TOML job. The default is trp-cage.
    """
    plan = validated(_Plan, {"copies": copies, "duration": duration})
    if check and plan.copies:
        raise InputError("--check chooses its own numbers of copies. Leave out --copies.")
    request = read_request(source, given(flags))
    from openmm_ptopt.cli.build import build_model
    from openmm_ptopt.engine.fallback import usable_devices
    from openmm_ptopt.engine.sample_molecule import Specimen
    from openmm_ptopt.engine.throughput import Bench

    job = request.job
    if check:
        show_machine()
    devices = usable_devices(job.platform, job.devices, job.precision)
    if devices[0].caveat:
        logger.warning("%s", devices[0].caveat)
    model = build_model(request)
    atoms = model.topology.getNumAtoms()
    most = max(_MAX_ATOMS // atoms, 1)
    if plan.copies and max(plan.copies) > most:
        raise InputError(
            f"{max(plan.copies)} copies of {atoms} atoms are too many for one Context. Ask for {most} at most."
        )
    echo(f"{model.name}: {atoms} atoms")
    specimen = Specimen.of(model, job.timestep)
    if check:
        _check(specimen, devices, plan.duration or _SAMPLING_SECONDS)
        return
    for device in devices:
        default = [count for count in _DEFAULT_COPIES if count <= most] if device.batches else [1]
        _tabulate(Bench(specimen, device), plan.copies or default, plan.duration or _ROW_SECONDS)


def _check(specimen: "Specimen", devices: list["Device"], seconds: float) -> None:
    from openmm_ptopt.engine.checks import all_checks, yardstick

    if not specimen.path.fused:
        echo(f"The input is left out, since it runs on {specimen.path.description}.")
    failures = []
    for device in devices:
        echo(f"\n{device.name}, against the {yardstick(device).name} platform\n{'error':>16}{'limit':>9}")
        for title, deviations in all_checks(device, specimen, seconds / len(devices)):
            echo(title)
            for each in deviations:
                echo(f"  {'ok' if each.passed else 'FAIL':5}{each.error:9.2g}{each.limit:9g}  {each.what}")
            if not all(each.passed for each in deviations):
                failures.append(f"{title} on {device.name}")
    if failures:
        raise RunError(f"Checks failed: {'; '.join(failures)}. Please report all of the above.")
    echo("\nAll checks passed.")


def _tabulate(bench: "Bench", counts: list[int], duration: float) -> None:
    where = bench.device.name + ("" if bench.device.batches else ", one core")
    echo(f"\n{where}: steps of {1000 * bench.dynamics.timestep:g} fs on {bench.path.description}")
    if not bench.path.takes_copies:
        echo("OpenMM's forces would let copies interact, so a Context holds only one.")
        counts = [1] if bench.path.fused else []
    echo(f"{'':8}{'copies':>6}{'ns/day in all':>15}{'ns/day each':>13}{'vs OpenMM':>11}{'force error':>13}")
    stock = bench.stock().timing(duration)
    echo(_row("OpenMM", 1, stock.ns_per_day, stock.ns_per_day))
    for count in counts:
        ours = bench.plugin(count).timing(duration)
        echo(_row("ptopt", count, ours.ns_per_day, stock.ns_per_day) + f"{ours.force_error(stock):13.1e}")


def _row(side: str, copies: int, speed: float, baseline: float) -> str:
    return f"{side:8}{copies:6}{speed:15.1f}{speed / copies:13.1f}{speed / baseline:10.2f}x"
