"""`tandem verify` and `export` on systems with ode components. Expected values are closed forms."""
import json
import math
import re
import shutil

import pytest

from harness import EXAMPLES
from test_verify_system import judged_alike

RELAY = (EXAMPLES / "proved-thermostat" / "relay.toml").read_text()
ROOM = """
[system]
stop = "10 s"
connect = ["room.cold -> relay.cold", "room.hot -> relay.hot", "relay.heat -> room.heat"]
[component.room]
kind = "ode"
parameters = { ambient = 10.0 }
inputs = { heat = 0.0 }
states = { temp = 20.0 }
derivatives = { temp = "(ambient + 20 * heat - temp) / 2" }
events = { cold = "temp < 19", hot = "temp > 21" }
quantum = { temp = 0.05 }
bounds = { temp = [0, 40] }
[component.relay]
""" + RELAY
# The room goes on cooling for the relay's 50 ms.
COLDEST = 10 + 9 * math.exp(-0.025)


def plant(equations, rest="", connect=""):
    return (f'[system]\nstop = 10\nconnect = [{connect}]\n[component.p]\nkind = "ode"\n'
            f"{equations}\n{rest}")


def verify(tandem, system, *flags, status=None, **properties):
    lines = "".join(f'{name} = "{formula}"\n' for name, formula in properties.items())
    tandem.write("system.toml", f"{system}\n[properties]\n{lines}")
    return tandem("verify", "system.toml", *flags, status=status)


def assert_verdicts(tandem, system, *flags, **expected):
    """Each keyword is an outcome, with a list of the formulas that must get it."""
    named = {f"{outcome}{i}": formula for outcome, formulas in expected.items()
             for i, formula in enumerate(formulas)}
    result = verify(tandem, system, *flags, **named)
    assert result.verdicts == {name: name.rstrip("0123456789") for name in named}, result
    return result


def proved_range(result, name):
    found = re.search(rf"^satisfied {re.escape(name)} in \[(\S+), (\S+)\]", result.stdout, re.M)
    return float(found[1]), float(found[2])


def test_a_true_bound_is_proved_and_a_false_one_replays(tandem):
    result = verify(tandem, ROOM, "--range", "room.temp", status=1,
                    comfortable="A[] room.temp > 18.5 && room.temp < 21.5",
                    never_dips="A[] room.temp > 18.9")
    assert result.verdicts == {"comfortable": "satisfied", "never_dips": "violated",
                               "room.temp": "satisfied"}
    low, high = proved_range(result, "room.temp")
    assert COLDEST - 0.15 < low <= COLDEST and 40 - COLDEST <= high < 40.15 - COLDEST
    replayed = tandem.run(tandem.folder / "system.toml", "--replay",
                          "counterexamples/never_dips.replay.toml", status=1)
    time = float(re.search(r"violated never_dips at t = (\S+)", replayed.stdout)[1])
    assert time == pytest.approx(2 * math.log(10 / 8.9), abs=1e-8)


def test_refinement_proves_a_close_bound_and_a_hair_decides(tandem):
    result = assert_verdicts(tandem, ROOM, "--refinements", 4,
                             satisfied=[f"A[] room.temp > {COLDEST - 0.02}"],
                             violated=[f"A[] room.temp > {COLDEST + 1e-6}"],
                             inconclusive=[f"A[] room.temp > {COLDEST - 1e-6}"])
    best = re.search(r"^inconclusive.*proved room.temp in \[(\S+),", result.stdout, re.M)
    assert COLDEST - 0.02 < float(best[1]) <= COLDEST


def test_each_form_of_property(tandem):
    warming = 0.05 + 2 * math.log((30 - COLDEST) / 9)
    assert_verdicts(
        tandem, ROOM,
        satisfied=["E<> relay.on && room.temp > 20", "A<> room.temp > 21", "room.cold --> room.hot",
                   "E[] room.temp < 25", "room.cold --> relay.heat within 50 ms",
                   f"room.cold --> room.hot within {warming + 0.02:.3f} s",
                   "A[] relay.closing imply room.temp < 19.01", "A[] room.heat <= 1"],
        violated=["E<> room.temp > 22", "A<> room.temp > 22", "room.cold --> room.temp > 22",
                  "E[] room.temp < 21", "room.cold --> relay.heat within 49 ms",
                  f"room.cold --> room.hot within {warming - 0.001:.3f} s"])


