"""Proofs over bounded time, and with many states. Expected values are closed forms, or SciPy's."""
import itertools
import math
import re

import pytest
from scipy.integrate import solve_ivp

from test_verify_hybrid import ROOM, assert_verdicts, plant, proved_range, verify

RAMP = plant('states.x = 0.0\nderivatives.x = "1"')


def bounds_of(result, name):
    return tuple(map(float, re.search(rf"{name} in \[(\S+), (\S+)\]", result.stdout).groups()))


def test_a_claim_about_a_bounded_time(tandem):
    assert_verdicts(tandem, RAMP,
                    satisfied=["A[] t <= 2 imply p.x < 2.001", "A[] t > 50 || p.x < 51",
                               "E<> t < 30 && p.x > 29"],
                    violated=["A[] t <= 2 imply p.x < 1.999", "E<> t <= 2 && p.x > 2.1"])


def test_until_limits_properties_and_ranges(tandem):
    result = verify(tandem, RAMP, "--until", "2 s", "--range=p.x", a="A[] p.x < 3",
                    b="A[] p.x < 1", c="E<> p.x > 3")
    assert result.verdicts == {"a": "satisfied", "b": "violated", "c": "violated",
                               "p.x": "satisfied"}
    low, high = proved_range(result, "p.x")
    assert low == 0 and 2 <= high < 2.1
    assert "--until 'soon'" in verify(tandem, RAMP, "--until", "soon", status=2).stderr


def test_a_bounded_time_with_a_controller_in_the_loop(tandem):
    counting = ROOM.replace("states = { temp = 20.0 }", "states = { temp = 20.0, used = 0.0 }")
    counting = counting.replace('/ 2" }', '/ 2", used = "heat" }')
    assert_verdicts(tandem, counting, "--until", "2 s", satisfied=["A[] room.used < 1.6"],
                    violated=["A[] room.used < 0.8"])


@pytest.mark.parametrize("flags", [["--until", "20"], []], ids=["flowpipes", "cells"])
def test_an_unconnected_input_varies_freely_in_its_range(tandem, flags):
    """y = x - u stays within 1 for a constant u, and reaches 2 if u turns round."""
    system = plant('inputs.u = [-1, 1]\nstates.x = 0.0\nderivatives.x = "u - x"\n'
                   'outputs.y = "x - u"')
    result = verify(tandem, system, *flags, "--refinements", 2, wide="A[] p.y < 2.2",
                    narrow="A[] p.y < 1.9")
    assert result.verdicts == {"wide": "satisfied", "narrow": "inconclusive"}


def test_resonance_under_a_disturbance_is_enclosed_closely(tandem):
    """The worst input adds 2 to the amplitude in each half period."""
    system = plant('inputs.u = [-1, 1]\nstates = { x = 0.0, v = 0.0 }\n'
                   'derivatives = { x = "v", v = "u - x" }')
    result = verify(tandem, system, "--until", 4 * math.pi, status=0, small="A[] p.x < 8.4")
    assert 8 <= bounds_of(result, "p.x")[1] < 8.4


def test_machines_that_only_drive_the_plant(tandem):
    """The valve is open for one second in three, and the supply is anything from 1 to 2."""
    system = plant('inputs = { open = 0.0, supply = 1.0 }\nstates.x = 0.0\n'
                   'derivatives.x = "open * supply"', """
        [component.timer]
        kind = "devs"
        outputs = ["open"]
        initial = "shut"
        states = { shut = 2, wide = 1 }
        internal = [{ from = "shut", to = "wide", emit.open = 1 },
                    { from = "wide", to = "shut", emit.open = 0 }]
        [component.mains]
        kind = "automaton"
        outputs = ["supply"]
        initial = "s"
        states = ["s"]
        transitions = [{ from = "s", to = "s", emit.supply = 1 },
                       { from = "s", to = "s", emit.supply = 2 }]
        """, '"timer.open -> p.open", "mains.supply -> p.supply"')
    result = verify(tandem, system, status=0, some="A[] t <= 10 imply p.x < 6.2")
    assert "flowpipe" in result.stdout and bounds_of(result, "p.x")[1] >= 6


