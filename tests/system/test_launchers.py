"""Other people's launchers, and what the program does with its process."""
import os
import stat
import subprocess
from pathlib import Path

import pytest
import temporank

from support.program import BUILD, PROGRAM, attributes, command, open_mpi, run, sanitized, wait_for

SMALL = "rank small.txt --window 1"
STEP = {"SLURM_JOB_ID": "7", "SLURM_JOBID": "7", "SLURM_NODELIST": "localhost", "SLURM_STEP_ID": "0",
        "SLURM_STEPID": "0", "SLURM_PROCID": "0", "SLURM_TASK_PID": "1"}


@pytest.fixture(autouse=True)
def small(own_folder):
    Path("small.txt").write_text("0 a b\n1 a b\n1 a c\n2 b c\n")


def test_the_launcher_of_another_mpi_is_refused():
    foreign = {"PMI_SIZE": "2", "MPI_LOCALNRANKS": "2"} if open_mpi() else {"OMPI_COMM_WORLD_SIZE": "2"}
    said = run(SMALL, env=os.environ | foreign, status=2).stderr
    assert "2 copies" in said and ("Open MPI" if open_mpi() else "MPICH") in said
    assert not Path("temporank.h5").exists()


@pytest.mark.parametrize("tasks", [{"SLURM_STEP_NUM_TASKS": "1"},
                                   {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "40000"}])
def test_a_run_without_a_launcher_works_in_an_interactive_step(tasks):
    run(SMALL, env=os.environ | STEP | tasks)
    assert attributes("temporank.h5")["ranks"] == 1


def test_python_gives_the_launcher_no_flag_that_mpich_lacks(monkeypatch):
    launcher = Path("bin/mpirun")
    launcher.parent.mkdir()
    launcher.write_text(f'#!/bin/sh\n[ "$1 $2" = "-n 2" ] || exit 9\ntouch {Path.cwd()}/used\nshift 2\nexec "$@"\n')
    launcher.chmod(stat.S_IRWXU)
    Path("bin/temporank").symlink_to(PROGRAM)
    monkeypatch.setenv("TEMPORANK", str(Path("bin/temporank").absolute()))
    assert temporank.rank("small.txt", window=1, ranks=2, reliability=False).scores().index[0] == "a"
    assert Path("used").exists()


def without_blas_settings():
    return {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}


def test_no_blas_thread_is_started_and_all_processors_are_kept():
    """The program waits for its input, so its threads can be counted."""
    found = []
    for variables in (without_blas_settings(), os.environ | {"OPENBLAS_NUM_THREADS": "1"}):
        with subprocess.Popen(command("rank - --window 1 --csv r.csv"), stdin=subprocess.PIPE, env=variables) as job:
            wait_for(lambda: list(Path().glob("*.partial")))
            found.append((len(os.listdir(f"/proc/{job.pid}/task")), os.sched_getaffinity(job.pid)))
            job.communicate(Path("small.txt").read_bytes())
    assert found[0] == found[1] and found[0][1] == os.sched_getaffinity(0)


@pytest.mark.skipif(sanitized(), reason="the address sanitizer cannot start under a memory cap")
def test_a_tight_limit_on_the_address_space_does_not_hang_the_exit():
    kilobytes = 500_000 if (BUILD / "env").exists() else 300_000  # The libraries of conda-forge are larger.
    limited = ["bash", "-c", f'ulimit -v {kilobytes}; exec "$@"', "-"]
    assert run("--version", wrapper=limited, env=without_blas_settings(), timeout=20).stdout.startswith("temporank")
