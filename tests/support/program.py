"""Runs the built program, and reads what it wrote with h5py alone."""
import os
import shlex
import subprocess
import time
from pathlib import Path

import h5py
import pandas

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TEMPORANK_BUILD", ROOT / "build"))
PROGRAM = BUILD / "bin/temporank"
os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                  OMPI_MCA_rmaps_base_oversubscribe="1", PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe")


def sanitized():
    return "TEMPORANK_SANITIZE:BOOL=ON" in (BUILD / "CMakeCache.txt").read_text()


def open_mpi():
    return "HYDRA" not in shell("mpirun", "--version").stdout


def shell(*command, status=0, timeout=120, **options):
    """Expects the exit `status`, unless that is None."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=timeout, **options)
    assert status in (None, done.returncode), f"{command} gave {done.returncode}:\n{done.stdout}\n{done.stderr}"
    return done


def command(line, *more, ranks=1, program=PROGRAM, wrapper=()):
    """`line` is split as a shell would; `wrapper` goes around each rank."""
    launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
    return list(map(str, [*launcher, *wrapper, program, *shlex.split(line), *more]))


def run(line, *more, ranks=1, program=PROGRAM, wrapper=(), **options):
    return shell(*command(line, *more, ranks=ranks, program=program, wrapper=wrapper), **options)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the wait timed out"
        time.sleep(0.01)


def children(pid):
    return [int(line) for line in shell("pgrep", "-P", pid, status=None).stdout.split()]


def ranks_below(pid):
    """The processes at the ends of the tree below this one. MPICH's launcher has a proxy above the ranks."""
    return [rank for child in children(pid) for rank in ranks_below(child) or [child]]


def attributes(path):
    with h5py.File(path) as file:
        return dict(file.attrs)


def scores(path, name="temporank"):
    with h5py.File(path) as file:
        return pandas.Series(file[name][:], [label.decode() for label in file["node"][:]])


def apart(a, b):
    """The 1-norm; NaN if the labels differ."""
    return (a - b).abs().sum(skipna=False)
