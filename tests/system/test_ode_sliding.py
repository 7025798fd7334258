"""Sliding motion and rest in an `ode`, against closed forms and finely switched references."""
import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from harness import EXAMPLES
from ode_systems import SCHEMES, assert_follows, lag_fmu, statistics, steps_of, system

FALL = math.sqrt(2 / 9.81)
BALL = """states = { h = 1, v = 0 }
events.hit = { when = "h < 0", reset.v = "-0.5 * v" }
"""


def smoothed(rates, start, stop):
    """With a steep ramp for each sign, whose solution tends to Filippov's."""
    def sign(x):
        return np.clip(x / 1e-7, -1, 1)
    return solve_ivp(lambda t, x: rates(t, x, sign), (0, stop), start, "LSODA", rtol=1e-10,
                     atol=1e-12, max_step=0.01, dense_output=True).sol


@pytest.mark.parametrize("switch", [
    "sign(x)", "if(x > 0, 1, -1)", "if(0 >= 3 * x, -1, 1)", "2 * (x >= 0) - 1",
    "if(abs(x) > 0, sign(x), 0)", "2 * floor(x / 10) + 1"])
def test_entry_and_exit_are_exact_however_the_switch_is_written(tandem, switch):
    """x comes down to 0 at 2 - sqrt(2), and the push takes it off again at 2."""
    run = tandem.run(system(3, properties=["A[] p.x >= 0"], p=f"""
        states.x = 0.5
        derivatives.x = "t / 2 - u"
        outputs = {{ u = "{switch}", on = "x == 0" }}
        events = {{ up = "x > 0", down = "x < 0" }}"""))
    entry = 2 - math.sqrt(2)
    assert run.events("p.on")[-2:] == [approx((entry, 1), abs=1e-11), approx((2, 0), abs=1e-11)]
    assert run.times("p.up") == approx([0, 2], abs=1e-11) and run.times("p.down") == []
    assert_follows(run, "p.x", lambda t: 0.5 - t + t * t / 4 if t < entry
                   else max(t - 2, 0) ** 2 / 4, 1e-10)
    assert_follows(run, "p.u", lambda t: t / 2 if entry < t < 2 else 1, 1e-10)


@pytest.mark.parametrize("keys, lines, error", [
    ("resolution = '1 ms'", "", 1e-6), ("resolution = '1 fs'", "", 1e-10),
    ("", "rtol = 1e-3\natol = 1e-3", 1e-10), ("", "solver = 'qss1'\nquantum = 1e-3", 1e-2),
    ("", "solver = 'qss3'\nquantum = 1e-3", 1e-2)])
def test_a_block_stops_dead_at_any_resolution_and_with_any_solver(tandem, keys, lines, error):
    run = tandem.run(system(100, keys=keys, p="states = { x = 0, v = 1 }\n" + lines +
                            "\nderivatives = { x = 'v', v = '0.1 - 0.8 * sign(v)' }"))
    assert run.final("p.v") == 0 and run.final("p.x") == approx(1 / 1.4, abs=error)


def test_a_mass_on_a_spring_loses_the_same_amplitude_each_swing_and_sticks(tandem):
    run = tandem.run(system(30, p="""states = { x = 10.5, v = 0 }
        derivatives = { x = "v", v = "-x - sign(v)" }
        outputs.stuck = "v == 0 && abs(x) < 1" """))
    assert run.events("p.stuck")[-1] == approx((5 * math.pi, 1), abs=1e-5)
    assert run.final("p.x") == approx(-0.5, abs=1e-5)


def test_the_example_block_sticks_to_its_belt_and_slips_at_the_closed_form_times(tandem):
    run = tandem.run(EXAMPLES / "stick-slip")
    assert run.times("block.slips")[0] == approx(3 / (10 * 0.2), abs=1e-9)
    for time, force in run.signal("block.friction"):
        assert not 1e-6 < time < 1.49 or force == approx(10 * 0.2 * time, abs=1e-9)
    assert len(run.times("block.slips")) > 2 and set(run.verdicts.values()) == {"satisfied"}


