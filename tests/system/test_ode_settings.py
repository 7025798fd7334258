"""An `ode`'s longest step, tolerances for each state, events that end the run and steady start."""
import math

import pytest
from pytest import approx

from ode_systems import SCHEMES, assert_follows, lag_fmu, statistics, steps_of, system

DECAY = "states.x = 1\nderivatives.x = '-x'\n"


@pytest.mark.parametrize("solver", ["", "solver = 'qss2'\nquantum = 0.01"])
def test_no_step_is_longer_than_max_step(tandem, solver):
    body = f"states.x = 0\nderivatives.x = '1'\n{solver}\n"
    assert statistics(tandem.run(system(10, p=body)))["steps"] < 10
    run = tandem.run(system(10, p=body + "max_step = '10 ms'"))
    assert statistics(run)["steps"] >= 1000 and run.final("p.x") == approx(10, abs=1e-9)


def test_a_shared_solver_keeps_to_the_shortest_max_step(tandem):
    body = "inputs.u = 0\nstates.x = 0\nderivatives.x = 'u'\nmax_step = '1 ms'"
    assert statistics(tandem.run(system(2, "a.x -> p.u", a=DECAY, p=body)))["steps"] >= 2000
    run = tandem.run(system(2, "m.y -> p.u", "p.x -> m.u", more=lag_fmu(tandem), p=body))
    assert statistics(run)["steps"] >= 2000


def test_a_tiny_state_is_accurate_with_an_atol_of_its_own(tandem):
    body = "states = { q = 1e-12, x = 0 }\nderivatives = { q = '-5 * q', x = '1' }\n"
    exact = 1e-12 * math.exp(-10)
    assert tandem.run(system(2, p=body)).final("p.q") != approx(exact, rel=1e-2, abs=0)
    for others in ({}, {"b": "inputs.u = 0\nstates.y = 0\nderivatives.y = 'u'"}):
        run = tandem.run(system(2, *["p.x -> b.u"] * len(others), p=body + "atol.q = 1e-26",
                                **others))
        assert run.final("p.q") == approx(exact, rel=1e-5, abs=0)


@SCHEMES
def test_an_event_ends_the_run_at_its_time(tandem, scheme, error):
    run = tandem.run(system(
        100, "a.x -> p.u", keys=scheme, properties=["A[] a.x > 0.4", "E<> p.done"], a=DECAY,
        p="inputs.u = 1\nstates.y = 0\nderivatives.y = 'u'\n"
          "events.done = { when = 'y > 0.5', stop = true }"))
    assert run.signal("a.x")[-1] == approx((math.log(2), 0.5), abs=error)
    assert run.times("p.done") == approx([math.log(2)], abs=error)


def test_an_end_that_an_input_averts_does_not_happen(tandem):
    run = tandem.run(system(
        5, "cmd.u -> p.u", more=steps_of(tandem, (0, 1), (0.9, 0), (3, 1)),
        p="inputs.u = 0\nstates.x = 0\nderivatives.x = 'u'\n"
          "events.full = { when = 'x >= 1', stop = true }"))
    assert run.signal("p.x")[-1] == approx((3.1, 1), abs=1e-9)


def test_an_event_ends_a_run_that_shares_its_solver_with_an_fmu(tandem):
    run = tandem.run(system(
        9, "m.y -> p.u", "p.one -> m.u", more=lag_fmu(tandem),
        p="inputs.u = 0\noutputs.one = '1'\nevents.done = { when = 'u > 0.5', stop = true }"))
    assert run.signal("m.y")[-1] == approx((math.log(2), 0.5), abs=1e-5)