def test_a_range_is_covered_to_its_ends(tandem):
    coldest = 5 + 14 * math.exp(-0.025)
    result = assert_verdicts(tandem, ROOM, "--set", "room.ambient=[5, 15]",
                             satisfied=["A[] room.temp > 18.5"],
                             violated=[f"A[] room.temp > {coldest + 1e-5}"])
    assert "with room.ambient = 5\n" in result.stdout
    assert tandem.run(tandem.folder / "system.toml", "--replay",
                      "counterexamples/violated0.replay.toml", status=1).verdicts[
                          "violated0"] == "violated"


def test_leaving_the_bounds_is_reported_and_proves_nothing(tandem):
    system = plant('states.x = 0.0\nderivatives.x = "0.01"\nbounds.x = [-1, 1]')
    result = verify(tandem, system, "--range", "p.x", status=4, small="A[] p.x < 5")
    assert result.verdicts == {"small": "inconclusive", "p.x": "inconclusive"}
    assert "p.x may leave its bounds [-1, 1], and does in a run at 100.0" in result.stdout
    assert "leave its bounds" in verify(tandem, system, status=4).stdout


@pytest.mark.parametrize("equations", [
    'states.x = 5.0\nderivatives.x = "-x"\nbounds.x = [0, 1]',
    'states.x = 0.0\nderivatives.x = "1 / x"',
    'states.x = [0, 1000]\nderivatives.x = "-x"\nquantum.x = 0.001'],
    ids=["outside its bounds", "undefined", "too many cells"])
def test_a_plant_that_cannot_be_enclosed_at_its_start_proves_nothing(tandem, equations):
    result = verify(tandem, plant(equations), "--range", "p.x", "--refinements", 1,
                    false="A[] p.x > 2000")
    assert result.verdicts["false"] != "satisfied" and result.verdicts["p.x"] == "inconclusive"


def test_a_violation_long_after_the_stop_time_is_found(tandem):
    assert_verdicts(tandem, plant('states.x = 0.0\nderivatives.x = "(1 - x) / 1000"'),
                    satisfied=["A[] p.x >= 0 && p.x <= 1"], violated=["A[] p.x < 0.99"])


def test_the_error_of_a_solver_is_neither_a_proof_nor_a_counterexample(tandem):
    # QSS1 with this quantum swings between 1 and -2; the equation never reaches 0.
    system = plant('solver = "qss1"\nquantum.x = 3.0\nstates.x = 10.0\nderivatives.x = "-x"')
    assert_verdicts(tandem, system, "--refinements", 2, "--set", "system.stop=100",
                    satisfied=["A[] p.x >= 0"], inconclusive=["A[] p.x > 0"])


def test_an_oscillator_whose_derivatives_change_sign(tandem):
    lowest = -math.exp(-0.2 * math.pi / math.sqrt(3.96))
    system = plant('states = { x = 1.0, v = 0.0 }\nderivatives = { x = "v", v = "-4*x - 0.4*v" }')
    assert_verdicts(tandem, system, satisfied=[f"A[] p.x > {lowest - 0.05}"],
                    violated=[f"A[] p.x > {lowest + 1e-6}"])


def test_resets_and_events_that_follow_from_them(tandem):
    system = plant("""states = { h = 1.0, v = 0.0, n = 0.0 }
        derivatives = { h = "v", v = "-9.81", n = "0" }
        events.floor = { when = "h < 0", reset = { v = "2 - 0.5 * v", n = "n + 1" } }
        events.third = { when = "n > 2.5", reset = { n = "0" } }
        bounds = { h = [0, 3], v = [-10, 10] }""")
    assert_verdicts(tandem, system, satisfied=["A[] p.h < 1.1 && p.n <= 3", "p.floor --> p.third"],
                    violated=["A[] not p.third"])


def sawtooth(events):
    """x rises to 1 in a second; n and m move only by resets."""
    return plant('states = { x = 0.0, n = 0.0, m = 1.0 }\n'
                 'derivatives = { x = "1", n = "0", m = "0" }\n' + events)


def test_a_value_that_a_reset_takes_away_has_reached_its_threshold(tandem):
    system = sawtooth('events.top = { when = "x >= 1", reset.x = "0" }')
    assert judged_alike(tandem, system, "A[] p.x < 1", "E<> p.x >= 1", "A[] p.x <= 1",
                        "p.x >= 1 --> p.x > 2 within 0.4 s") == "vssv"


def test_a_reset_reads_the_far_side_of_its_threshold(tandem):
    system = sawtooth('events.top = { when = "x > 1", reset = { x = "0", n = "sign(x - 1)" } }')
    assert judged_alike(tandem, system, "A[] p.n < 0.5", "A[] p.n > -0.5") == "vs"


