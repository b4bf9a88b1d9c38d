"""Runs the program in processes of its own, so that MPI never enters this one, and sorts out what it says.

No shell is involved, so labels and paths reach the program as they are.
"""
from __future__ import annotations

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from ._messages import InputError, ProgramError

# The seconds that the program gets to end after an interrupt, in which it may save a checkpoint.
GRACE = 30
BAD_INPUT, NOT_CONVERGED = 2, 3


@dataclass(frozen=True)
class Outcome:
    """What the program wrote to standard output, and its other lines apart from progress, not yet spelled."""

    output: str
    notes: list[str]
    warnings: list[str]


def _command(ranks: int) -> list[str]:
    """Returns the words that start the program on so many ranks."""
    # The wheel and the conda package put the program beside this Python, whose folder need not be on the PATH.
    name = os.environ.get("TEMPORANK") or "temporank"
    program = shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)
    if program is None:
        raise ProgramError(f"the program '{name}' is not on the PATH, and this package only calls it. To build it, run "
                           "jobs/quickstart.sh in a checkout of temporank; then add its build/bin to the PATH, or name "
                           "the program in the environment variable TEMPORANK")
    if not isinstance(ranks, int) or ranks < 1:
        raise InputError(f"ranks={ranks!r}: it must be a whole number, 1 or more")
    if ranks == 1:
        return [program]
    # A launcher that lies beside the program belongs to its MPI, which the one on the PATH may not.
    launcher = shutil.which("mpirun", path=os.path.dirname(program)) or shutil.which("mpirun")
    if launcher is None:
        raise ProgramError(f"ranks={ranks} needs mpirun on the PATH; load the module of your MPI, or use ranks=1")
    return [launcher, "-n", str(ranks), program]


def _environment(folder: Path) -> dict[str, str]:
    """Returns this process's variables, without those that would make the program join a job that this one is in."""
    inherited = ("OMPI_COMM_WORLD_", "OMPI_MCA_ess", "OMPI_MCA_orte_hnp", "OMPI_MCA_orte_local_daemon", "PMIX_RANK",
                 "PMIX_NAMESPACE", "PMIX_SERVER_", "PMI_", "SLURM_STEP", "SLURM_PROCID", "MPI_LOCAL")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(inherited)}
    # Notebooks in containers often run as root, and on few cores. Other launchers would refuse Open MPI's flags for
    # that, but ignore its variables. Its own temporary files go when the folder does.
    return {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1", "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
            **variables, "TMPDIR": str(folder), "TEMPORANK_MARKED_MESSAGES": "1"}


def _stop(job: subprocess.Popen[str]) -> None:
    """Asks the program to end, and kills it if it has not in time, or at a second interrupt."""
    try:
        job.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            job.communicate(timeout=GRACE)
    finally:
        if job.poll() is None:
            os.killpg(job.pid, signal.SIGKILL)
            job.wait()


def run(arguments: Sequence[str], ranks: int, folder: Path, quiet: bool) -> Outcome:
    """Runs the program, and shows its progress unless `quiet`. It raises an exception unless there is a result."""
    lines = []
    # In a session of its own, the program hears of Ctrl-C only once, and from `_stop`.
    with open(folder / "output", "w+", encoding="utf-8", errors="replace") as output, subprocess.Popen(
            [*_command(ranks), *arguments], stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE,
            env=_environment(folder), start_new_session=True, encoding="utf-8", errors="replace") as job:
        try:
            for line in job.stderr or ():
                # Under mpirun the program may see this process's terminal, and then it draws a bar.
                line = line.replace("\033[K", "").rstrip("\n")
                if not re.match(r"\[ *[\d.]+ s\] |[\w ,]+ \[[# ]{20}\] |$", line):
                    lines.append(line)
                elif line and not quiet:
                    print(line, file=sys.stderr)
            job.wait()
        except BaseException:
            _stop(job)
            raise
        output.seek(0)
        text = output.read()
    if job.returncode not in (0, NOT_CONVERGED):
        errors = [line.removeprefix("temporank: ").removeprefix("error: ") for line in lines
                  if line.startswith("temporank: ")]
        message = errors[0] if errors else "\n".join([f"temporank ended with status {job.returncode}", *lines[-20:]])
        raise (InputError if job.returncode == BAD_INPUT else ProgramError)(message)
    return Outcome(text, [line for line in lines if not line.startswith("warning: ")],
                   [line.removeprefix("warning: ") for line in lines if line.startswith("warning: ")])