def test_a_pi_controller_slides_along_its_limit_and_settles(tandem):
    """On the limit, y' = (1 - y) / 2 and z = 1 - 2 e, until 5 e = 2 y' at y = 0.875."""
    run = tandem.run(system(20, properties=["A[] p.applied <= 1", "A[] t > 2 imply p.u <= 1"], p="""
        states = { y = 0, z = 0 }
        derivatives = { y = "(applied - y) / 2", z = "if(abs(u) > 1 && e * u > 0, 0, 5 * e)" }
        outputs = { e = "0.9 - y", u = "2 * e + z", applied = "max(-1, min(1, u))" }
        events = { leaves = "u < 1", eases = "applied < 1" }"""))
    leaves = -2 * math.log(0.125)
    assert run.times("p.leaves") == run.times("p.eases") == approx([leaves], abs=1e-5)
    for time, z in run.signal("p.z"):
        assert time > leaves or z == approx(max(0, 1.2 - 2 * math.exp(-time / 2)), abs=1e-6)
    assert run.final("p.y") == approx(0.9, abs=1e-6) and statistics(run)["restarts"] < 10


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_stacked_blocks_stick_and_slip_together_as_in_the_limit_of_smooth_friction(tandem, seed):
    rng = random.Random(seed)
    a, b, c, push = (round(rng.uniform(0.5, 2), 2) for _ in range(4))
    run = tandem.run(system(8, p=f"""
        states = {{ u = 0, v = 1, w = -1 }}
        outputs = {{ f = "{a} * sign(u)", g = "{b} * sign(v - u)", h = "{c} * sign(w - v)" }}
        derivatives = {{ u = "g - f", v = "h - g", w = "{push} * sin(t) * t / 3 - h" }}"""))

    def rates(t, x, sign):
        f, g, h = a * sign(x[0]), b * sign(x[1] - x[0]), c * sign(x[2] - x[1])
        return [g - f, h - g, push * math.sin(t) * t / 3 - h]
    expected = smoothed(rates, [0, 1, -1], 8)
    for i, name in enumerate("uvw"):
        assert_follows(run, f"p.{name}", lambda t: expected(t)[i], 1e-5)


def test_two_bodies_that_stick_at_the_same_tick_let_go_one_by_one(tandem):
    run = tandem.run(system(4, p="""states = { a = 1.5, b = 0.875 }
        derivatives = { a = "t - 2 * sign(a)", b = "t / 4 - sign(b) + (t > 3)" }
        outputs = { both = "a == 0 && b == 0", one = "b == 0" }"""))
    assert run.times("p.both")[-2:] == approx([1, 2], abs=1e-10)
    assert run.times("p.one")[-1] == approx(3, abs=1e-10)
    assert (run.final("p.a"), run.final("p.b")) == approx((2, 7 / 8), abs=1e-9)


def test_a_curved_surface_is_followed_for_long_without_drift(tandem):
    run = tandem.run(system(200, properties=["A[] p.x^2 + p.y^2 <= 1"], p="""
        states = { x = 0.5, y = 0 }
        outputs.s = "sign(1 - hypot(x, y))"
        derivatives = { x = "s * x - y", y = "s * y + x" }"""))
    assert_follows(run, "p.x", lambda t: min(0.5 * math.exp(t), 1) * math.cos(t), 1e-4)


@SCHEMES
def test_sliding_mode_control_tracks_a_reference_from_another_plant(tandem, scheme, error):
    run = tandem.run(system(
        6, "r.y -> p.r", "p.u -> sum.u", keys=scheme, r="outputs.y = 'sin(t)'",
        p="inputs.r = 0\nstates.x = 2\nderivatives.x = 'u'\noutputs.u = '2 * sign(r - x)'",
        sum="inputs.u = 0\nstates.x = 2\nderivatives.x = 'u'"))
    entry = brentq(lambda t: 2 - 2 * t - math.sin(t), 0, 1)
    # Fixed steps hold the reference, and miss the short pulses in which the state catches up.
    assert ("warning" in run.stderr) == ("fixed" in scheme)
    for name in ["p.x"] if "fixed" in scheme else ["p.x", "sum.x"]:
        assert_follows(run, name, lambda t: 2 - 2 * t if t < entry else math.sin(t), error)


def test_a_controller_in_another_plant_slides_on_the_surface_that_it_was_designed_for(tandem):
    run = tandem.run(system(
        5, "p.x -> c.x", "p.v -> c.v", "c.u -> p.u",
        p="inputs.u = 0\nstates = { x = 1.5, v = 0 }\nderivatives = { x = 'v', v = 'u' }",
        c="inputs = { x = 0, v = 0 }\noutputs.u = '-sign(x + v)'"))
    assert_follows(run, "p.x", lambda t: 1.5 - t * t / 2 if t < 1 else math.exp(1 - t), 1e-7)
    assert run.final("c.u") == approx(math.exp(-4), abs=1e-7)


