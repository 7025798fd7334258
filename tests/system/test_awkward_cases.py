"""Situations in which a co-simulation is apt to hang, or to lose, double or delay an event."""
import math
import re

import pytest
from pytest import approx

from fmu_builder import pack
from harness import EXAMPLES
from parts import free_address

# Repeats at once each value that it hears, less `less`, unless that is negative.
ECHO = """
kind = "devs"
inputs = ["heard"]
outputs = ["said"]
parameters = { less = 0 }
variables = { n = 0 }
initial = "idle"
states = { idle = "inf", saying = "0 s" }
external = [{ from = "idle", on = "heard", when = "value >= less", to = "saying", set.n = "value" }]
internal = [{ from = "saying", to = "idle", emit.said = "n - less" }]
"""
SOLVERS = ['solver = "cvode"', 'solver = "qss2"\nquantum = 1e-3']


@pytest.fixture(autouse=True)
def echo_file(tandem):
    tandem.write("echo.toml", ECHO)


def test_the_bus_says_whom_it_waits_for_before_it_gives_up_on_them(parts):
    bus = parts.bus("--join-timeout", "10 min", listen=(address := free_address()))
    parts.join("plant", address)
    bus.said(f"waiting for control to join at {address}")
    for part in [parts.join("control", address), bus]:
        part.end()


@pytest.mark.parametrize("asked, answers", [("0.5", [4, 3, 2, 1, 0]), ("1", [4, 3, 2, 1, 0]),
                                            ("2", [])], ids=["midway", "at the stop", "never"])
def test_a_loop_of_participants_that_only_react_settles_at_one_time(tandem, asked, answers):
    tandem.write("ask.csv", f"time,ask\n{asked},5\n")
    run = tandem.run("""
        [system]
        stop = 1
        connect = ["user.ask -> a.heard", "a.said -> b.heard", "b.said -> a.heard"]
        [component]
        user = { kind = "table", file = "ask.csv", outputs.ask = "event" }
        a = { file = "echo.toml", parameters.less = 1 }
        b = { file = "echo.toml", parameters.less = 1 }
        """)
    assert [tuple(row.values()) for row in run.rows("events.csv")[1:]] == [
        (asked, f"{'ab'[i % 2]}.said", str(value)) for i, value in enumerate(answers)]
    assert run.summary["reached"] == 1


def test_a_value_sent_at_the_stop_time_reaches_a_plant_whose_answer_is_heard_and_recorded(tandem):
    tandem.write("u.csv", "time,u\n0,1\n1,7\n")
    run = tandem.run("""
        [system]
        stop = 1
        connect = ["drive.u -> plant.u", "plant.high -> echo.heard"]
        [component]
        drive = { kind = "table", file = "u.csv" }
        plant = { kind = "ode", inputs.u = 0, outputs.y = "2 * u", events.high = "u > 5" }
        echo.file = "echo.toml"
        """)
    assert [tuple(row.values()) for row in run.rows("events.csv")[1:]] == [
        ("1", "drive.u", "7"), ("1", "plant.high", "1"), ("1", "echo.said", "1")]
    assert run.signal("plant.y")[-1] == (1, 14)


WITNESSED = """
    [system]
    stop = 1
    connect = ["tank.level -> gauge.depth"]
    [component.witness]
    kind = "process"
    command = ["touch", "started"]
    [component.tank]
    kind = "ode"
    states = { level = 1 }
    derivatives = { level = "-level" }
    events.low = { when = "level < 0.5", reset = { level = "1" } }
    units = { level = "m" }
    [component.gauge]
    kind = "sampled"
    period = 1
    inputs = { depth = 0 }
    outputs = { shown = "2 * depth" }
    [properties]
    wet = "A[] tank.level > 0"
    """


def test_a_misspelt_variable_is_an_error_before_anything_starts_wherever_it_stands(tandem):
    uses = [use for use in re.finditer("level|depth", WITNESSED)
            if not WITNESSED[:use.start()].endswith(("states = { ", "inputs = { "))]
    assert len(uses) == 9
    for use in uses:
        run = tandem.run(WITNESSED[:use.end()] + "l" + WITNESSED[use.end():], status=2)
        assert f"system.toml:{WITNESSED[:use.start()].count(chr(10))}:" in run.stderr
        assert f"{use[0]}l" in run.stderr and re.search(f"did you mean '.*{use[0]}'", run.stderr)
    assert "did you mean 'level'" in tandem.run(WITNESSED, "--set", "tank.levle=2", status=2).stderr
    assert sorted(path.name for path in tandem.folder.iterdir()) == ["echo.toml", "system.toml"]
    tandem.run(WITNESSED, status=3)  # the witness does not speak the protocol
    assert (tandem.folder / "started").exists()