def test_forty_states_for_all_time(tandem):
    """Heat spreads along a rod with cold ends, so nothing gets warmer than the warmest start."""
    cells = [f"x{i}" for i in range(40)]
    text = "".join(f'states.{x} = {[0.5, 1] if x == "x20" else 0.0}\n'
                   f'derivatives.{x} = "{left} - 2.5 * {x} + {right}"\n'
                   for left, x, right in zip(["0"] + cells, cells, cells[1:] + ["0"]))
    result = assert_verdicts(tandem, plant(text), satisfied=["A[] p.x21 < 0.3"],
                             violated=["A[] p.x21 < 0.15"])
    assert "up to" not in result.stdout


def test_a_slowly_growing_plant_is_not_taken_for_trapped(tandem):
    text = "".join(f'states.x{i} = 1.0\n'
                   f'derivatives.x{i} = "{rate} * x{i} + 1e-6 * x{(i + 1) % 33}"\n'
                   for i, rate in enumerate([1e-4] + [-1] * 32))
    result = verify(tandem, plant(text), "--time-limit", "2 s", status=4, low="A[] p.x0 < 100")
    assert "cells are limited to 32" in result.stdout


def test_bounces_keep_their_precision(tandem):
    """Each bounce keeps 0.8 of the speed, and so 0.64 of the height."""
    system = plant('states = { h = [1, 1.1], v = 0.0, n = 0.0 }\n'
                   'derivatives = { h = "v", v = "-9.81", n = "0" }\n'
                   'events.hit = { when = "h <= 0 && v < 0", reset.v = "-0.8 * v", '
                   'reset.n = "n + 1" }')
    third = 1.1 * 0.64**3
    assert_verdicts(tandem, system, "--until", "2.5 s",
                    satisfied=[f"A[] p.n < 2.5 || p.h < {1.03 * third}"],
                    violated=[f"A[] p.n < 2.5 || p.h < {0.999 * third}"])


FLAGGED = 'states = { x = 0.0, n = 0.0 }\nderivatives = { x = "1", n = "0" }\n'


@pytest.mark.parametrize("events, claim", [
    ("", "p.x >= 0"),
    ('events.count = { when = "x >= 1", reset.n = "n + 1" }', "p.n <= 1"),
    ('events.count = { when = "t == 1", reset.n = "n + 1" }', "p.n <= 1"),
    ('events.first = { when = "n == 0", reset = { x = "-5", n = "1" } }', "p.x < 1"),
], ids=["a bound at the start", "a latch", "a set time", "a reset at time 0"])
def test_flowpipes_prove_what_lies_on_a_threshold(tandem, events, claim):
    result = verify(tandem, plant(FLAGGED + events), "--until", 4, status=0, it=f"A[] {claim}")
    assert "1 flowpipe" in result.stdout


def test_flowpipes_allow_for_a_state_that_a_reset_stops_a_tick_late(tandem):
    system = plant('states = { x = 0.0, n = 0.0 }\nderivatives = { x = "1 - n", n = "0" }\n'
                   'events.stop = { when = "x >= 1", reset.n = "1" }')
    result = verify(tandem, system, "--until", 4, "--refinements", 1, "--stats",
                    exact="A[] p.x <= 1", loose="A[] p.x <= 1.01")
    assert "exact: flowpipes: 0 proved" in result.stderr
    assert "loose: flowpipes: 1 proved\n" in result.stderr


def test_the_van_der_pol_oscillator_from_a_wide_start(tandem):
    system = plant('states = { x = [1.25, 1.55], y = [2.35, 2.45] }\n'
                   'derivatives = { x = "y", y = "(1 - x^2) * y - x" }')
    low, high = bounds_of(verify(tandem, system, "--until", 7, status=0, safe="A[] p.y < 2.75"),
                          "p.y")
    for start in itertools.product([1.25, 1.4, 1.55], [2.35, 2.45]):
        y = solve_ivp(lambda _, s: [s[1], (1 - s[0]**2) * s[1] - s[0]], [0, 7], start,
                      rtol=1e-10, max_step=0.01).y[1]
        assert low <= min(y) and max(y) <= high


def test_a_range_at_a_time_needs_no_bound_on_what_comes_later(tandem):
    system = tandem.write("system.toml", """
        [system]
        stop = 10
        [component.p]
        kind = "ode"
        states.x = 0.0
        derivatives.x = "1"
        """)
    output = tandem("verify", system, "--range", "p.x@3s").stdout
    low, high = map(float, output.split("[")[1].split("]")[0].split(","))
    assert 2.9 < low <= 3 <= high < 3.1
