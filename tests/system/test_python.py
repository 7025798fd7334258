"""Kind `process`, and the Python package."""
import math
import os
import subprocess
import sys
import textwrap

import pytest

from harness import BUILD, EXAMPLES

TICKER = """
    [system]
    stop = 1
    [component.ticker]
    kind = "process"
    command = ["python3", "ticker.py"]
    outputs = { n = "int" }
"""


def ticker(tandem, step, *flags, system=TICKER, **options):
    body = textwrap.indent(textwrap.dedent(step), " " * 8)
    tandem.write("ticker.py", "import time, tandem\nfrom fractions import Fraction\n"
                 "class Ticker(tandem.Discrete):\n    outputs = {'n': 'int'}\n    count = 0\n"
                 f"    def step(self, now):\n{body}\ntandem.run(Ticker())\n")
    return tandem.run(system.replace('"python3"', f'"{sys.executable}"'), *flags, **options)


def test_the_controller_switches_at_the_closed_form_times(tandem):
    result = tandem.run(EXAMPLES / "python-controller")
    on = 2 * math.log(10 / 9) + 0.05
    off = on + 2 * math.log((20 - 10 * math.exp(-on / 2)) / 9) + 0.05
    assert result.times("relay.heat")[:2] == pytest.approx([on, off], abs=1e-6)
    assert set(result.verdicts.values()) == {"satisfied"}


def test_the_scipy_ball_bounces_on_time_and_retreats_to_another_plants_event(tandem):
    result = tandem.run(EXAMPLES / "python-plant")
    expected, time, height, speed = [], 0.0, 1.0, 0.0
    while time < 3:
        gravity = 9.81 if time < 2 else 8.81
        flight = (speed + math.sqrt(speed**2 + 2 * gravity * height)) / gravity
        if time < 2 < time + flight:
            s = 2 - time
            time, height, speed = 2, height + speed * s - gravity * s * s / 2, speed - gravity * s
        else:
            time, height, speed = time + flight, 0, -0.8 * (speed - gravity * flight)
            expected.append(time)
    assert result.times("ball.bounce") == pytest.approx(expected[:-1], abs=1e-8)
    assert '"retreat"' in tandem("trace", result.out / "run.trace").stdout


def test_the_scipy_ball_never_falls_through_its_floor(tandem):
    result = tandem.run(EXAMPLES / "python-plant", "--stop", "10", status=3)
    assert "Zeno" in result.stderr and "ball.bounce" in result.stderr
    heights = [float(row["ball.height"] or "nan") for row in result.rows("signals.csv")]
    heights = [height for height in heights if not math.isnan(height)]
    assert len(heights) > 400 and min(heights) > -1e-9 and heights[-1] < 1e-6


def test_a_period_of_a_sixtieth_does_not_drift_and_reaches_the_stop(tandem):
    result = ticker(tandem, """
        self.count += 1
        now.emit("n", self.count)
        now.wake_at(Fraction(self.count, 60))
    """, "--set", "ticker.parameters.count=0")
    assert result.times("ticker.n") == [round(k / 60, 12) for k in range(61)]


def test_an_exception_shows_its_traceback_and_fails_the_run_by_name(tandem):
    result = ticker(tandem, """
        now.emit("n", 1 / (0.5 - now.time))
        now.wake_in(0.5)
    """, status=3)
    assert 'ticker.py", line 8, in step' in result.stderr
    assert "ticker failed at t = 0.5 s: ZeroDivisionError" in result.stderr
    assert result.events("ticker.n") == [(0, 2)]


@pytest.mark.parametrize("step, message", [
    ("now.wake_in(-1)", "illegal step at IDiscrete.NextTimeGot"),
    ("now.emit('nn')", "there is no output 'nn'; did you mean 'n'?"),
])
def test_a_misuse_is_an_error_and_no_violation(tandem, step, message):
    result = ticker(tandem, step, status=3)
    assert message in result.stderr and "violated" not in result.stdout


def test_busy_is_not_dead(tandem):
    result = ticker(tandem, "time.sleep(3); now.emit('n', 7)", "--timeout", "2 s")
    assert result.events("ticker.n") == [(0, 7)]


def test_a_simulator_ends_the_run(tandem):
    result = ticker(tandem, "now.end_run() if now.ticks else now.wake_in(0.25)")
    assert result.signal("ticker.n")[-1][0] == 0.25


