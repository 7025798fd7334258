"""Where a proof and a run could treat one instant differently. The run is the reference."""
import re

import pytest

from test_verify_hybrid import ROOM, plant, verify

RISING = 'states.x = 0.0\nderivatives.x = "2 - x"\n'


def machine(states, *transitions, ports='inputs = ["a", "b"]'):
    external = [text for text in transitions if "on =" in text]
    internal = [text for text in transitions if "on =" not in text]
    return (f'[component.c]\nkind = "devs"\n{ports}\ninitial = "s"\nstates = {{ {states} }}\n'
            f"external = [{', '.join(external)}]\ninternal = [{', '.join(internal)}]\n")


def step_to(value):
    return machine('s = 1, done = "inf"', f'{{ from = "s", to = "done", emit.u = {value} }}',
                   ports='outputs = ["u"]')


# A system, a claim that its run refutes, and one close by that is proved.
INSTANTS = {
    "events come before boolean outputs": (
        plant(RISING + 'outputs.wet = "x > 1"\nevents = { low = "x < -1", high = "x > 1" }',
              machine('s = "inf", by_a = "inf", by_b = "inf"',
                      '{ from = "s", on = "a", to = "by_a" }',
                      '{ from = "s", on = "b", to = "by_b" }'),
              '"p.high -> c.a", "p.wet -> c.b"'),
        "A[] not c.by_a", "A[] not c.by_b"),
    "a boolean output shows the resets of its round": (
        plant(RISING + 'states.n = 0.0\nderivatives.n = "0"\noutputs.locked = "n > 0.5"\n'
              'events.trip = { when = "x > 1", reset.n = "1" }',
              machine('s = "inf", busy = 0, missed = "inf", caught = "inf"',
                      '{ from = "s", on = "a", to = "busy" }', '{ from = "busy", to = "missed" }',
                      '{ from = "busy", on = "b", to = "caught" }'),
              '"p.trip -> c.a", "p.locked -> c.b"'),
        "A[] not c.caught", "A[] not c.missed"),
    "an output follows an input after the microstep": (
        plant('inputs.u = 1.0\noutputs.y = "5 * u"', step_to(0), '"c.u -> p.u"'),
        "A[] c.done imply p.y < 1", "c.done --> p.y < 1 within 0 s"),
    "an equality fires past its threshold": (
        plant(RISING + 'events.mark = "x == 1"',
              machine('s = "inf", over = "inf", far = "inf"',
                      '{ from = "s", on = "a", when = "x > 1.1", to = "far" }',
                      '{ from = "s", on = "a", when = "x > 1", to = "over" }',
                      ports='inputs = ["a"]\nsignals = ["x"]'),
              '"p.mark -> c.a", "p.x -> c.x"'),
        "A[] not c.over", "A[] not c.far"),
    "the reset of an equality reads the state past its threshold": (
        plant(RISING + 'states.n = 0.0\nderivatives.n = "0"\n'
              'events.mark = { when = "x == 1", reset.n = "x > 1" }'),
        "A[] p.n < 0.5", "A[] p.n < 1.5"),
    "sides that differ by rounding are equal": (
        plant('inputs.u = 0.0\nevents = { near = "2.2 - u <= 0.2", far = "2.2 - u <= 0.19" }',
              step_to(2), '"c.u -> p.u"'),
        "A[] not p.near", "A[] not p.far"),
    "constants are decimals": (
        plant(RISING + 'parameters.gap = "1000.1 - 1000"\nstates.n = 0.1\nderivatives.n = "0"\n'
              'events = { full = "n >= gap", over = "n >= gap + 1e-9" }'),
        "A[] not p.full", "A[] not p.over"),
    "a state stops past its threshold": (
        plant('states.x = 0.0\nderivatives.x = "if(x < 1, 0.7, 0)"'),
        "A[] p.x <= 1", "A[] p.x <= 1.1"),
    "a reset keeps what a state had gone past": (
        plant('states = { x = 0.0, n = 0.0 }\nderivatives = { x = "0.7", n = "0" }\n'
              'events.top = { when = "x > 1", reset = { x = "0", n = "x" } }'),
        "A[] p.n <= 1", "A[] p.n <= 1.01"),
    "a coarse tick makes a reset late": (
        plant('states.x = 0.0\nderivatives.x = "10"\n'
              'events.top = { when = "x >= 0.52", reset.x = "0" }').replace(
                  "stop = 10", 'stop = 1\nresolution = "10 ms"'),
        "A[] p.x < 0.55", "A[] p.x < 0.7"),
}


@pytest.mark.parametrize("name", INSTANTS)
def test_verify_follows_a_run_through_an_instant(tandem, name):
    system, refuted, proved = INSTANTS[name]
    expected = {"refuted": "violated", "proved": "satisfied"}
    result = verify(tandem, system, refuted=refuted, proved=proved)
    assert result.verdicts == expected, result
    run = tandem.run(tandem.folder / "system.toml", status=1)
    assert {name: run.verdicts[name] for name in expected} == expected


