"""`ptopt benchmark`."""

from typing import TYPE_CHECKING, Annotated, Any

import click
from pydantic import BaseModel, ConfigDict, Field

from openmm_ptopt.cli.flags import given, preparation_flags, settings_flags
from openmm_ptopt.cli.job import ClockTime, Count, Listed, ResumeOptions
from openmm_ptopt.cli.jobfile import read_request, validated
from openmm_ptopt.cli.terminal import echo
from openmm_ptopt.errors import InputError

if TYPE_CHECKING:
    from openmm_ptopt.engine.throughput import Bench

_TRP_CAGE = "NLYIQWLKDGGPSSGRPPPS"
_DEFAULT_COPIES = [1, 2, 4, 8, 16, 32, 64, 128]
_MAX_ATOMS = 2_000_000  # in all copies; ten times what a run puts into one Context
_RUN_FLAGS = [
    flag for flag in settings_flags(ResumeOptions) if flag.name in ("platform", "devices", "precision", "timestep")
]


class _Plan(BaseModel):
    model_config = ConfigDict(defer_build=True)

    copies: Annotated[list[Count], Field(min_length=1), Listed] | None
    duration: ClockTime


@click.command(params=[*_RUN_FLAGS, *preparation_flags()])
@click.argument("source", metavar="[INPUT]", default=_TRP_CAGE)
@click.option("--copies", metavar="LIST", help="Copies in one Context, such as 8,80. Default on a GPU: 1,2,4 to 128.")
@click.option("--duration", metavar="TIME", default="2s", help="Clock time to measure each row for. Default: 2s.")
def benchmark(source: str, copies: str | None, duration: str, **flags: Any) -> None:
    """Measure ns/day on this machine against the number of copies, beside stock OpenMM on the same device.

    INPUT is a sequence, a structure file, a PDB ID or a TOML job. The default is trp-cage.
    """
    plan = validated(_Plan, {"copies": copies, "duration": duration})
    request = read_request(source, given(flags))
    from openmm_ptopt.cli.build import build_model
    from openmm_ptopt.engine.devices import choose_devices
    from openmm_ptopt.engine.throughput import Bench

    job = request.job
    devices = choose_devices(job.platform, job.devices, job.precision)
    model = build_model(request)
    atoms = model.topology.getNumAtoms()
    most = max(_MAX_ATOMS // atoms, 1)
    if plan.copies and max(plan.copies) > most:
        raise InputError(
            f"{max(plan.copies)} copies of {atoms} atoms are too many for one Context. Ask for {most} at most."
        )
    echo(f"{model.name}: {atoms} atoms")
    for device in devices:
        bench = Bench(model, device, job.timestep)
        default = [count for count in _DEFAULT_COPIES if count <= most] if device.batches else [1]
        _tabulate(bench, plan.copies or default, plan.duration)


def _tabulate(bench: "Bench", counts: list[int], duration: float) -> None:
    where = bench.device.name + ("" if bench.device.batches else ", one core")
    echo(f"\n{where}: steps of {1000 * bench.dynamics.timestep:g} fs on {bench.path.description}")
    if not bench.path.takes_copies:
        echo("OpenMM's forces would let copies interact, so a Context holds only one.")
        counts = [1] if bench.path.fused else []
    echo(f"{'':8}{'copies':>6}{'ns/day in all':>15}{'ns/day each':>13}{'vs OpenMM':>11}{'force error':>13}")
    stock = bench.stock()
    baseline = stock.ns_per_day(duration)
    echo(_row("OpenMM", 1, baseline, baseline))
    for count in counts:
        stepper = bench.plugin(count)
        echo(_row("ptopt", count, stepper.ns_per_day(duration), baseline) + f"{stepper.force_error(stock):13.1e}")


def _row(side: str, copies: int, speed: float, baseline: float) -> str:
    return f"{side:8}{copies:6}{speed:15.1f}{speed / copies:13.1f}{speed / baseline:10.2f}x"