def test_inputs_end_sliding_and_move_its_surface(tandem):
    more = steps_of(tandem, (0, 0.5), (2, 3), (3, -0.5))
    pushed = tandem.run(system(6, "cmd.u -> p.u", more=more,
                               p="inputs.u = 0\nstates.v = 0\nderivatives.v = 'u - sign(v)'"))
    assert_follows(pushed, "p.v", lambda t: max(0, min(2 * (t - 2), 2 - 1.5 * (t - 3))), 1e-10)
    led = tandem.run(system(6, "cmd.u -> p.u", more=more,
                            p="inputs.u = 0\nstates.v = 0\nderivatives.v = 'sign(u - v)'"))
    assert_follows(led, "p.v", lambda t: np.interp(t, [0, 0.5, 2, 3, 5], [0, 0.5, 0.5, 1.5, -0.5]),
                   1e-10)


def test_an_ideal_diode_bridge_blocks_while_the_capacitor_is_above_the_source(tandem):
    run = tandem.run(system(0.06, p="""states = { i = 0, v = 0 }
        derivatives.i = "(10 * sin(100 * pi * t) - v * sign(i) - 0.5 * i) / 1e-3"
        derivatives.v = "(abs(i) - v / 100) / 1e-3" """))
    expected = smoothed(lambda t, x, sign: [
        (10 * math.sin(100 * math.pi * t) - x[1] * sign(x[0]) - 0.5 * x[0]) / 1e-3,
        (abs(x[0]) - x[1] / 100) / 1e-3], [0, 0], 0.06)
    assert_follows(run, "p.v", lambda t: expected(t)[1], 1e-4)
    assert sum(i == 0 for _, i in run.signal("p.i")) > len(run.signal("p.i")) / 2


def test_a_three_phase_bridge_blocks_on_three_surfaces_that_meet_in_one_point(tandem):
    def phase(i, k):
        return f"50 * (sin(t - {k} * 2 * pi / 3) - 0.83 * (sign({i}) - mean))"
    run = tandem.run(system(7, p=f"""states = {{ a = 0, b = 0 }}
        outputs = {{ c = "-a - b", mean = "(sign(a) + sign(b) + sign(c)) / 3" }}
        derivatives = {{ a = "{phase('a', 0)}", b = "{phase('b', 1)}" }}"""))

    def rates(t, x, sign):
        signs = sign(np.array([x[0], x[1], -x[0] - x[1]]))
        return [50 * (math.sin(t - k * 2 * math.pi / 3) - 0.83 * (signs[k] - signs.mean()))
                for k in range(2)]
    expected = smoothed(rates, [0, 0], 7)
    assert_follows(run, "p.a", lambda t: expected(t)[0], 1e-5)
    assert_follows(run, "p.b", lambda t: expected(t)[1], 1e-5)


def test_friction_sticks_in_a_solver_that_is_shared_with_an_fmu(tandem):
    """The force 2 (1 - exp(-t)) passes the friction at ln 2."""
    run = tandem.run(system(2, "m.y -> p.u", "p.two -> m.u", more=lag_fmu(tandem), p="""
        inputs.u = 0
        states.v = 0.01
        derivatives.v = "u - sign(v)"
        outputs.two = "2"
        events.goes = "v > 0" """))
    assert run.times("p.goes") == approx([0, math.log(2)], abs=1e-5)
    assert run.final("p.v") == approx(1 - math.log(2) + 2 * math.exp(-2), abs=1e-5)


def test_a_surface_that_an_fmu_moves_is_refused_in_a_shared_solver_with_the_remedy(tandem):
    def run(keys, status):
        return tandem.run(system(
            2, "m.y -> p.u", "p.one -> m.u", more=lag_fmu(tandem), keys=keys,
            p="inputs.u = 0\nstates.x = 1\nderivatives.x = '2 * sign(u - x)'\noutputs.one = '1'"),
            status=status)
    assert 'coupling = "separate"' in run("", 3).stderr
    assert run("coupling = 'separate'", 0).final("p.x") == approx(1 - math.exp(-2), abs=1e-5)


def test_a_resting_ball_is_lifted_off_and_bounces_again(tandem):
    run = tandem.run(system(9, "cmd.u -> p.u", more=steps_of(tandem, (0, 0), (3, 11.81), (4, 0)),
                            properties=["A[] p.h > -1e-9"],
                            p=BALL + "inputs.u = 0\nderivatives = { h = 'v', v = 'u - 9.81' }"))
    assert "note" in run.stderr and "'hit'" in run.stderr and "t = 1.3545" in run.stderr
    assert all(h == 0 for time, h in run.signal("p.h") if 1.4 < time <= 3 or time > 7)
    landing = 4 + (2 + math.sqrt(4 + 2 * 9.81)) / 9.81
    assert min(time for time in run.times("p.hit") if time > 2) == approx(landing, abs=1e-9)