@pytest.mark.parametrize("states, derivatives, steady", [
    ("h = 0", "h = '3 - 2 * sqrt(h)'", {"h": 2.25}),
    ("x = 0, v = 0", "x = 'v', v = '2 - 4 * x'", {"x": 0.5, "v": 0}),  # undamped
    ("x = 0", "x = 'x - 1'", {"x": 1}),  # unstable
    ("a = 3, b = 0", "a = '0.3 * (b - a)', b = '0.15 * (a - b)'", {"a": 1, "b": 1}),  # a + 2 b
    ("x = 0, k = 7", "x = '1e-6 * (k - x)', k = '0'", {"x": 7, "k": 7}),
    ("x = 0, y = 0", "x = '1e6 * (y - x)', y = '1e-3 * (2 - x)'", {"x": 2, "y": 2}),
    ("y = 0, z = 0", "y = 'max(-1, min(1, 9 * (0.9 - y) + z)) - y', z = '0.9 - y'",
     {"y": 0.9, "z": 0.9})])
def test_a_steady_start_is_where_nothing_moves(tandem, states, derivatives, steady):
    run = tandem.run(system(
        1, p=f"start = 'steady'\nstates = {{ {states} }}\nderivatives = {{ {derivatives} }}"))
    for name, value in steady.items():
        assert_follows(run, f"p.{name}", lambda _: value, 1e-8)


def test_a_steady_start_is_for_the_inputs_that_arrive_at_time_zero(tandem):
    run = tandem.run(system(
        2, "cmd.u -> p.u", more=steps_of(tandem, (0, 2), (1, 3)), properties=["A[] p.x > 1.99"],
        p="start = 'steady'\ninputs.u = 0\nstates.x = 0\nderivatives.x = 'u - x'\n"
          "events.low = 'x < 1'"))
    assert_follows(run, "p.x", lambda t: 2 if t <= 1 else 3 - math.exp(1 - t), 1e-7)
    assert run.times("p.low") == []


@SCHEMES
def test_a_loop_of_plants_starts_in_its_common_steady_state(tandem, scheme, error):
    lag = "start = 'steady'\ninputs.u = 0\nstates.x = 0\nderivatives.x = '{} - x'"
    run = tandem.run(system(1, "a.x -> b.u", "b.x -> a.u", keys=scheme,
                            a=lag.format("6 - 2 * u"), b=lag.format("u")))
    assert_follows(run, "b.x", lambda _: 2, 1e-6)


def test_a_steady_start_takes_its_input_from_an_fmu(tandem):
    run = tandem.run(system(
        1, "m.y -> p.u", "p.x -> m.u", more=lag_fmu(tandem, x=4),
        p="start = 'steady'\ninputs.u = 0\nstates.x = 0\nderivatives.x = 'u - x'"))
    assert_follows(run, "p.x", lambda _: 4, 1e-7)


@pytest.mark.parametrize("rate", ["1", "-exp(x)", "1 + x^2"])
def test_a_missing_steady_state_is_an_error(tandem, rate):
    run = tandem.run(system(1, p=f"start = 'steady'\nstates.x = 0\nderivatives.x = '{rate}'"),
                     status=3)
    assert "no steady state" in run.stderr and "'x'" in run.stderr


@pytest.mark.parametrize("lines, name", [
    ("derivatives.x = '-x'\nstart = 'steady'", "steady"),
    ("derivatives.x = '-x'\nevents.e = { when = 'x < 0.5', stop = true }", "stop = true"),
    ("derivatives.x = '-f(x)'\nlookup.f = { x = [0, 1], y = [0, 1] }", "lookup"),
    ("derivatives.x = '-delay(x, 1)'", "delay"),
    ("derivatives.x = '-i'\nunknowns.i = 0\nconstraints = ['i == x']", "constraints")])
def test_verify_refuses_by_name_what_it_cannot_prove(tandem, lines, name):
    file = tandem.write("system.toml", system(
        1, properties=["A[] p.x > 0.5"],
        p=f"states.x = 1\nbounds.x = [-2, 2]\nquantum = 0.1\n{lines}"))
    result = tandem("verify", file, status=2)
    assert "verify does not support" in result.stderr and name in result.stderr
