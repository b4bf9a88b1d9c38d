"""The job scripts under a real Slurm, in namespaces of its own."""
import os
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pandas
import pytest

from support.program import PROGRAM, ROOT, apart, attributes, children, open_mpi, run, scores, shell, wait_for

NAMESPACES = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]


class Cluster:
    def __init__(self, folder, pid):
        self.folder, self.pid = folder, pid

    def __call__(self, *command, status=0, **variables):
        environment = os.environ | variables | {
            "SLURM_CONF": f"{self.folder}/slurm.conf", "OMPI_MCA_oob_tcp_if_include": "lo",
            "TEMPORANK": str(PROGRAM), "TEMPORANK_PARTITION": "main"}
        return shell("nsenter", "-t", self.pid, "-n", "-u", "-p", "-m", f"--wd={Path.cwd()}", *command,
                     env=environment, status=status).stdout

    def finish(self, *jobs):
        """Waits for an empty queue, and expects that the jobs succeeded."""
        wait_for(lambda: time.sleep(0.2) or not self("squeue", "-h"), 200)
        for job in jobs:
            states = set(re.findall(r"JobState=(\w+)", self("scontrol", "show", "job", job)))
            assert states == {"COMPLETED"}, log()


def log():
    return "".join(path.read_text() for path in sorted(Path().glob("slurm-*.out")))


@pytest.fixture(scope="module")
def cluster():
    if not all(map(shutil.which, ["slurmctld", "slurmd", "sbatch", "munged", "ip"])):
        pytest.skip("needs the packages slurmctld, slurmd, slurm-client, munge and iproute2")
    if not open_mpi():
        pytest.skip("Debian's Slurm starts its tasks with PMIx, which this MPICH does not speak")
    if os.geteuid() != 0 or shell(*NAMESPACES, "true", status=None).returncode:
        pytest.skip("a private Slurm needs root, and the right to make namespaces")
    with tempfile.TemporaryDirectory() as folder, open(f"{folder}/log", "w") as output:
        daemons = subprocess.Popen([*NAMESPACES, ROOT / "tests/system/cluster.sh", folder],
                                   stdout=output, stderr=output)
        try:
            wait_for(Path(folder, "slurmd.pid").exists)
            slurm = Cluster(folder, children(daemons.pid)[0])
            wait_for(lambda: "idle" in slurm("sinfo", "-h", status=None))
            yield slurm
        finally:
            daemons.kill()
            daemons.wait()


@pytest.fixture(scope="module")
def whole(slow):
    run("rank --window 1h --densities none -o", slow.with_suffix(".h5"), slow)
    return slow.with_suffix(".h5")


@pytest.fixture
def submit(own_folder, monkeypatch, slow, whole):
    """Works in a folder, and with scripts, whose paths have spaces."""
    jobs = Path(shutil.copytree(ROOT / "jobs", "my jobs")).resolve()
    os.mkdir("my runs")
    monkeypatch.chdir("my runs")
    Path("my run.toml").write_text(f'files = ["{slow}"]\nwindow = "1h"\noutput = "my result.h5"\ndensities = "none"\n')
    shutil.copy(whole, "whole.h5")
    return jobs / "submit.sh"


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_a_job_is_signalled_requeued_and_finishes(cluster, submit, launcher):
    job = cluster(submit, "rank", "my run.toml", "--solver", "power", TEMPORANK_LAUNCHER=launcher).strip()
    wait_for(lambda: "components:" in log())
    cluster("scancel", "--batch", "--signal=USR1", job)
    cluster.finish(job)
    assert re.search(r"stopped by a signal.*requeueing.*resumed from checkpoint", log(), re.DOTALL), log()
    assert attributes("my result.h5")["ranks"] == 2
    assert apart(scores("my result.h5"), scores("whole.h5")) < 2e-8
    assert not list(Path().glob("*.checkpoint"))


def test_an_array_covers_q_and_window(cluster, submit):
    cluster.finish(cluster(submit, "--ntasks=1", "array", "my run.toml", "0.5,0.9", "1h,2h").strip())
    found = {(attributes(path)["q"], attributes(path)["window"]) for path in Path().glob("temporank-*.h5")}
    assert found == {(q, window) for q in (0.5, 0.9) for window in (3600, 7200)}
    assert apart(scores("temporank-1h-q0.5.h5"), scores("whole.h5")) < 2e-8


def test_the_last_task_of_an_array_requeues_only_itself(cluster, submit):
    job = cluster(submit, "--ntasks=1", "array", "my run.toml", "0.5", "1d,1h", "--solver=power", "--tol=1e-4").strip()
    last = Path(f"slurm-{job}_1.out")
    wait_for(lambda: last.exists() and "components:" in last.read_text())
    cluster("scancel", "--batch", "--signal=USR1", f"{job}_1")
    cluster.finish(job)
    assert "resumed from checkpoint" in last.read_text()
    assert Path(f"slurm-{job}_0.out").read_text().count("columns:") == 1


@pytest.mark.parametrize("through_submit, tasks", [(True, 1), (False, 3)])
def test_nodes_and_tasks_per_node_decide_the_ranks(cluster, submit, through_submit, tasks):
    size = ["--nodes=1", f"--ntasks-per-node={tasks}"]
    start = [submit, *size, "rank"] if through_submit else ["sbatch", "--parsable", "-p", "main", *size,
                                                            submit.with_name("rank.sbatch")]
    cluster.finish(cluster(*start, "my run.toml", "--tol=1").strip())
    assert attributes("my result.h5")["ranks"] == tasks


def test_tasks_are_counted_from_slurms_list_by_node():
    script = 'source "$0"; SLURM_TASKS_PER_NODE="4(x3),2" count_tasks'
    assert shell("bash", "-c", script, ROOT / "jobs/common.sh").stdout == "14\n"


def test_convert_then_rank(cluster, submit):
    cluster.finish(*cluster(submit, "convert-then-rank", "my run.toml", "my contacts.h5").split())
    assert attributes("my result.h5")["inputs"] == b"my contacts.h5"
    assert apart(scores("my result.h5"), scores("whole.h5")) < 2e-8


@pytest.mark.parametrize("kind, contacts", [("strong", [30_000, 30_000]), ("weak", [30_000, 60_000])])
def test_scaling(cluster, submit, kind, contacts):
    job = cluster(submit, "scaling", kind, "1e3", "3e4").strip()
    cluster.finish(job)
    found = [attributes(path) for path in pandas.read_csv(f"scaling-{job}.csv").result]
    assert [(one["ranks"], one["contacts"]) for one in found] == list(zip([1, 2], contacts))