TWO_RESETS = """events.first = { when = "x > 1", reset = { x = "0", %s } }
                events.second = { when = "x > 1", reset = { %s } }"""


def test_events_that_reset_one_state_together_take_effect_in_turn(tandem):
    system = sawtooth(TWO_RESETS % ('n = "1"', 'n = "10 * n + 2"'))
    result = verify(tandem, system, "--range", "p.n", "--set", "p.quantum.n=1")
    assert proved_range(result, "p.n") == (0, 12)


def test_events_that_reset_different_states_together_read_the_old_ones(tandem):
    system = sawtooth(TWO_RESETS % ('n = "m"', 'm = "n"'))
    assert judged_alike(tandem, system, "A[] p.n + p.m < 1.5", "E<> p.m < 0.5") == "ss"


def test_an_event_that_a_reset_or_an_input_causes_is_part_of_the_same_instant(tandem):
    chained = sawtooth("""events.top = { when = "x > 1", reset = { x = "0", n = "1" } }
                          events.next = { when = "n > 0.5", reset.n = "0" }""")
    assert judged_alike(tandem, chained, "A[] !(p.top && p.next)") == "v"
    driven = plant('inputs.u = 0.0\nevents = { on = "u > 0.5", off = "u < -0.5" }', """
        [component.c]
        kind = "devs"
        outputs = ["u"]
        initial = "wait"
        states = { wait = 1, done = "inf" }
        internal = [{ from = "wait", to = "done", emit = "u" }]
        """, '"c.u -> p.u"')
    assert judged_alike(tandem, driven, "E<> c.u && p.on", "E<> c.u && p.off") == "sv"


def test_a_property_sees_an_event_before_the_controller_has_taken_it(tandem):
    assert judged_alike(tandem, ROOM, "A[] room.cold imply relay.closing",
                        "room.cold --> relay.closing within 0 s") == "vs"


def test_a_property_sees_an_event_that_is_held_at_another_plant(tandem):
    system = plant('states.x = 0.0\nderivatives.x = "2 - x"\nevents.up = "x > 1"',
                   '[component.q]\nkind = "ode"\ninputs.i = 0.0\noutputs.y = "i"', '"p.up -> q.i"')
    assert judged_alike(tandem, system, "A[] q.i == 0", "A[] q.i <= 1") == "vs"


def test_the_first_lifetime_reads_the_plant(tandem):
    system = plant('states.x = 1.0\nderivatives.x = "-x"', """
        [component.c]
        kind = "devs"
        signals = ["x"]
        initial = "a"
        states = { a = "if(x > 0.5, 1, 2)", b = "inf" }
        internal = [{ from = "a", to = "b" }]
        """, '"p.x -> c.x"')
    assert judged_alike(tandem, system, "A[] t < 1.5 imply c.a", "A[] t > 1.5 imply c.b") == "vs"


def test_a_controller_that_samples_a_signal_against_its_own_variable(tandem):
    system = plant('inputs.u = 0.0\nstates.x = 20.0\nderivatives.x = "(10 + u - x) / 2"', """
        [component.c]
        kind = "devs"
        signals = ["x"]
        outputs = ["u"]
        variables = { goal = { initial = 20, range = [20, 22] } }
        initial = "s"
        states = { s = "100 ms" }
        internal = [
          { from = "s", to = "s", when = "x < goal", emit = { u = 20.5 } },
          { from = "s", to = "s", emit = { u = 0 }, set = { goal = "min(goal + 1, 22)" } }]
        """, '"p.x -> c.x", "c.u -> p.u"')
    assert_verdicts(tandem, system, satisfied=["A[] p.x < 22.6 && p.x > 19.3"],
                    violated=["A[] p.x < 22"])


def test_a_free_input_drives_two_coupled_components(tandem):
    system = plant('inputs.u = 0.0\nstates.x = 0.0\nderivatives.x = "u - x"\nquantum.x = 0.1', """
        [component.q]
        kind = "ode"
        inputs.x = 0.0
        states.y = 0.0
        derivatives.y = "x - 2 * y"
        quantum.y = 0.1
        [component.c]
        kind = "devs"
        inputs = ["press"]
        outputs = ["u"]
        initial = "off"
        states = { off = "inf", starting = 0, on = "1 s", cooling = "1 s" }
        external = [{ from = "off", on = "press", to = "starting" }]
        internal = [{ from = "starting", to = "on", emit = { u = 1 } },
                    { from = "on", to = "cooling", emit = { u = 0 } },
                    { from = "cooling", to = "off" }]
        """, '"c.u -> p.u", "p.x -> q.x"')
    assert_verdicts(tandem, system, satisfied=["A[] q.y < 0.45"], violated=["A[] p.x < 0.7"])


