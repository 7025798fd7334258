"""Signal temporal logic in runs, on recorded runs and in `verify`. Times come from closed forms."""
import json
import math

import pytest
from pytest import approx

from harness import EXAMPLES
from test_monitor import SYSTEM, start, start_published

# x = sin(t - 1)
SINE = """
[system]
stop = 30
[component.p]
kind = "ode"
rtol = 1e-10
atol = 1e-12
states = { x = "-sin(1)", v = "cos(1)" }
derivatives = { x = "v", v = "-x" }
[properties]
"""
LEAVES_PEAK = 1 + math.pi / 2 + math.acos(0.99)
BLINKER = """
[system]
stop = 9
[component.once]
kind = "devs"
outputs = ["rise", "until"]
initial = "a"
states = { a = 1, b = 2 }
internal = [{ from = "a", to = "b", emit = "rise" }, { from = "b", to = "a", emit = "until" }]
[properties]
"""


def by_name(result):
    return {verdict["name"]: verdict for verdict in json.loads(result.stdout)["verdicts"]}


def judged(tandem, system, *flags, **formulas):
    text = system + "".join(f'{name} = "{formula}"\n' for name, formula in formulas.items())
    run = tandem.run(text, "--json", *flags, status=None)
    assert run.status in (0, 1), run
    assert run.summary["verdicts"] == json.loads(run.stdout)["verdicts"]
    return by_name(run), run


def test_windows_are_exact_in_dense_time_and_a_stored_trace_gives_the_same(tandem):
    """x stays at or below 0.99 for 2 pi - 2 acos(0.99) = 6.000106 s at a time."""
    verdicts, run = judged(
        tandem, SINE,
        returns="always[0, 20] eventually[0, 6.0002] p.x > 0.99",
        sooner="always[0, 20] eventually[0, 6 s] p.x > 0.99",
        rises="p.x < 0.5 until[0, 2] p.x > 0.4",
        early="p.x < 0.3 until[0, 2] p.x > 0.4",
        far="eventually[0, 100] p.x > 2",
        past="always (fall(p.x > 0.99) imply p.x > 0 since[1, 2] rise(p.x > 0))")
    assert {name: verdicts[name]["outcome"][0] for name in list(verdicts)[6:]} == {
        "returns": "s", "sooner": "v", "rises": "s", "early": "v", "far": "i", "past": "s"}
    assert verdicts["sooner"]["time"] == approx(LEAVES_PEAK + 6, abs=1e-6)
    assert verdicts["sooner"]["failed_at"] == approx(LEAVES_PEAK, abs=1e-6)
    assert verdicts["sooner"]["failed_part"] == "eventually[0, 6 s] p.x > 0.99"
    assert verdicts["rises"]["time"] == approx(1 + math.asin(0.4), abs=1e-6)
    assert verdicts["early"]["time"] == approx(1 + math.asin(0.3), abs=1e-6)
    assert tandem("monitor", run.out, "--json", status=1).stdout == run.stdout


def test_margins_are_within_their_stated_error_and_a_violation_names_its_part(tandem):
    verdicts, _ = judged(
        tandem, SINE,
        below="always[0, 5] p.x < 1.25", band="A[] p.x < 2 && p.x > -0.9",
        edge="always[0, 1.2345] p.x < 1", far="eventually[0, 100] p.x > 2",
        swings="always[0, 20] eventually[0, 5] p.x > 0")
    for name, margin in [("below", 0.25), ("band", -0.1), ("edge", 1 - math.sin(0.2345)),
                         ("far", -1), ("swings", math.cos(math.pi - 2.5))]:
        assert verdicts[name]["margin"] == approx(margin, abs=verdicts[name]["margin_error"]), name
        assert verdicts[name]["margin_error"] < 0.031  # the slope is at most 1
    assert verdicts["below"]["margin"] == approx(0.25, abs=0.015 ** 2 / 2)
    assert verdicts["below"]["margin_time"] == approx(1 + math.pi / 2, abs=0.015)
    assert verdicts["edge"]["margin_time"] == 1.2345
    assert verdicts["band"]["failed_part"] == "p.x > -0.9"


def test_an_extreme_at_an_input_or_a_reset_is_in_the_margin_whatever_the_output_step(tandem):
    thermostat = (EXAMPLES / "first-system/system.toml").read_text()
    verdicts, _ = judged(tandem, thermostat, "--set=system.output_step=1", low="A[] room.temp > 18")
    assert verdicts["low"]["margin"] == approx(9 * math.exp(-0.05 / 2) - 8, abs=1e-4)
    saw = SINE.replace('"v", v = "-x" }', '"0.7", v = "0" }\n'
                       'events.hit = { when = "x >= 4", reset = { x = "0" } }')
    verdicts, _ = judged(tandem, saw, "--set=system.output_step=10", top="always p.x < 5")
    assert verdicts["top"]["margin"] == approx(1, abs=1e-6)


def test_a_fast_loop_keeps_its_turning_points_in_the_margin(tandem):
    """Its instants are closer than the samples that a margin takes."""
    loop = """
        system = { stop = 1, output_step = 1, connect = ["c.u -> p.u"] }
        [component]
        p = { kind = "ode", inputs.u = 0, states.y = 0, derivatives.y = "u" }
        c = { kind = "sampled", period = "40 us", outputs.u = "if(t < 0.50002, 1 + t, -1 - t)" }
        [properties]
        """
    verdicts, _ = judged(tandem, loop, top="always p.y < 1")
    peak = sum(40e-6 * (1 + k * 40e-6) for k in range(12501))
    assert verdicts["top"]["margin"] == approx(1 - peak, abs=1e-5)
    assert verdicts["top"]["margin_time"] == 0.50004


