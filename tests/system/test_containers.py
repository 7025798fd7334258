"""Compose projects on a real Docker engine, in images that hold the binaries of this build.

The images are tandem-test:*. They stay, so that the next run finds their packages installed.
"""
import fcntl
import os
import shutil
import subprocess
import time
import uuid

import pytest
import yaml

from harness import BUILD, EXAMPLES, ROOT, TIME_LIMIT_S, Result
from parts import ENDLESS, LOOP, has_events, wait_until

IMAGE = "tandem-test"
BASE = os.environ.get("TANDEM_BASE", f"{IMAGE}:base")


def succeeds(*command):
    return bool(shutil.which(command[0])) and not subprocess.run(
        command, capture_output=True, timeout=TIME_LIMIT_S).returncode


def call(*command, **options):
    done = subprocess.run(command, text=True, capture_output=True, timeout=3 * TIME_LIMIT_S,
                          **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


@pytest.fixture(scope="session")
def compose_command():
    """Builds the images, once for all workers."""
    if not succeeds("docker", "info"):
        pytest.skip("NO CONTAINER WAS TESTED: there is no Docker engine")
    has_plugin = succeeds("docker", "compose", "version")
    command = ["docker", "compose"] if has_plugin else ["docker-compose"]
    if not shutil.which(command[0]):
        pytest.skip("NO CONTAINER WAS TESTED: Docker Compose is not installed")
    with (BUILD / "images.lock").open("a+") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if "TANDEM_BASE" not in os.environ and not succeeds("docker", "image", "inspect", BASE):
            if os.geteuid() != 0:
                pytest.skip("NO CONTAINER WAS TESTED: name a Debian 12 image in TANDEM_BASE")
            call(ROOT / "docker/make-base", BASE)
        session = os.environ.get("PYTEST_XDIST_TESTRUNUID", uuid.uuid4().hex)
        lock.seek(0)
        if lock.read() != session:
            call(ROOT / "docker/build-images", "--name", IMAGE, "--base", BASE, "--prebuilt", BUILD)
            lock.truncate(0)
            lock.write(session)
    return command


class Project:
    def __init__(self, tandem, command):
        self.tandem, self.name = tandem, "tandem" + uuid.uuid4().hex[:12]
        self.command = [*command, "-p", self.name]
        self.folder = tandem.folder / "project"
        self.out, self.log = self.folder / "results", tandem.folder / "up.log"
        self.process = None

    def write(self, system, *flags):
        if isinstance(system, str):
            system = self.tandem.write("system/system.toml", system)
        self.tandem("compose", system, "-o", self.folder, "--image", IMAGE, *flags)
        return self

    def up(self, flags=("--exit-code-from", "bus")):
        with self.log.open("w") as log:
            self.process = subprocess.Popen([*self.command, "up", "--no-color", *flags],
                                            cwd=self.folder, stdout=log, stderr=log)
        return self

    def containers(self, *conditions):
        conditions = [f"label=com.docker.compose.project={self.name}", *conditions]
        return call("docker", "ps", "-aq", *[f"--filter={text}" for text in conditions]).split()

    def container(self, service):
        [found] = self.containers(f"label=com.docker.compose.service={service}")
        return found

    def under_way(self):
        wait_until(lambda: has_events(self.out) or self.process.poll() is not None, TIME_LIMIT_S)
        assert self.process.poll() is None, self.log.read_text()

    def end(self, status):
        result = Result(self.process.wait(TIME_LIMIT_S), self.log.read_text(), "", self.out)
        assert result.status == status, result
        assert self.containers("status=running") == []
        return result

    def has_the_events_of(self, local):
        assert has_events(local.out)
        return (self.out / "events.csv").read_bytes() == (local.out / "events.csv").read_bytes()

    def remove(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            call(*self.command, "down", "--volumes", "--timeout", "0", cwd=self.folder)


@pytest.fixture
def project(tandem, compose_command):
    made = Project(tandem, compose_command)
    yield made
    made.remove()


def test_the_ready_thermostat_gives_the_local_events_to_the_owner_of_the_clone(tandem, project):
    clone = tandem.folder / "clone"
    shutil.copytree(ROOT / "docker", clone / "docker", ignore=shutil.ignore_patterns("results"))
    model = shutil.copytree(EXAMPLES / "thermostat", clone / "examples/thermostat")
    if os.geteuid() == 0:
        os.chown(model, 4321, 4321)
    project.folder, project.out = clone / "docker", clone / "docker/results"
    services = yaml.safe_load((project.folder / "compose.yaml").read_text())["services"]
    prebuilt = {name: {"image": f"{IMAGE}:{service['build']['target']}"}
                for name, service in services.items()}
    (project.folder / "compose.override.yaml").write_text(yaml.dump({"services": prebuilt}))
    run = project.up(["--no-build", "--exit-code-from", "bus"]).end(0)
    assert project.has_the_events_of(tandem.run(EXAMPLES / "thermostat"))
    assert run.stdout.count("satisfied comfortable") == 2, "from the bus and from the monitor"
    assert {path.stat().st_uid for path in project.out.iterdir()} == {model.stat().st_uid}


@pytest.mark.parametrize("example", ["two-tanks", "verilog-pwm", "spice-buck", "c-plant"])
def test_an_example_gives_the_local_events(tandem, project, example):
    project.write(EXAMPLES / example).up().end(0)
    assert project.has_the_events_of(tandem.run(EXAMPLES / example))
    assert (project.out / "events.csv").stat().st_uid == os.getuid()


def test_a_python_participant_in_its_own_image_gives_the_local_events(tandem, project):
    example = EXAMPLES / "python-controller"
    tandem.write("image/controller.py", (example / "controller.py").read_text())
    tandem.write("image/Dockerfile", f"""
        FROM {IMAGE}:python
        COPY controller.py /own/
        USER root
        RUN rm -r /opt/tandem/bin && chmod -R a+rX /own
        """)
    call("docker", "build", "--tag", f"{IMAGE}:own", tandem.folder / "image")
    text = (example / "system.toml").read_text().replace(
        '"controller.py"]', f'"/own/controller.py"]\nimage = "{IMAGE}:own"')
    project.write(text).up().end(0)
    assert project.has_the_events_of(tandem.run(example))


@pytest.mark.parametrize("change, status, cause", [
    (lambda text: text + '[properties]\nlow = "A[] plant.y < 0.2"', 1, "violated low"),
    (lambda text: text.replace("gain * u - y", "100 * (1 + y^2)"), 3, "plant failed")],
    ids=["violation", "solver failure"])
def test_a_bad_run_stops_every_container_with_its_status(project, change, status, cause):
    run = project.write(change(LOOP), *ENDLESS).up().end(status)
    assert cause in run.stdout and run.summary["partial"]


def test_a_killed_container_is_named_and_stops_the_others(project):
    project.write(LOOP, *ENDLESS).up().under_way()
    call("docker", "kill", project.container("control"))
    summary = project.end(3).summary
    assert "control" in summary["error"] and summary["partial"]


def test_a_paused_container_is_named_and_the_others_end_by_themselves(project):
    project.write(LOOP, *ENDLESS, "--timeout", "4 s").up(flags=[]).under_way()
    call("docker", "pause", paused := project.container("control"))
    wait_until(lambda: project.containers("status=running") == [])
    call("docker", "unpause", paused)
    assert "control: no sign of life" in project.end(0).summary["error"]
    assert call("docker", "wait", *map(project.container, ["bus", "plant", "control"])) == "3\n3\n3"


def test_a_container_taken_off_the_network_and_put_back_loses_nothing(tandem, project):
    project.write(LOOP, "--stop", "6 s", "--realtime", "--timeout", "60 s").up().under_way()
    link = [f"{project.name}_default", project.container("control")]
    call("docker", "network", "disconnect", *link)
    time.sleep(4)
    assert project.process.poll() is None
    call("docker", "network", "connect", *link)
    assert project.end(0).summary["worst_overrun"] > 3.5
    assert project.has_the_events_of(tandem.run(LOOP, "--stop", "6 s", "--realtime=1e9"))


def test_a_container_with_another_participants_key_cannot_join(project):
    keys = project.write(LOOP).folder / "keys"
    shutil.copy(keys / "plant.key", keys / "control.key")
    assert "the key is that of 'plant', and not of 'control'" in project.up().end(3).stdout
    assert not has_events(project.out)


def test_docker_accepts_the_stack_file(project):
    if "config" not in call("docker", "stack", "--help"):
        pytest.skip("this Docker client cannot check a stack file")
    project.write(EXAMPLES / "thermostat")
    stack = call("docker", "stack", "config", "-c", "stack.yaml", cwd=project.folder)
    assert set(yaml.safe_load(stack)["services"]) == {"bus", "room", "relay", "monitor"}


def test_the_stack_gives_the_local_events_on_a_swarm(tandem, project):
    swarm = call("docker", "info", "--format", "{{.Swarm.ControlAvailable}} {{.Swarm.Nodes}}")
    if swarm != "true 1":
        pytest.skip("no swarm was tested: this engine is not a swarm of one node")
    stack = project.write(EXAMPLES / "two-tanks").folder / "stack.yaml"
    text = stack.read_text()
    for name in (f"{IMAGE}:runtime", f"{IMAGE}:toolchain"):  # an id is looked for in no registry
        text = text.replace(name, call("docker", "image", "inspect", "--format", "{{.Id}}", name))
    stack.write_text(text)

    def states():
        time.sleep(1)
        tasks = call("docker", "stack", "ps", "--format", "{{.CurrentState}}", project.name)
        return {line.split()[0] for line in tasks.splitlines()}

    call("docker", "stack", "deploy", "--resolve-image", "never", "-c", stack, project.name)
    try:
        wait_until(lambda: set() < states() <= {"Complete", "Failed", "Rejected"}, TIME_LIMIT_S)
        assert states() == {"Complete"}
        [bus] = call("docker", "ps", "-aq", f"--filter=name={project.name}_bus").split()
        call("docker", "cp", f"{bus}:/results/.", project.out)
    finally:
        call("docker", "stack", "rm", project.name)
    assert project.has_the_events_of(tandem.run(EXAMPLES / "two-tanks"))