def test_a_boolean_output_wakes_a_controller(tandem):
    system = plant("""inputs.u = 1.0
        states.x = 0.0
        derivatives.x = "u"
        outputs.high = "x > 1"
        bounds.x = [0, 2]""", """
        [component.c]
        kind = "devs"
        inputs = ["high"]
        outputs = ["u"]
        initial = "idle"
        states = { idle = "inf", down = 0.25, up = 0.25 }
        external = [{ from = "idle", on = "high", when = "value == 1", to = "down" },
                    { from = "idle", on = "high", when = "value == 0", to = "up" }]
        internal = [{ from = "down", to = "idle", emit = { u = -1 } },
                    { from = "up", to = "idle", emit = { u = 1 } }]
        """, '"c.u -> p.u", "p.high -> c.high"')
    assert_verdicts(tandem, system, satisfied=["A[] p.x < 1.3", "p.high --> not p.high"],
                    violated=["A[] p.x < 1.249"])


def test_an_output_shows_a_new_input_within_the_instant(tandem):
    system = plant('inputs.u = 0.0\nstates.x = 1.0\nderivatives.x = "-x"\noutputs.y = "x + u"', """
        [component.c]
        kind = "devs"
        signals = ["y"]
        outputs = ["u"]
        initial = "wait"
        states = { wait = 1, look = 0, seen = "inf", missed = "inf" }
        internal = [{ from = "wait", to = "look", emit = { u = 5 } },
                    { from = "look", to = "seen", when = "y > 3" },
                    { from = "look", to = "missed" }]
        """, '"c.u -> p.u", "p.y -> c.y"')
    assert_verdicts(tandem, system, satisfied=["A[] not c.missed"], violated=["A[] not c.seen"])


def test_an_output_that_starts_true_arrives_in_the_first_microstep(tandem):
    system = plant('states.x = 1.0\nderivatives.x = "-x"\noutputs.high = "x > 0.5"', """
        [component.c]
        kind = "devs"
        inputs = ["high"]
        initial = "first"
        states = { first = 0, second = 0, late = "inf", told = "inf" }
        internal = [{ from = "first", to = "second" }, { from = "second", to = "late" }]
        external = [{ from = "second", on = "high", to = "told" }]
        """, '"p.high -> c.high"')
    assert_verdicts(tandem, system, satisfied=["A[] not c.late"], violated=["A[] not c.told"])


def test_units_are_converted_between_plants(tandem):
    system = plant('states.x = 1.0\nderivatives.x = "-x"\nunits.x = "V"', """
        [component.q]
        kind = "ode"
        inputs.x = 0.0
        units.x = "mV"
        states.y = 0.0
        derivatives.y = "x - y"
        """, '"p.x -> q.x"')
    assert_verdicts(tandem, system, satisfied=["A[] q.y < 400"],
                    violated=[f"A[] q.y < {1000 / math.e - 1e-3}"])


def test_an_equation_that_may_have_no_value_is_not_proved(tandem):
    result = verify(tandem, plant('states.x = 1.0\nderivatives.x = "-1 - sqrt(x)"'),
                    "--refinements", 1, status=4, small="A[] p.x < 2")
    assert "the derivative of p.x may have no finite value" in result.stdout


def test_a_query_from_the_command_line_is_tried_in_the_simulator(tandem):
    result = verify(tandem, ROOM, "-q", "A[] room.temp < 21.1", status=1)
    assert result.verdicts == {"query1": "violated"}


def test_the_exported_automata_give_the_same_answers(tandem):
    verify(tandem, ROOM, close="A[] room.temp > 18.7", never_dips="A[] room.temp > 18.9",
           cycles="room.cold --> room.hot", prompt="room.cold --> room.temp > 20 within 1 s")
    tandem("export", "system.toml", "-o", "room.xml")
    lines = tandem("verify", "room.xml", status=1).stdout.splitlines()
    assert [line.split()[0] for line in lines if not line.startswith(" ")] == [
        "satisfied", "violated", "satisfied", "satisfied", "satisfied", "satisfied"]
    numbers = re.findall(r"\b\d+\b", (tandem.folder / "room.xml").read_text())
    assert max(map(int, numbers)) < 2**30


@pytest.mark.parametrize("flags, message", [
    (["--range", "room.tmp"], "did you mean 'room.temp'?"),
    (["--range", "room.temp@soon"], "--range 'room.temp@soon'"),
    (["--refinements", "-1"], "a whole number from 0 to 40"),
])
def test_bad_flags(tandem, flags, message):
    assert message in verify(tandem, ROOM, *flags, status=2).stderr


