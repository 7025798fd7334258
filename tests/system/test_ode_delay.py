"""Delays in an `ode`, against closed forms and the method of steps."""
import math

import pytest
from pytest import approx

from harness import EXAMPLES
from ode_systems import (SCHEMES, assert_follows, lag_fmu, reference, statistics, steps_of, system)


def delayed_decay(t):
    """Of x' = -x(t - 1), with x = 1 before the start."""
    return sum((-1) ** k * (t - k + 1) ** k / math.factorial(k) for k in range(int(t) + 2))


def by_steps(rates, start, delay, stop):
    """`rates` takes the time, the states and the delayed states."""
    pieces = [lambda _: start]
    for k in range(math.ceil(stop / delay)):
        past = pieces[-1]
        pieces.append(reference(lambda s, x: rates(k * delay + s, x, past(s)), past(delay), delay))
    return lambda t: pieces[min(int(t / delay) + 1, len(pieces) - 1)](
        t - delay * min(int(t / delay), len(pieces) - 2))


@pytest.mark.parametrize("solver, error", [("", 1e-8), ("solver = 'qss3'\nquantum = 1e-6", 1e-5)])
def test_a_delayed_decay_follows_the_closed_form(tandem, solver, error):
    run = tandem.run(system(12, p="states.x = 1\nderivatives.x = '-delay(x, 1)'\n"
                                  f"events.low = 'x < -0.375'\n{solver}"))
    assert_follows(run, "p.x", delayed_decay, error)
    assert run.times("p.low") == approx([1.5], abs=2 * error)


@SCHEMES
def test_a_delay_in_a_loop_of_plants(tandem, scheme, error):
    run = tandem.run(system(4, "p.x -> d.u", "d.y -> p.u", keys=scheme,
                            p="inputs.u = 0\nstates.x = 1\nderivatives.x = '-u'",
                            d="inputs.u = 0\noutputs.y = 'delay(u, 1)'"))
    assert_follows(run, "p.x", delayed_decay, error)


def test_a_delay_in_a_loop_with_an_fmu(tandem):
    run = tandem.run(system(4, "m.y -> p.u", "p.y -> m.u", more=lag_fmu(tandem, x=1),
                            p="inputs.u = 0\noutputs.y = 'u - delay(u, 1)'"))
    assert_follows(run, "m.y", delayed_decay, 1e-4)


def test_the_mackey_glass_equation_agrees_with_scipy(tandem):
    run = tandem.run(system(100, p="states.x = 1.2\n"
                                   "derivatives.x = 'delay(0.2 * x / (1 + x^10), 17) - 0.1 * x'"))
    expected = by_steps(lambda _, x, old: [0.2 * old[0] / (1 + old[0] ** 10) - 0.1 * x[0]],
                        [1.2], 17, 100)
    assert_follows(run, "p.x", lambda t: expected(t)[0], 2e-6)


def test_jumps_of_inputs_resets_and_branches_arrive_at_their_exact_ticks(tandem):
    run = tandem.run(system(
        3, "cmd.u -> p.u", more=steps_of(tandem, (0, 1), (0.25, 4), (0.250000000002, 2)),
        properties=["E<> p.late == 4", "A[] p.late >= 1"], p="""
        parameters.delay = 0.7
        inputs.u = 0
        states = { saw = 0, sum = 0 }
        derivatives = { saw = "1", sum = "late" }
        outputs.late = "delay(u, delay)"
        outputs.twice = "delay(delay(t >= 0.1, 0.3), 1 / 2)"
        events.wrap = { when = "saw >= 1", reset.saw = "-5" }
        events.peak = "late > 3"
        events.drop = "delay(saw, 2) < -1" """))
    assert run.times("p.peak") == [0.95] and run.times("p.drop") == [3]
    assert run.events("p.twice")[-1] == (0.9, 1)
    assert [y for time, y in run.signal("p.late") if time == 0.95] == [1, 4]
    assert run.final("p.sum") == approx(0.95 + 2 * 2.05, abs=1e-10)


def test_an_echo_of_an_output_starts_at_its_fixed_point_and_repeats_each_jump(tandem):
    run = tandem.run(system(6, p="outputs.y = 'if(t >= 0.5, 0, 1) + delay(y, 1) / 2'"))
    assert_follows(run, "p.y", lambda t: 2 / 2 ** math.floor(t + 0.5), 1e-14)


def test_a_narrow_pulse_comes_out_whole(tandem):
    run = tandem.run(system(100, p="""states.sum = 0
        derivatives.sum = "delay(exp(-((t - 30) / 0.001)^2), 40)" """))
    assert run.final("p.sum") == approx(0.001 * math.sqrt(math.pi), abs=1e-8)


def test_a_relay_with_a_delay_swings_with_four_times_that_period(tandem):
    run = tandem.run(system(10, p="states.x = 1\nderivatives.x = '-sign(delay(x, 0.25))'\n"
                                  "events.down = 'x < 0'"))
    assert run.times("p.down") == approx(list(range(1, 10)), abs=1e-9)


def test_the_steps_do_not_get_ever_shorter(tandem):
    def steps(stop):
        run = tandem.run(system(stop, p="""states.x = 0.5
            derivatives.x = "x * (1 - delay(x, 2)) + 0.1 * delay(sin(x), 0.7 * sqrt(2))" """))
        return statistics(run)["steps"]
    assert steps(400) < 4.5 * steps(100)


def test_a_steady_start_counts_a_delayed_value_as_the_present_one(tandem):
    run = tandem.run(system(3, p="start = 'steady'\nstates.x = 0\n"
                                 "derivatives.x = '4 - x - delay(x, 1)'"))
    assert_follows(run, "p.x", lambda _: 2, 1e-9)


@pytest.mark.parametrize("call, keys, status, words", [
    ("delay(t)", "", 2, "delay takes 2 arguments"), ("delay(t, -1)", "", 2, "0 s or longer"),
    ("delay(1, t)", "", 2, "must be a constant"), ("delay(z, 1)", "", 2, "unknown name 'z'"),
    ("delay(t, 0.0015)", "resolution = '1 ms'", 2, "finer resolution"),
    ("1 + delay(y, 1)", "", 3, "no initial value"), ("delay(log(0.5 - t), 2)", "", 3, "t = 0.5")])
def test_a_bad_delay_is_named(tandem, call, keys, status, words):
    run = tandem.run(system(1, keys=keys, p=f"outputs.y = '{call}'"), status=status)
    assert words in run.stderr


def test_the_example_shower_agrees_with_scipy(tandem):
    expected = by_steps(lambda _, x, old: [0.2 * (38 - old[0])], [20], 4, 60)
    assert_follows(tandem.run(EXAMPLES / "shower"), "shower.mixed", lambda t: expected(t)[0], 1e-5)
