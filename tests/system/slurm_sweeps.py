"""Sweeps on a real Slurm. They wait for its time-outs, so `./dev slurm` runs them apart."""
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import TANDEM
from parts import wait_until
from slurm_cluster import Cluster
from test_sweep import DECAY, sweep, table

FLAGS = ["--vary", "p.tau=uniform(0.5,3)", "--runs", "24", "--measure", "final(p.x)"]
# Each run then takes half a second.
SLOW = DECAY + """
[component.nap]
kind = "process"
command = ["/usr/bin/python3", "-c", '''
import time, tandem
class Nap(tandem.Discrete):
    def step(self, now):
        time.sleep(0.5)
tandem.run(Nap())''']
domain = "discrete"
"""


@pytest.fixture
def cluster():
    with tempfile.TemporaryDirectory() as folder:
        started = Cluster(Path(folder))
        yield started
        started.close()


def submit(tandem, cluster, *flags):
    tandem.write("system.toml", SLOW)
    process = subprocess.Popen([TANDEM, "sweep", ".", "--out", "s", "--slurm", *FLAGS, *flags],
                               cwd=tandem.folder, env=cluster.environment)
    wait_until(lambda: len(cluster.ask("squeue", "-h", "-t", "R", "-o", "%i")) == 2)
    return process


def test_the_cluster_gives_the_table_of_a_local_sweep(tandem, cluster):
    local = sweep(tandem, *FLAGS, status=1)
    out = "it's a $(folder) %j"
    assert sweep(tandem, *FLAGS, "--slurm", "--batch-size", 7, out=out, status=1,
                 env=cluster.environment) == local
    assert sorted(path.name for path in (tandem.folder / out / "runs").iterdir()) == \
        sorted(row["run"] for row in local if row["status"] == "violated")


def test_the_runs_of_a_node_that_is_lost_are_made_on_the_other(tandem, cluster):
    with submit(tandem, cluster, "--batch-size", "12") as process:
        wait_until(lambda: table(tandem) and cluster.job_processes("two"))
        cluster.lose("two")
    assert process.returncode == 1
    assert cluster.ask("sinfo", "-hN", "-p", "main", "-n", "two", "-o", "%T")[0].startswith("down")
    assert table(tandem) == sweep(tandem, *FLAGS, system=SLOW, out="local", status=1)


def test_flags_reach_slurm_and_an_interrupt_cancels_the_jobs(tandem, cluster):
    with submit(tandem, cluster, "--batch-size", "6", "--partition", "other", "--time", "7",
                "--account", "lab") as process:
        assert cluster.ask("squeue", "-h", "-o", "%P %l %a")[:3] == ["other", "7:00", "lab"]
        process.send_signal(signal.SIGINT)
    assert process.returncode == 3
    assert cluster.ask("squeue", "-h", "-t", "PD,R") == []
    assert sweep(tandem, *FLAGS, system=SLOW, status=1) == \
        sweep(tandem, *FLAGS, system=SLOW, out="local", status=1)


def test_what_slurm_refuses_is_told(tandem, cluster):
    sweep(tandem, *FLAGS, "--slurm", "--partition", "none", status=3, env=cluster.environment)
    assert "invalid partition" in tandem.last.stderr.lower()
