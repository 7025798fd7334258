"""A Slurm of two nodes on this machine's loopback address, with its own key, ports and state."""
import getpass
import os
import signal
import socket
import subprocess
from pathlib import Path

from parts import free_address, wait_until

NODES = ["one", "two"]


def descendants(pid):
    try:
        children = [int(child) for task in Path(f"/proc/{pid}/task").iterdir()
                    for child in (task / "children").read_text().split()]
    except OSError:
        return []
    return children + [other for child in children for other in descendants(child)]


class Cluster:
    def __init__(self, folder):
        self.folder, self.daemons = folder, {}
        host, user = socket.gethostname().split(".")[0], getpass.getuser()
        ports = [free_address().rsplit(":", 1)[1] for _ in range(len(NODES) + 1)]
        (folder / "key").write_bytes(os.urandom(128))
        (folder / "key").chmod(0o600)
        (folder / "slurm.conf").write_text(f"""
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports.pop()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MailProg=/bin/true
SlurmdTimeout=10
MessageTimeout=3
ReturnToService=2
""" + "".join(f"NodeName={node} NodeHostname={host} NodeAddr=127.0.0.1 Port={port} CPUs=1\n"
              for node, port in zip(NODES, ports)) +
            f"PartitionName=main Nodes={','.join(NODES)} Default=YES\n"
            f"PartitionName=other Nodes={','.join(NODES)}\n")
        self.environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf"),
                                         "PATH": os.environ["PATH"] + ":/usr/sbin"}
        self.start("munge", "munged", "--foreground", "--force", f"--socket={folder}/munge",
                   f"--key-file={folder}/key", f"--pid-file={folder}/munge.pid",
                   f"--seed-file={folder}/seed")
        wait_until((folder / "munge").exists)
        self.start("controller", "slurmctld", "-D")
        for node in NODES:
            self.start(node, "slurmd", "-D", "-N", node)
        wait_until(lambda: self.ask("sinfo", "-hN", "-p", "main", "-o", "%t") == ["idle"] * 2)

    def start(self, name, *command):
        with (self.folder / f"{name}.log").open("w") as log:
            self.daemons[name] = subprocess.Popen(command, env=self.environment, stdout=log,
                                                  stderr=log)

    def ask(self, *command):
        return subprocess.run(command, env=self.environment, text=True,
                              capture_output=True).stdout.split()

    def job_processes(self, node):
        """The step daemons detach themselves, but Slurm knows its jobs' processes."""
        listed = subprocess.run(["scontrol", "listpids"], text=True, capture_output=True,
                                env=self.environment | {"SLURMD_NODENAME": node}).stdout
        pids = [int(line.split()[0]) for line in listed.splitlines()[1:]]
        steps = [int(Path(f"/proc/{pid}/stat").read_text().rsplit(")")[-1].split()[1])
                 for pid in pids if pid > 0 and Path(f"/proc/{pid}").exists()]
        steps = [pid for pid in steps if Path(f"/proc/{pid}/comm").read_text() == "slurmstepd\n"]
        return steps + [other for step in steps for other in descendants(step)]

    def lose(self, node):
        """As by a power cut."""
        for pid in [self.daemons[node].pid, *self.job_processes(node)]:
            try:
                os.kill(pid, signal.SIGKILL)
            except ProcessLookupError:
                pass

    def close(self):
        for node in NODES:
            self.lose(node)
        for daemon in self.daemons.values():
            for pid in descendants(daemon.pid):
                os.kill(pid, signal.SIGKILL)
            daemon.kill()
            daemon.wait()
