"""Each fault ends promptly, with a clear message, and leaves earlier files as they were."""
import contextlib
import gzip
import os
import signal
import subprocess
from pathlib import Path

import pytest

from support.program import apart, attributes, command, open_mpi, ranks_below, run, sanitized, scores, shell, wait_for

ENDLESS = "rank --window 1h --solver power -q 0.999 -o out.h5"


@pytest.fixture(autouse=True)
def earlier(own_folder):
    Path("out.h5").write_text("earlier")
    Path("small.txt").write_text("0 a b\n1 a b\n1 a c\n2 b c\n")


def expect_no_trace():
    assert Path("out.h5").read_text() == "earlier"
    assert not list(Path().glob("*.partial"))


def is_writing():
    return any(partial.stat().st_size > 2e7 for partial in Path().glob("out.h5.*.partial"))


@contextlib.contextmanager
def started(line, *more, ranks=2, until="components:"):
    with open("log", "w") as log:
        job = subprocess.Popen(command(line, *more, ranks=ranks), stdout=log, stderr=log)
    try:
        wait_for(lambda: until in Path("log").read_text())
        yield job
    finally:
        for pid in ranks_below(job.pid):
            os.kill(pid, signal.SIGKILL)
        job.kill()
        job.wait()


def kill_a_rank(job, rank):
    os.kill(ranks_below(job.pid)[rank], signal.SIGKILL)
    assert job.wait(30) not in (0, 3)
    assert "signal 9" in Path("log").read_text()
    assert Path("out.h5").read_text() == "earlier"
    if open_mpi():  # MPICH's launcher kills the other ranks at once, so only the next run can tidy up.
        expect_no_trace()
    run("rank small.txt --window 1 -o out.h5")
    assert not list(Path().glob("*.partial"))


def test_the_next_run_removes_what_a_killed_one_left(slow):
    with started(ENDLESS + " --csv out.csv", slow, ranks=1):
        assert list(Path().glob("out.csv.*.partial"))
    run("rank small.txt --window 1 -o out.h5 --csv out.csv")
    assert sorted(os.listdir()) == ["log", "out.csv", "out.h5", "small.txt"]


def test_a_rerun_does_not_wait_for_the_killed_one_to_be_reaped(slow):
    with started(ENDLESS + " --csv out.csv", slow, ranks=1) as job:
        job.kill()
        run("rank small.txt --window 1 -o out.h5 --csv out.csv")
    assert sorted(os.listdir()) == ["log", "out.csv", "out.h5", "small.txt"]


def test_graphml_refuses_what_xml_cannot_hold():
    Path("odd.txt").write_text("0 a b\uffff\n1 a c\n")
    assert "name a .csv" in run("rank odd.txt --window 1 -o out.h5 --effective w.graphml", status=2).stderr
    expect_no_trace()


@pytest.mark.parametrize("rank", [0, 1])
def test_a_rank_killed_in_the_solve(slow, rank):
    with started(ENDLESS, slow) as job:
        kill_a_rank(job, rank)


@pytest.mark.parametrize("rank", [0, 1])
def test_a_rank_killed_in_the_write(slow, rank):
    with started("rank --window 5min --tol 1 --densities dense -o out.h5", slow) as job:
        wait_for(is_writing)
        kill_a_rank(job, rank)


@pytest.mark.parametrize("line", ["rank --window 1d --tol 1 --densities dense", "rank --window 1d --densities none",
                                  "convert"])
def test_a_full_disk(slow, line):
    os.mkdir("disk")
    if shell("unshare", "-m", "mount", "-t", "tmpfs", "none", "disk", status=None).returncode:
        pytest.skip("mounting a small disk needs root")
    script = 'mount -t tmpfs -o size=1200k none disk; cp out.h5 disk; "$@"; echo $? $(ls -A disk) $(cat disk/out.h5)'
    done = shell("unshare", "-m", "sh", "-c", script, "-", *command(line, slow, "-o", "disk/out.h5", ranks=2))
    assert done.stdout.splitlines()[-1] == "1 out.h5 earlier"
    assert "no space" in done.stderr.lower()


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_write_past_a_quota(slow, ranks):
    done = run("rank --window 1h --tol 1 --densities dense -o out.h5", slow, ranks=ranks, status=1,
               wrapper=["prlimit", "--fsize=50000000"])
    assert done.stderr.count("cannot write 'out.h5'") == 1
    expect_no_trace()


