"""`tandem conform` passes the built-in kinds and the examples, and fails what is faulty."""
import sys

import pytest

from fmu_builder import pack
from harness import BUILD, EXAMPLES, TANDEM

FAULTY = [sys.executable, EXAMPLES / "faulty-participant" / "faulty.py"]
SAWTOOTH = """
import os, tandem

class Saw(tandem.Continuous):
    inputs = {"bias": "real"}
    outputs = {"level": "real", "drop": "event"}
    can_retreat, feeds_through = True, ()
    last = earlier = 0

    def advance(self, start, until):
        self.earlier, due = self.last, self.last + self.ticks(0.3)
        if until >= due:
            self.last = due
            return tandem.Stop(due, ["drop"], {"level": 0.3})
        return tandem.Stop(until)

    def read(self, ticks):
        return {"level": self.seconds(ticks - (self.last if ticks >= self.last else self.earlier))}

    def retreat(self, ticks):
        self.last = self.earlier

tandem.run(Saw())
"""


def marks(result):
    lines = [line.split() for line in result.stdout.splitlines() if not line.startswith(" ")]
    return {words[1].rstrip(":"): words[0] for words in lines}


def passed(result):
    return {rule for rule, mark in marks(result).items() if mark == "passed"}


@pytest.mark.parametrize("example, component, rules", [
    ("thermostat", "room", {"retreat", "horizon", "feed-through"}),
    ("thermostat", "relay", {"P1", "P4", "run-ahead"}),
    ("verilog-pwm", "pwm", {"run-ahead"}),
    ("elevator", "user", {"horizon"}),
    ("elevator", "controller", {"P1", "P4"}),
    ("decay-enclosure", "decay", {"retreat"}),
    ("c-plant", "room", {"retreat", "horizon", "feed-through"}),
    ("python-plant", "ball", {"retreat", "horizon"}),
])
def test_the_components_of_the_examples_pass(tandem, example, component, rules):
    result = tandem("conform", "--schedules=1", "--", TANDEM, "join", EXAMPLES / example, component)
    assert passed(result) >= rules | {"P0", "P3", "zero-length", "random", "determinism"}


@pytest.mark.parametrize("keys", [
    'kind = "sampled"\nperiod = "1/30 s"\ninputs.y = 0.0\noutputs.u = "y + t"',
    'kind = "table"\nfile = "table.csv"',
    'kind = "fmu"\nfile = "ball.fmu"\nmode = "model_exchange"',
    'kind = "fmu"\nfile = "ball.fmu"\nmode = "co_simulation"',
    'kind = "fmu"\nfile = "lag.fmu"\nmode = "model_exchange"\nevents.high = "y > 0.1"',
    'kind = "fmu"\nfile = "lag.fmu"\nmode = "co_simulation"\nevents.high = "y > 0.1"',
    'kind = "spice"\nfile = "rc.cir"\ninputs.vin = 1.0\noutputs.y = "v(b)"\nevents.up = "y > 0.5"',
], ids=["sampled", "table", "exchange", "co-simulation", "driven exchange",
        "irreversible", "spice"])
def test_the_other_kinds_pass(tandem, keys):
    tandem.write("table.csv", "time,u\n0,1\n0.25,2\n1,3\n")
    tandem.write("rc.cir", "* RC\nVin a 0 0\nR1 a b 1k\nC1 b 0 200u ic=0\n.tran 1m 1 uic\n.end\n")
    pack(tandem.folder / "ball.fmu", "ball", 3)
    pack(tandem.folder / "lag.fmu", "lag", 2, saves_state=False)
    system = tandem.write("system.toml", f"system.stop = 1\n[component.c]\n{keys}")
    result = tandem("conform", "--system", system, "--component", "c")
    assert passed(result) >= {"P3", "zero-length", "random", "determinism"}


@pytest.mark.parametrize("command", [
    ["--", BUILD / "tests" / "c_api_probe"],
    ["--", BUILD / "tests" / "c_api_probe", "sawtooth"],
    ["--set", "breaks=-1", "--", *FAULTY],
], ids=["callbacks", "pulled", "bare"])
def test_a_participant_passes_with_the_ports_that_it_declares(tandem, command):
    assert passed(tandem("conform", *command)) >= {"horizon", "heartbeat", "retransmission"}


@pytest.mark.parametrize("number", range(5))
def test_a_faulty_participant_fails_with_the_exchange(tandem, number):
    result = tandem("conform", "--schedules", 0, "--set", f"breaks={number}", "--", *FAULTY,
                    status=1)
    evidence = result.stdout.split(f"failed P{number}: ")[1].splitlines()[1:9]
    assert any(line.startswith("  bus: #") and "step at" in line for line in evidence)
    assert marks(result)["handshake"] == "passed"


@pytest.mark.parametrize("right, wrong, rule", [
    ("Saw()", "Saw()", None),
    ("self.last = self.earlier\n", "pass\n", "retreat"),
    ("if until >= due:", "self.last = due if until == due else self.last\n        if until > due:",
     "horizon"),
    ('{"level": self.sec', '{"level": self.input("bias", ticks) + self.sec', "feed-through"),
    ('{"level": self.sec', '{"level": os.getpid() + self.sec', "determinism"),
    ("self.earlier, due =", "1 / (until - start)\n        self.earlier, due =", "zero-length"),
    ("tandem.run(Saw())", "tandem.run(Saw()); exit(1)", "finish"),
])
def test_each_fault_of_a_plant_breaks_its_rule(tandem, right, wrong, rule):
    plant = tandem.write("saw.py", SAWTOOTH.replace(right, wrong))
    result = tandem("conform", "--schedules=1", "--", sys.executable, plant, status=int(bool(rule)))
    assert rule is None or marks(result)[rule] == "failed"


def test_a_program_that_never_joins_passes_nothing(tandem):
    result = tandem("conform", "--", "true", status=1)
    assert "failed handshake: its process exited with status 0" in result.stdout
    assert passed(result) == set()


@pytest.mark.parametrize("arguments, message", [
    ([], "name a program"),
    (["--", "./absent"], "there is no program './absent'"),
    (["--seed", "x", "--", "true"], "--seed: 'x' is not a number"),
    (["--system", EXAMPLES / "thermostat", "--component", "rom"], "did you mean 'room'?"),
])
def test_bad_usage_is_status_2(tandem, arguments, message):
    assert message in tandem("conform", *arguments, status=2).stderr
