"""A Slurm cluster of one node, with its own munge, whose configuration and state are in one folder."""

import getpass
import os
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from support.clusters import environment
from support.commands import PATIENCE

# The two GPUs are devices that do nothing. Slurm deals them out, and no platform finds them.
CONFIGURATION = """
ClusterName=ptopt
SlurmctldHost=localhost
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
TmpFS={folder}
MailProg=/bin/true
MpiDefault=pmi2
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
GresTypes=gpu
NodeName=localhost {processors} Gres=gpu:2
PartitionName=usual Nodes=localhost Default=YES
PartitionName=other Nodes=localhost
"""
GPUS = "Name=gpu File=/dev/null\nName=gpu File=/dev/zero\n"


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.25)


@dataclass(frozen=True)
class Slurm:
    folder: Path

    @property
    def variables(self) -> dict[str, str]:
        return {"SLURM_CONF": str(self.folder / "slurm.conf")}

    def ask(self, *command: object, **variables: str) -> str:
        options = {"env": environment(**self.variables, **variables), "text": True, "timeout": PATIENCE}
        return subprocess.check_output(list(map(str, command)), **options).strip()

    def job(self, number: str) -> dict[str, str]:
        words = self.ask("scontrol", "--oneliner", "show", "job", number).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def ended(self, number: str) -> dict[str, str]:
        wait_until(lambda: not self.ask("squeue", "--noheader", "--jobs", number))
        return self.job(number)


@contextmanager
def one_node(folder: Path) -> Iterator[Slurm]:
    slurm = Slurm(folder)
    processors = " ".join(slurm.ask(_program("slurmd"), "-C").split()[1:6])
    text = CONFIGURATION.format(user=getpass.getuser(), folder=folder, processors=processors)
    (folder / "slurm.conf").write_text(text)
    (folder / "gres.conf").write_text(GPUS)
    slurm.ask(_program("mungekey"), "--keyfile", folder / "munge.key")
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as daemons:

        def start(name: str, *options: str) -> None:
            log = daemons.enter_context((folder / f"{name}.log").open("w"))
            command = [_program(name), *options]
            daemon = daemons.enter_context(subprocess.Popen(command, env=os.environ | slurm.variables, stderr=log))
            daemons.callback(daemon.terminate)

        # munged wants a socket that all users can reach, and pytest's folders are private.
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_until((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        wait_until(lambda: slurm.ask("sinfo", "--noheader", "--format=%T") == "idle")
        yield slurm


def _program(name: str) -> str:
    found = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    assert found, f"{name} is not installed (apt-get install slurmctld slurmd slurm-client munge libpmix-dev)"
    return found