def test_a_component_with_no_abstraction_is_named(tandem):
    folder = shutil.copytree(EXAMPLES / "proved-thermostat", tandem.folder / "copy")
    system = folder / "system.toml"
    system.write_text(system.read_text().replace("verify_as", "# verify_as"))
    assert re.search(r"system.toml:\d+: 'relay' is of kind systemc.*verify_as",
                     tandem("verify", system, status=2).stderr)


def test_the_decay_example_encloses_the_exact_curve(tandem):
    times = [0.5, 1, 1.5, 2, 2.5, 3]
    result = tandem("verify", EXAMPLES / "decay-enclosure",
                    *[f"--range=decay.x@{time}" for time in times])
    for time in times:
        low, high = proved_range(result, f"decay.x@{time}")
        assert low <= 10 * math.exp(-time) <= high < low + 0.2
    run = tandem.run(EXAMPLES / "decay-enclosure")
    assert max(abs(x - 10 * math.exp(-t)) for t, x in run.signal("decay.x")) <= 0.1


def test_the_band_for_the_report_holds_the_exact_curve(tandem):
    tandem("verify", EXAMPLES / "decay-enclosure", "--range=decay.x", "--out=proof")
    [band] = json.loads((tandem.folder / "proof" / "enclosure.json").read_text())
    points = band["points"]
    assert (band["name"], points[0][0], points[-1][0]) == ("decay.x", 0, 3)
    for (start, low, high), (end, _, _) in zip(points, points[1:]):
        assert low <= 10 * math.exp(-end) < 10 * math.exp(-start) <= high < low + 0.4


def test_the_tanks_example_never_overflows(tandem):
    result = tandem("verify", EXAMPLES / "proved-tanks", "--range=tanks.upper", "--refinements=1")
    assert result.verdicts["never_overflows"] == "satisfied"
    highest = max(level for _, level in tandem.run(EXAMPLES / "proved-tanks").signal("tanks.upper"))
    assert highest <= proved_range(result, "tanks.upper")[1] < 1.5


def test_the_thermostat_example_is_proved_on_an_assumption_that_a_run_checks(tandem):
    example = EXAMPLES / "proved-thermostat"
    proved = tandem("verify", example).stdout
    assert proved.count("assuming that relay behaves as 'relay.toml'") == 2
    assert tandem.run(example).verdicts["relay.verify_as"] == "satisfied"
    faster = tandem.write("faster.toml", RELAY.replace("50 ms", "40 ms"))
    result = tandem.run(example, "--set", f"relay.verify_as={faster}", status=1)
    late = float(re.search(r"violated relay.verify_as at t = (\S+)", result.stdout)[1])
    assert late == pytest.approx(2 * math.log(10 / 9) + 0.04, abs=1e-6)
    weak = tandem("verify", example, "--set", "room.ambient=[-5, 15]", status=1)
    assert weak.verdicts["comfortable"] == "violated"


def pulse_with_stand_in(tandem, connect=""):
    """A signal that is 1 from 1 s to 2 s, and a stand-in that says so twice."""
    tandem.write("pulse.toml", """
        kind = "devs"
        outputs = ["y"]
        initial = "low"
        states = { low = 1, high = 0.5, still = 0.5, over = "inf" }
        internal = [{ from = "low", to = "high", emit.y = 1 },
                    { from = "high", to = "still", emit.y = 1 },
                    { from = "still", to = "over", emit.y = 0 }]
        """)
    return f"""
        [system]
        stop = 3
        connect = [{connect}]
        [component.pulse]
        kind = "sampled"
        period = 1
        outputs.y = "t == 1"
        verify_as = "pulse.toml"
        [component.c]
        kind = "devs"
        inputs = ["y"]
        initial = "s"
        states.s = "inf"
        """


def test_a_signal_holds_its_value_in_a_proof_about_its_stand_in(tandem):
    system = pulse_with_stand_in(tandem)
    assert judged_alike(tandem, system, "A[] pulse.y imply t <= 1.5",
                        "A[] t > 1 && t < 2 imply pulse.y", "E<> pulse.y && t > 2") == "vsv"
    assert tandem.run(system).verdicts["pulse.verify_as"] == "satisfied"


def test_a_stand_in_may_not_repeat_a_signal_that_wakes_a_receiver(tandem):
    run = tandem.run(pulse_with_stand_in(tandem, '"pulse.y -> c.y"'), status=1)
    assert "violated pulse.verify_as at t = 1.5 s" in run.stdout