@pytest.mark.parametrize("system, message", [
    (TICKER + "parameters = { cuont = 1 }", "no parameter 'cuont'; did you mean 'count'?"),
    (TICKER.replace('"int"', '"bool"'), "its output 'n' is int, not bool"),
])
def test_a_program_that_differs_from_the_file_is_bad_input(tandem, system, message):
    assert message in ticker(tandem, "pass", system=system, status=2).stderr


@pytest.mark.parametrize("keys, message", [
    ('command = []', "must name a program"),
    ('command = ["./sytem.toml"]', "no program './sytem.toml'; did you mean 'system.toml'?"),
    ('command = ["./system.toml"]', "is not executable"),
    ('command = ["no-such-simulator"]', "there is no program 'no-such-simulator'"),
    ('outputs = { y = "rael" }\ncommand = "true"', "did you mean 'real'?"),
    ('inputs = { u = "event" }\ndomain = "continuous"\ncommand = "true"', "must be a signal"),
    ('outputs = ["a"]\ninputs = ["a"]\ncommand = "true"', "listed twice"),
    ('parameters = { a = "b" }\ncommand = "true"', "must be a number"),
])
def test_a_fault_in_the_file_is_located(tandem, keys, message):
    result = tandem.run(f'system.stop = 1\n[component.p]\nkind = "process"\n{keys}', status=2)
    assert "system.toml:4: " in result.stderr and message in result.stderr


def test_a_commands_words_reach_it_as_written_in_the_files_folder(tandem):
    script = tandem.write("a b=$c/show", '#!/bin/sh\nprintf "%s|" "$@" > words')
    script.chmod(0o755)
    system = tandem.write("a b=$c/system.toml", """
        system.stop = 1
        component.p = { kind = "process", command = ["show", "$HOME *", "", "'"] }
    """)
    assert "p: its process exited with status 0" in tandem.run(system, status=3).stderr
    assert (script.parent / "words").read_text() == "$HOME *||'|"


def test_a_python_participant_joins_another_bus_with_its_key(tandem, parts):
    parts.system = EXAMPLES / "python-controller"
    tandem("keys", parts.system)
    bus = parts.bus("--keys", "keys")
    others = [parts.join(name, bus.address, "--keys", "keys") for name in ("room", "relay")]
    assert bus.end().times("relay.heat")[0] == pytest.approx(2 * math.log(10 / 9) + 0.05, abs=1e-6)
    assert [other.end().status for other in others] == [0, 0]


def test_a_scipy_plant_follows_another_plants_output_and_a_controller_reads_it(tandem):
    tandem.write("both.py", """
        import sys, tandem

        class Reader(tandem.Discrete):
            inputs, outputs = {"y": "real"}, {"seen": "real"}
            def step(self, now):
                now.emit("seen", now["y"])
                now.wake_in(0.5)

        if sys.argv[1] == "reader":
            sys.exit(tandem.run(Reader()))
        from tandem.ivp import IvpPlant

        class Integrator(IvpPlant):
            inputs, outputs, states = {"u": "real"}, {"y": "real"}, {"y": 0.0}
            def derivatives(self, t, x, u):
                return {"y": u["u"]}

        tandem.run(Integrator())
    """)
    result = tandem.run(f"""
        system = {{ stop = 1, connect = ["wave.u -> sum.u", "sum.y -> reader.y"] }}
        component.wave = {{ kind = "ode", states.u = 1.0, derivatives.u = "-sin(t)" }}
        [component.sum]
        kind = "process"
        command = ["{sys.executable}", "both.py", "plant"]
        inputs = ["u"]
        outputs = {{ y = "continuous" }}
        [component.reader]
        kind = "process"
        command = ["{sys.executable}", "both.py", "reader"]
        signals = ["y"]
        outputs = {{ seen = "real" }}
    """)
    assert result.events("reader.seen") == [(t, pytest.approx(math.sin(t), abs=1e-5))
                                            for t in (0.5, 1)]


def test_a_missing_module_says_what_to_install():
    done = subprocess.run([sys.executable, "-S", "-c", "import tandem"], text=True,
                          capture_output=True, env={**os.environ, "PYTHONPATH": BUILD / "python"})
    assert "apt install python3-zmq python3-protobuf" in done.stderr
