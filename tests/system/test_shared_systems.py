"""File systems that hosts share, runs side by side, and a site's own settings."""
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import temporank

from support.program import BUILD, command, open_mpi, run, sanitized, shell, wait_for

pytestmark = pytest.mark.skipif(sanitized(), reason="the address sanitizer must be the first library that is loaded")
of_open_mpi = pytest.mark.skipif(not open_mpi(), reason="it is about a parameter of Open MPI")
SMALL = "rank small.txt --window 1"


@pytest.fixture(autouse=True)
def small(own_folder):
    Path("small.txt").write_text("0 a b\n1 a b\n1 a c\n2 b c\n")


def mocked(**variables):
    return os.environ | {"LD_PRELOAD": str(BUILD / "lib/libtemporank_file_system_mock.so")} | variables


def calls_of(line, cwd=".", **variables):
    log = Path("calls").resolve()
    log.write_text("")
    run(line, ranks=2, cwd=cwd, env=mocked(MOCK_LOG=str(log), **variables))
    return log.read_text().splitlines()


def test_each_file_and_then_its_folder_is_flushed_around_the_rename():
    os.mkdir("out")
    calls = calls_of(SMALL + " -o out/r.h5 --csv out/r.csv --checkpoint out/saved")
    for name in ("saved", "r.h5", "r.csv"):
        place = calls.index(f"rename {name}")
        assert calls[place - 1].startswith(f"fsync {name}.") and calls[place + 1] == "fsync out"
    assert sum(call.startswith("fsync r.h5.") for call in calls) >= 3  # by both ranks, and before the rename


def test_a_result_is_written_to_nfs():
    os.mkdir("nfs")
    assert any(call.startswith("lock") for call in calls_of(SMALL + " -o nfs/r.h5"))
    assert len(temporank.Result("nfs/r.h5").scores()) == 3


@of_open_mpi
def test_mpi_io_locks_as_the_output_needs_and_not_as_the_working_folder_does():
    os.mkdir("nfs")

    def locks(line, **options):
        return {call for call in calls_of(line, **options) if call.startswith("lock")}

    assert locks(f"rank ../small.txt --window 1 -o {Path.cwd()}/r.h5", cwd="nfs") == {"lock range"}
    assert locks("convert small.txt -o nfs/c.h5") == {"lock file"}
    assert locks(SMALL + " -o nfs/r.h5 --checkpoint saved") == {"lock file"}
    os.mkdir(".openmpi")
    Path(".openmpi/mca-params.conf").write_text("fs_ufs_lock_algorithm = 1  # never\n")
    assert locks(SMALL, HOME=os.getcwd()) == set()


def test_two_jobs_that_cannot_see_each_others_lock_keep_their_files_apart():
    environment = mocked(MOCK_LOCAL_LOCKS="1")
    options = "--window 1 -o r.h5 --csv r.csv"
    with subprocess.Popen(command(f"rank - {options}"), stdin=subprocess.PIPE, env=environment) as first:
        wait_for(lambda: list(Path().glob("r.csv.*.partial")))
        run(f"rank small.txt {options}", env=environment)
        assert Path("r.csv").read_text().count("\n") == 4
        first.communicate(b"0 w x\n1 x y\n2 y z\n")
    assert first.returncode == 0
    assert Path("r.csv").read_text().count("\n") == 5 and len(temporank.Result("r.h5").scores()) == 4


def test_the_python_reader_takes_no_lock():
    run(SMALL)
    holder = "import fcntl; file = open('temporank.h5'); fcntl.flock(file, fcntl.LOCK_EX); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", holder], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as locker:
        locker.stdout.readline()
        assert len(temporank.Result("temporank.h5").scores()) == 3
        locker.communicate(b"\n")


@of_open_mpi
def test_runs_side_by_side_share_no_temporary_folder():
    os.mkdir("tmp")
    shared = Path("tmp", f"ompi.{socket.gethostname().split('.')[0]}.{os.geteuid()}")
    # Open MPI 4 removes its usual folder under the feet of other runs, so a run that wanted it must fail here.
    # Version 5 shares that folder, and never removes it.
    if " 4." in shell("mpirun", "--version").stdout:
        shared.touch()
    environment = os.environ | {"TMPDIR": str(shared.parent.resolve())}
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda k: run(f"{SMALL} -o {k}.h5", env=environment), range(18)))
    assert list(shared.parent.iterdir()) == [shared]


@of_open_mpi
def test_a_sites_choice_of_transport_is_left_alone():
    os.mkdir(".openmpi")
    Path(".openmpi/mca-params.conf").write_text("pml = no_such_layer\n")
    done = run(SMALL, env=os.environ | {"HOME": os.getcwd()}, status=None)
    assert done.returncode != 0 and "no_such_layer" in done.stderr


def test_the_library_leaves_an_error_on_some_ranks_to_the_handler_of_its_communicator():
    done = run("", ranks=3, program=BUILD / "bin/temporank_error_on_one_rank", status=7)
    assert "error on only some ranks" in done.stderr and "no_such_type" in done.stderr
    assert done.stdout == "rank 2 converged: 1\n"