def test_resets_that_enable_each_other_for_ever_prove_nothing(tandem):
    system = plant('states.x = 0.0\nderivatives.x = "1"\n'
                   'events.up = { when = "x >= 1 && x < 1.5", reset.x = "2" }\n'
                   'events.down = { when = "x >= 2", reset.x = "1" }')
    result = verify(tandem, system, "--refinements", 1, status=4, later="A[] t < 3 || p.x > 9",
                    soon="p.up --> p.x > 5 within 1 s")
    assert result.stdout.count("an instant does not settle") == 2


@pytest.mark.parametrize("flags", [["--until", 4, "--time-limit", "500 ms"], []],
                         ids=["flowpipes", "cells"])
def test_a_body_that_an_impact_stops_is_not_proved_to_go_on(tandem, flags):
    """By the equations alone it would speed up again, and pass 1.2 before 4 s."""
    system = plant('states = { x = 0.0, v = 1.0 }\nquantum = { x = 0.125, v = 0.25 }\n'
                   'derivatives = { x = "v * (2 - x)", v = "1 - v" }\n'
                   'events.hit = { when = "x > 1", reset.v = "0" }')
    result = verify(tandem, system, *flags, "--refinements", 0, past="A[] t < 3.9 || p.x > 1.2")
    assert result.verdicts["past"] != "satisfied" and "contradicts" not in result.stdout


def test_a_branch_that_switches_at_a_coarse_tick_is_named(tandem):
    system = plant('states.x = 0.0\nderivatives.x = "if(x < 1, 0.7, 0)"')
    result = verify(tandem, system, "--refinements", 1, "--set", "system.resolution=100 ms",
                    status=4, low="A[] p.x < 2")
    assert "p.x moves too far in a tick of 100 ms" in result.stdout


def test_machines_whose_times_are_finer_than_a_tick_are_not_proved(tandem):
    system = '[system]\nstop = 1\nresolution = "1 ms"\n' + machine(
        's = "1.2 ms", done = "1.3 ms"', '{ from = "s", to = "done" }',
        '{ from = "done", to = "s" }', ports="")
    assert "less than a tick" in verify(tandem, system, status=4, some="A[] c.s || c.done").stdout


def test_a_verdict_names_its_assumptions(tandem):
    smooth = verify(tandem, plant(RISING), status=0, low="A[] p.x < 3").stdout
    assert smooth.endswith("assuming that rounding decides nothing\n")
    assert "events do not pile up" in verify(tandem, ROOM, low="A[] room.temp < 25").stdout
    guarded = plant('states.x = 1.0\nderivatives.x = "if(x > 0.5, -sqrt(x), 0)"')
    assert "what an if guards is defined" in verify(tandem, guarded, low="A[] p.x < 3").stdout


def test_a_proof_that_a_run_contradicts_is_withdrawn(tandem):
    """The reset comes a tick late, and magnifies that."""
    system = plant('parameters.k = [0, 1e12]\nstates = { x = 0.0, y = 0.0 }\n'
                   'derivatives = { x = "1", y = "0" }\n'
                   'events.top = { when = "x > 1", reset = { x = "0", y = "k * (x - 1)" } }')
    result = verify(tandem, system, status=4, still="A[] p.y < 0.8")
    assert "a run contradicts the proof" in result.stdout and "fault of Tandem" in result.stdout
    assert "with p.k = 1000000000000" in result.stdout
    replay = re.search(r"--replay (\S+)", result.stdout)[1]
    tandem.run(tandem.folder / "system.toml", "--replay", replay, status=1)


def test_a_property_s_verdict_does_not_depend_on_the_others(tandem):
    system = plant('states = { x = 0.0, y = 0.0 }\nderivatives = { x = "1", y = "1" }\n'
                   'outputs.high = "x >= 1"\nevents.top = { when = "y >= 1", reset.y = "0" }')
    run = tandem.run(system + '[properties]\nalike = "A[] p.x >= 1 imply p.high"\n'
                     'touches = "E<> p.y >= 1"')
    assert run.verdicts["alike"] == run.verdicts["touches"] == "satisfied"


def test_the_value_before_a_reset_is_not_paired_with_a_time_that_has_passed(tandem):
    """x = t passes 0.28 at the tick of 0.3 s, and is reset there."""
    run = tandem.run("""
        [system]
        stop = 1
        resolution = "100 ms"
        [component.p]
        kind = "ode"
        states.x = 0.0
        derivatives.x = "1"
        events.e = { when = "x > 0.25", reset.x = "0" }
        [properties]
        early = "A[] t <= 0.25 imply p.x < 0.28"
        late = "A[] t <= 0.35 imply p.x < 0.28"
        """, status=1)
    assert (run.verdicts["early"], run.verdicts["late"]) == ("satisfied", "violated")