@pytest.mark.parametrize("coupling", ["auto", "separate"])
def test_a_ball_rides_a_floor_until_that_falls_away_faster_than_gravity(tandem, coupling):
    run = tandem.run(system(
        6, "floor.h -> p.floor", "floor.v -> p.lift", keys=f"coupling = '{coupling}'",
        floor="outputs = { h = '-t^3 / 3', v = '-t^2' }", p="""
        inputs = { floor = 0, lift = 0 }
        states = { h = 0.1, v = 0 }
        derivatives = { h = "v", v = "-9.81" }
        events.hit = { when = "h < floor", reset.v = "lift - 0.5 * (v - lift)" }"""))
    off, flight = 9.81 / 2, 6 - 9.81 / 2
    assert run.final("p.h") == approx(-off**3 / 3 - off**2 * flight - 9.81 / 2 * flight**2,
                                      abs=1e-5)


def test_two_bodies_whose_impacts_pile_up_go_on_as_one(tandem):
    run = tandem.run(system(20, p="""states = { x = 0, v = 0, y = 1, w = 0, hits = 0 }
        derivatives = { x = "v", v = "2", y = "w", w = "0", hits = "0" }
        events.hit.when = "x > y"
        events.hit.reset.v = "v - 1.5 * 3 / 4 * (v - w)"
        events.hit.reset.w = "w + 1.5 / 4 * (v - w)"
        events.hit.reset.hits = "hits + 1" """))
    assert (run.final("p.v"), run.final("p.w")) == approx((10, 10), abs=1e-7)
    assert run.final("p.x") == approx((400 + 3) / 4, abs=1e-6)
    assert run.final("p.hits") == len(run.times("p.hit"))


def test_a_ball_comes_to_rest_in_a_solver_that_is_shared_with_an_fmu(tandem):
    run = tandem.run(system(3, "m.y -> p.u", "p.h -> m.u", more=lag_fmu(tandem),
                            p=BALL + "inputs.u = 0\nderivatives = { h = 'v', v = '-9.81' }"))
    assert run.times("p.hit")[-1] == approx(3 * FALL, abs=1e-4)
    assert run.final("p.h") == 0 and "note" in run.stderr


def test_a_twisting_controller_holds_the_origin_once_it_is_there(tandem):
    run = tandem.run(system(30, p="""states = { x = 1, v = 0 }
        derivatives = { x = "v", v = "u + 0.3 * sin(t)" }
        outputs.u = "-2 * sign(x) - sign(v)" """))
    assert run.final("p.x") == 0 and run.final("p.u") == approx(-0.3 * math.sin(30), abs=1e-9)
    assert "note" in run.stderr


@pytest.mark.parametrize("e", [0, 0.5, 0.8])
def test_two_balls_come_to_rest_one_on_the_other(tandem, e):
    run = tandem.run(system(30, properties=["A[] p.a > -1e-7 && p.b - p.a > 0.1 - 1e-7"], p=f"""
        states = {{ a = 1, u = 0, b = 2, w = 0 }}
        derivatives = {{ a = "u", u = "-9.81", b = "w", w = "-9.81" }}
        outputs.knock = "(1 + {e}) / 2 * (u - w)"
        events.floor = {{ when = "a < 0", reset.u = "-{e} * u" }}
        events.hit = {{ when = "b - a < 0.1", reset = {{ u = "u - knock", w = "w + knock" }} }}"""))
    assert (run.final("p.a"), run.final("p.b")) == approx((0, 0.1), abs=1e-9)


def test_a_bead_that_stops_bouncing_swings_on_in_its_bowl_with_its_energy(tandem):
    run = tandem.run(system(10, p="""states = { x = 0.5, y = 0.5, u = 0, w = 0 }
        derivatives = { x = "u", y = "w", u = "0", w = "-9.81" }
        outputs = { out = "1.3 * (u * x + w * y)", energy = "(u^2 + w^2) / 2 + 9.81 * y" }
        events.wall.when = "x^2 + y^2 > 1"
        events.wall.reset = { u = "u - out * x", w = "w - out * y" }"""))
    energies = [energy for time, energy in run.signal("p.energy") if time > 1]
    assert max(energies) - min(energies) < 1e-4 and min(energies) > -9
    assert math.hypot(run.final("p.x"), run.final("p.y")) == approx(1, abs=1e-6)


def test_sliding_into_a_point_where_the_switch_loses_its_grip_stays_there_or_says_so(tandem):
    run = tandem.run(system(10, p="states = { x = 1, v = 0 }\n"
                                  "derivatives = { x = 'v', v = '-sign(x + v * abs(v))' }"),
                     status=None)
    assert run.status == 0 or "Zeno" in run.stderr
    assert (run.final("p.x"), run.final("p.v")) == approx((0, 0), abs=1e-3)