@pytest.mark.parametrize("step", ["1 ms", "1/3 s", "0.7 s", "5 s"])
def test_a_crossing_is_heard_at_its_own_time_whatever_the_steps(tandem, step):
    run = tandem.run(f"""
        [system]
        stop = 5
        output_step = "{step}"
        max_step = "{step}"
        connect = ["plant.half -> echo.heard", "plant.x -> meter.x"]
        [component]
        plant = {{ kind = "ode", states.x = 1, derivatives.x = "-x", events.half = "x < 0.5" }}
        meter = {{ kind = "sampled", period = "{step}", inputs.x = 0, outputs.y = "x" }}
        echo.file = "echo.toml"
        """)
    assert run.times("echo.said") == run.times("plant.half") == approx([math.log(2)], abs=1e-7)


@pytest.mark.parametrize("solver", SOLVERS, ids=["cvode", "qss"])
def test_guards_that_cross_together_fire_once_each_although_the_solver_restarts(tandem, solver):
    run = tandem.run(f"""
        [system]
        stop = 2
        connect = ["plant.first -> echo.heard", "echo.said -> plant.u"]
        [component.echo]
        file = "echo.toml"
        [component.plant]
        kind = "ode"
        {solver}
        inputs.u = 0
        states = {{ x = 0, y = 0, n = 0 }}
        derivatives = {{ x = "1 + u", y = "1", n = "0" }}
        events.first = "x > 0.7"
        events.second = {{ when = "y > 0.7", reset.n = "n + 1" }}
        events.third = "x + y > 1.4"
        """)
    for event in ("first", "second", "third"):
        assert run.times(f"plant.{event}") == approx([0.7], abs=2e-12)
    assert (run.final("plant.n"), run.final("plant.x")) == approx((1, 0.7 + 2 * 1.3))


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("mode", ["model_exchange", "co_simulation"])
def test_an_fmus_guards_that_start_on_or_land_on_their_threshold_fire_once(tandem, version, mode):
    pack(tandem.folder / "unit.fmu", "ticker", version)  # y = sin t, and level = floor(t) / 2
    run = tandem.run(f"""
        [system]
        stop = 3
        [component.m]
        kind = "fmu"
        file = "unit.fmu"
        mode = "{mode}"
        step = 0.25
        events = {{ on = "y >= 0", off = "y > 0", lands = "level >= 1", passes = "level > 1" }}
        """)
    assert [run.times(f"m.{event}") for event in ("on", "off", "lands", "passes")] == [
        [0], [1e-12], [2], [3]]


@pytest.mark.parametrize("kind", ["ode", "fmu"])
@pytest.mark.parametrize("period", [1, 10**6])  # late in a run a double cannot resolve a tick
def test_an_event_one_tick_from_the_end_of_a_step_troubles_no_solver(tandem, kind, period):
    pack(tandem.folder / "unit.fmu", "lag")
    plant = {"ode": 'states.x = 0\nderivatives.x = "(u - x) / tau"\noutputs.y = "x"',
             "fmu": 'file = "unit.fmu"'}[kind]
    ticks = [period * 10**12 + offset for offset in (-2, -1, 0, 1)]
    times = [f"{tick // 10**12}.{tick % 10**12:012}".rstrip("0").rstrip(".") for tick in ticks]
    tandem.write("u.csv", "time,u\n0,1\n" + "".join(
        f"{tick} ps,{2 + i}\n" for i, tick in enumerate(ticks)))
    run = tandem.run(f"""
        [system]
        stop = {2 * period}
        connect = ["drive.u -> plant.u"]
        [component.drive]
        kind = "table"
        file = "u.csv"
        [component.plant]
        kind = "{kind}"
        {plant}
        parameters.tau = {period}
        inputs.u = 0
        events.early = "u > 2.5"
        """)
    rows = run.rows("events.csv")
    assert [row["time"] for row in rows if row["source"] == "drive.u"] == ["0", *times]
    assert [row["time"] for row in rows if row["source"] == "plant.early"] == [times[1]]
    assert run.final("plant.y") == approx(5 + (1 - math.exp(-1) - 5) * math.exp(-1), abs=1e-6)
    assert run.stderr.startswith("Simulated")  # and no solver's warning


def test_an_fmu_and_the_results_may_lie_in_folders_with_awkward_names(tandem):
    folder = tandem.folder / "Études 100%41 #1"
    pack(folder / "mon modèle %s.fmu", "reader", 2, files={"resources/value.txt": "0.5"})
    system = tandem.write(folder / "system.toml", """
        system.stop = 1
        component.m = { kind = "fmu", file = "mon modèle %s.fmu" }
        """)
    out = folder / "résultats {0} %d"
    assert tandem("run", system, "--out", out, out=out).events("m.value") == [(0, 0.5)]
    assert "Études 100%41 #1" in (out / "report.html").read_text()
    tandem("monitor", out)


def test_a_host_name_that_cannot_be_bound_is_an_error_that_says_what_to_write(tandem):
    name = 64 * "x"  # too long for a name server to be asked
    error = tandem("bus", EXAMPLES / "first-system", "--listen", f"tcp://{name}:7400", "--insecure",
                   status=2).stderr
    assert name in error and "name an address of this host" in error