def test_states_that_last_no_time_and_events_count_in_any_formula(tandem):
    verdicts, _ = judged(
        tandem, SYSTEM, never="always not lamp.cooling",
        caused="always (lamp.cooling imply once[0, 0] wave.down)",
        ordered="always (lamp.cooling imply lamp.cooling until[0, 0] lamp.dark)",
        backward="eventually (lamp.dark && eventually[0, 0] lamp.cooling)",
        point="always (rise(lamp.lit) imply once[250 ms, 250 ms] wave.up)")
    assert verdicts["never"]["time"] == approx(7 * math.pi / 6, abs=1e-6)
    assert verdicts["never"]["margin"] is None and verdicts["backward"]["outcome"] == "inconclusive"
    assert {verdicts[name]["outcome"] for name in ("caused", "ordered", "point")} == {"satisfied"}


def test_fail_fast_stops_at_a_deadline_within_nested_windows(tandem):
    verdicts, run = judged(tandem, SINE, "--fail-fast",
                           late="always (p.x < 0.99 imply eventually[0, 6] p.x > 0.99)")
    assert run.summary["reached"] == approx(LEAVES_PEAK + 6, abs=1e-6)
    assert verdicts["late"]["outcome"] == "violated" and verdicts["late"]["margin"] <= 0


def test_new_properties_on_a_recorded_run_say_how_exact_they_are(tandem):
    _, run = judged(tandem, SYSTEM, own="A[] wave.x < 0.9")
    verdicts = by_name(tandem(
        "monitor", run.out, "--json", "--out", "again", "-q", "eventually[1, 9] wave.x < 0.9",
        "-q", "always (wave.x - line.y < 0 || t < 2)", "-q", "always (wave.up imply lamp.lit)",
        status=1))
    assert "own" not in verdicts and verdicts["query1"]["detail"] == "at t = 1 s"
    assert "not exact" in verdicts["query2"]["detail"] and "0.01 s" in verdicts["query2"]["detail"]
    assert verdicts["query2"]["time"] == 2
    assert verdicts["query3"]["time"] == approx(math.pi / 6, abs=1e-8)
    assert "not exact" not in verdicts["query3"]["detail"]
    assert json.loads((tandem.folder / "again/summary.json").read_text())["status"] == "violated"
    assert "no port" in tandem("monitor", run.out, "-q", "always wave.w < 1", status=2).stderr
    assert "--out" in tandem("monitor", run.out, "--out", run.out, status=2).stderr


def test_a_live_monitor_takes_new_properties(tandem):
    run, address = start_published(tandem, "--await-monitor")
    monitor = start(tandem, "monitor", "--connect", address, "-q", "always wave.x > -0.25")
    first = monitor.communicate()[0].splitlines()[0].split()
    assert first[:2] == ["violated", "query1"] and run.wait() == 1
    assert float(first[5]) == approx(math.pi + math.asin(0.25), abs=1e-4)


@pytest.mark.parametrize("formula, outcome", [
    ("always not (once.rise && once.until)", "satisfied"),
    ("always[0, 0.5] once.a", "satisfied"), ("always[0, 1] once.a", "violated"),
    ("always[1, 2] once.b", "violated"), ("not eventually[1, 2] once.a", "violated"),
    ("always[1.5, 2] once.b", "satisfied"), ("always[1, 2] not once.until", "satisfied"),
    ("always[0, 2] (once.rise imply once.b || once.until)", "satisfied"),
    ("not eventually once.b", "violated"), ("eventually once.b", "satisfied"),
    ("always (once.rise imply eventually[0, 2] once.until)", "satisfied"),
    ("always (once.rise imply eventually[0, 1.5] once.until)", "violated")])
def test_verify_and_a_run_agree_on_what_verify_translates(tandem, formula, outcome):
    verdicts, _ = judged(tandem, BLINKER, p=formula)
    assert verdicts["p"]["outcome"] == outcome
    assert tandem("verify", ".", status=None).verdicts["p"] == outcome


def test_a_window_takes_in_the_state_with_which_its_first_instant_begins(tandem):
    plant = '[component.p]\nkind = "ode"\noutputs.y = "t"\n[properties]'
    alone, _ = judged(tandem, BLINKER, p="eventually[1, 2] once.a")
    verdicts, run = judged(
        tandem, BLINKER.replace("[properties]", plant),
        window="eventually[4, 5] once.a", timed="eventually (t >= 4 && t <= 5 && once.a)",
        measured="always[4, 5] (once.b || p.y > 7)")
    assert [alone["p"]["time"], verdicts["window"]["time"], verdicts["timed"]["time"]] == [1, 4, 4]
    assert verdicts["measured"]["outcome"] == "violated"
    assert verdicts["measured"]["margin"] == approx(-3)
    assert tandem("monitor", run.out, "--json", status=1).stdout == run.stdout


@pytest.mark.parametrize("formula, word", [
    ("once.a until once.b", "until"), ("always (once.b imply once once.a)", "once"),
    ("A[] not rise(once.b)", "rise"), ("eventually always once.a", "eventually"),
    ("always[2, 3] (once.rise imply eventually once.until)", "always"),
    ("always[0, 1] (once.a || once.rise)", "always"),
    ("always (once.a imply eventually[1, 2] once.b)", "eventually"),
    ("always (once.rise imply eventually[0, 0] not once.rise)", "eventually")])
def test_verify_refuses_the_rest_by_name(tandem, formula, word):
    tandem.write("system.toml", BLINKER + f'p = "{formula}"\nold = "E<> once.b"')
    assert f"translate '{word}'" in tandem("verify", ".", "-q", formula, status=2).stderr
    assert tandem("verify", ".", status=4).verdicts == {"p": "inconclusive", "old": "satisfied"}