@pytest.mark.skipif(not open_mpi(), reason="MPICH cannot start under so low a limit on the size of files")
def test_a_file_that_hdf5_cannot_close(slow):
    done = run("rank --window 1d --tol 1 --densities none -o out.h5", slow, status=1,
               wrapper=["prlimit", "--fsize=1150000"])  # above the estimate, and below the truth
    assert "cannot write 'out.h5'" in done.stderr and "ulimit" not in done.stderr
    expect_no_trace()


def test_a_csv_that_cannot_be_written():
    assert "No space" in run("rank small.txt --window 1 -o out.h5 --csv /dev/full", ranks=2, status=1).stderr
    assert attributes("out.h5")["converged"]


@pytest.mark.parametrize("option, status", [("--csv", 1), ("--checkpoint", 0)])
def test_the_result_is_kept_if_another_disk_is_full(slow, option, status):
    os.mkdir("disk")
    if shell("unshare", "-m", "mount", "-t", "tmpfs", "none", "disk", status=None).returncode:
        pytest.skip("mounting a small disk needs root")
    line = command(f"rank --window 1d --tol 1 --no-reliability -o out.h5 {option} disk/other", slow, ranks=2)
    done = shell("unshare", "-m", "sh", "-c", 'mount -t tmpfs -o size=200k none disk; "$@"; echo $? $(ls -A disk)', "-",
                 *line)
    assert done.stdout.splitlines()[-1] == str(status) and done.stderr.lower().count("no space") == 1
    assert attributes("out.h5")["converged"]


def test_truncated_and_unreadable_input(slow):
    Path("cut.gz").write_bytes(gzip.compress(slow.read_bytes(), 1)[:-100_000])
    for name, cause in {"cut.gz": "truncated", "gone": "No such file", "/proc/self/mem": "cannot read"}.items():
        done = run("rank --window 1h -o out.h5", slow, name, ranks=3, status=2)
        assert done.stderr.count("temporank: error:") == 1 and name in done.stderr and cause in done.stderr
        expect_no_trace()


@pytest.mark.parametrize("keep", [0, 100, -100])
def test_a_damaged_checkpoint(keep):
    run("rank small.txt --window 1 --solver gmres --checkpoint saved")
    damaged = Path("saved").read_bytes()[:keep]
    Path("saved").write_bytes(damaged)
    assert "'saved' is damaged" in run("rank small.txt --window 1 --checkpoint saved -o out.h5", ranks=2,
                                       status=2).stderr
    assert Path("saved").read_bytes() == damaged
    expect_no_trace()


@pytest.mark.skipif(sanitized(), reason="the address sanitizer cannot start under a memory cap")
@pytest.mark.parametrize("check, words", [({}, "not enough memory"),
                                          ({"TEMPORANK_NO_MEMORY_CHECK": "1"}, "out of memory")])
def test_memory_running_out_under_a_cap(check, words):
    done = run("generate --nodes 1e8 --contacts 2e8 -o out.h5", ranks=2, wrapper=["prlimit", "--data=500000000"],
               env=os.environ | check, status=1)
    assert words in done.stderr
    expect_no_trace()


def test_two_jobs_with_one_output(slow):
    with started(ENDLESS, slow, ranks=1) as job:
        assert "another job" in run("rank small.txt --window 1 -o out.h5", status=2).stderr
        job.terminate()
        job.wait(30)
    expect_no_trace()


def test_an_output_that_is_an_input():
    os.link("small.txt", "same")
    for line in ["rank small.txt --window 1 --csv same", "convert small.txt -o ./small.txt", "export out.h5 -o out.h5"]:
        assert "both an input and an output" in run(line, ranks=2, status=2).stderr
    assert Path("small.txt").read_text().startswith("0 a b")
    expect_no_trace()


@pytest.mark.parametrize("solver, ranks, stop", [("power", 2, signal.SIGUSR1), ("slepc", 1, signal.SIGTERM),
                                                 ("gmres", 1, signal.SIGUSR1)])
def test_a_signal_saves_and_another_rank_count_resumes(slow, solver, ranks, stop):
    with started(f"rank --window 1h --solver {solver} --checkpoint saved -o out.h5", slow, ranks=ranks) as job:
        job.send_signal(stop)
        assert job.wait(60) == 75
    expect_no_trace()
    assert "resumed" in run("rank --window 1h --checkpoint saved -o out.h5", slow, ranks=3).stderr
    run("rank --window 1h -o whole.h5", slow)
    assert apart(scores("out.h5"), scores("whole.h5")) < 2e-8


