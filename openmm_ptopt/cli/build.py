"""From a job to the objects of the Python interface."""

from dataclasses import fields, replace
from pathlib import Path

from openmm_ptopt.cli.job import ResumeOptions
from openmm_ptopt.cli.jobfile import Request
from openmm_ptopt.cli.method import build_method
from openmm_ptopt.cli.windows import add_windows
from openmm_ptopt.engine.dynamics import Dynamics
from openmm_ptopt.errors import InputError
from openmm_ptopt.model import Model, load_model
from openmm_ptopt.sampler.defaults import FRAME_INTERVAL, default_dynamics
from openmm_ptopt.sampler.exchange import ReplicaExchange
from openmm_ptopt.text import expand_home


def build_model(request: Request) -> Model:
    assert request.job.input is not None
    return load_model(request.job.input, base=request.base, **request.preparation)


def start_exchange(request: Request) -> ReplicaExchange:
    job = request.job
    if job.out is None:
        raise InputError('The run needs a directory: give --out DIR, or out = "DIR" in the job.')
    if job.time is None and job.target_error is None:
        raise InputError(
            'The run needs a length or a target: give --time 10ns or --target-error 0.05, or time = "10 ns" in the job.'
        )
    model = build_model(request)
    method = add_windows(job, model) if job.umbrella or job.windows else build_method(job, model)
    given = {field.name: getattr(job, field.name) for field in fields(Dynamics) if field.name in job.model_fields_set}
    return ReplicaExchange(
        model,
        method,
        request.base / expand_home(job.out),
        dynamics=replace(default_dynamics(method), **given),
        target_error=job.target_error,
        repeats=job.repeats,
        starts=job.starts and [_located(start, request.base) for start in job.starts],
        multiplex=job.multiplex,
        asynchronous=job.asynchronous,
        seed=job.seed,
        reference=job.reference and _located(job.reference, request.base),
        frame_interval=job.frame_interval or FRAME_INTERVAL,
        minimize=job.minimize,
        platform=job.platform,
        devices=job.devices,
        precision=job.precision,
        workers=job.workers,
    )


def resume_exchange(directory: Path, options: ResumeOptions) -> ReplicaExchange:
    return ReplicaExchange.resume(
        directory,
        target_error=options.target_error,
        timestep=options.timestep,
        platform=options.platform,
        devices=options.devices,
        precision=options.precision,
        workers=options.workers,
    )


def _located(source: str, base: Path) -> str:
    """A file name made relative to the job; a PDB ID stays as it is."""
    path = base / expand_home(source)
    return str(path) if path.suffix or path.exists() else source