@pytest.mark.parametrize("phase", ["reading", "eliminating", "writing"])
def test_a_signal_ends_every_long_phase(slow, phase):
    if phase == "reading":
        run("generate --nodes 3e5 --contacts 6e6")
        line, until = "contacts.txt --window 1h", "columns:"
    elif phase == "eliminating":
        run("generate --nodes 5900 --contacts 100000 --durations")  # these underflow, so it would take minutes
        line, until = "contacts.txt --window 1d --weight duration --solver direct", "eliminating"
    else:
        line, until = f"'{slow}' --window 1min --tol 1 --densities dense", "agreement"
    with started(f"rank {line} --checkpoint saved -o out.h5", until=until) as job:
        wait_for(lambda: phase != "writing" or is_writing())
        job.send_signal(signal.SIGUSR1)
        assert job.wait(60) == 75
    assert ("network:" in Path("log").read_text()) == (phase != "reading")
    expect_no_trace()


def test_a_signal_in_the_search_for_traps_saves_and_resumes():
    run("generate --nodes 20000 --contacts 200000 --leaves 0.3 --durations")
    line = "rank contacts.txt --window 1d --weight duration --densities none"
    with started(f"{line} --checkpoint saved --checkpoint-interval 0.1s -o out.h5") as job:
        wait_for(lambda: Path("saved").exists() and b"trap_level" in Path("saved").read_bytes())
        job.send_signal(signal.SIGUSR1)
        assert job.wait(60) == 75
    assert "resumed" in run(f"{line} --checkpoint saved -o out.h5", ranks=3).stderr
    run(f"{line} -o whole.h5")
    assert apart(scores("out.h5"), scores("whole.h5")) < 2e-8


def test_aggregation_resumes_after_a_signal():
    Path("ring.txt").write_text("".join(f"{k * k % 5} n{k} n{(k + 1) % 100000}\n" for k in range(100000)))
    line = "rank ring.txt --time 1 --source 2 --target 3 --window 1 --densities none"
    with started(f"{line} --checkpoint saved --checkpoint-interval 0.01s -o out.h5") as job:
        wait_for(lambda: Path("saved").exists() and b"flow_digits" in Path("saved").read_bytes())
        job.send_signal(signal.SIGUSR1)
        assert job.wait(30) == 75
    assert Path("log").read_text().count("progress is saved in 'saved'") == 1
    expect_no_trace()
    # Earlier releases had a solver that took these options.
    assert "resumed" in run(f"{line} --checkpoint saved -o out.h5 -laplacian_pc_type gamg", ranks=2).stderr
    run(f"{line} -o whole.h5")
    assert apart(scores("out.h5"), scores("whole.h5")) < 2e-8


def test_the_shuffles_resume_after_a_signal():
    run("generate --nodes 2000 --contacts 30000")
    line = "rank contacts.txt --window 6h --densities none --shuffles"
    with started(f"{line} 1000000 --checkpoint saved --checkpoint-interval 0.1s -o out.h5") as job:
        wait_for(lambda: Path("saved").exists() and b"null_mean" in Path("saved").read_bytes())
        job.send_signal(signal.SIGUSR1)
        assert job.wait(60) == 75
    done = int(attributes("saved")["null_shuffles"])
    resumed = run(f"{line} {done + 2} --checkpoint saved -o out.h5", ranks=3)
    assert f"the checkpoint has {done} shuffle" in resumed.stderr
    run(f"{line} {done + 2} -o whole.h5")
    assert apart(scores("out.h5", "null_mean"), scores("whole.h5", "null_mean")) < 2e-8


def test_the_in_strength_pass_resumes(slow):
    line = "rank --window 20min --tol 1 --in-strength --densities none"
    with started(line + " --checkpoint saved", slow, ranks=1, until="start times to go") as job:
        job.send_signal(signal.SIGUSR1)
        assert job.wait(60) == 75
    assert 0 < attributes("saved")["in_strength_starts"] < 2000
    run(line + " --checkpoint saved -o out.h5", slow, ranks=2)
    run(line + " -o whole.h5", slow, ranks=2)
    assert apart(scores("out.h5", "in_strength_mean"), scores("whole.h5", "in_strength_mean")) < 1e-12


def test_a_periodic_checkpoint_outlives_a_kill(slow):
    with started(ENDLESS + " --checkpoint saved --checkpoint-interval 0.2s", slow):
        wait_for(Path("saved").exists)
    assert "resumed" in run(ENDLESS + " --checkpoint saved --max-cycles 5", slow, status=3).stderr
