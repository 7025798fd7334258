"""Unknowns and constraints in an `ode`, against closed forms and SciPy."""
import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from harness import EXAMPLES
from ode_systems import SCHEMES, assert_follows, lag_fmu, steps_of, system

RESISTOR = "unknowns.i = 0\nconstraints = ['i + i^3 == v']\n"


def current(t):
    """Of v' = -i from v = 2."""
    return brentq(lambda i: -math.log(i) + 1.5 * (1 - i * i) - t, 1e-9, 1)


def test_a_nonlinear_resistor_discharges_a_capacitor(tandem):
    run = tandem.run(system(3, properties=["A[] p.i < 1.000001", "E<> p.i < 0.3"], p=RESISTOR + """
        states.v = 2
        derivatives.v = "-i"
        events.half = "i < 0.5" """))
    assert_follows(run, "p.i", current, 1e-7)
    assert run.times("p.half") == approx([math.log(2) + 1.125], abs=1e-7)


@SCHEMES
def test_constraints_in_a_loop_of_plants(tandem, scheme, error):
    run = tandem.run(system(3, "c.v -> p.v", "p.i -> c.i", keys=scheme,
                            p=RESISTOR + "inputs.v = 0\nevents.half = 'i < 0.5'",
                            c="inputs.i = 0\nstates.v = 2\nderivatives.v = '-i'"))
    assert_follows(run, "p.i", current, error)
    assert run.times("p.half") == approx([math.log(2) + 1.125], abs=error)


def test_constraints_in_a_solver_that_is_shared_with_an_fmu(tandem):
    run = tandem.run(system(3, "m.y -> p.v", "p.y -> m.u", more=lag_fmu(tandem, x=2), p=RESISTOR +
                            "inputs.v = 0\noutputs.y = 'v - i'\nevents.half = 'i < 0.5'"))
    assert_follows(run, "p.i", current, 1e-5)
    assert run.times("p.half") == approx([math.log(2) + 1.125], abs=1e-5)


def test_unknowns_jump_with_inputs_resets_and_branches(tandem):
    run = tandem.run(system(4, "cmd.u -> p.u", more=steps_of(tandem, (0, 2), (1, 10)), p="""
        inputs.u = 0
        states.k = 0
        derivatives.k = "0"
        unknowns.i = 0
        constraints = ["i + i^3 == u + k + if(t >= 3, 38, 0)"]
        events = { more = { when = "t >= 2", reset.k = "20" }, high = "i > 3.5" }"""))
    assert_follows(run, "p.i", lambda t: min(int(t) + 1, 4), 1e-9)
    for time in (2, 3):
        assert [i for at, i in run.signal("p.i") if at == time] == approx([time, time + 1])
    assert run.times("p.high") == [3]


@pytest.mark.parametrize("constraint, solution", [
    ("z^3 == 1 + t", lambda t: (1 + t) ** (1 / 3)),  # singular at the guess
    ("z * abs(z) == 1 + t", lambda t: math.sqrt(1 + t)),
    ("1e-14 * (exp(z / 0.025) - 1) == 1 + t", lambda t: 0.025 * math.log1p(1e14 * (1 + t))),
    ("z == max(-1, min(1, 100 * (t - z)))", lambda t: min(1, 100 * t / 101)),
    ("if(z > 0, 10 * z, z) == sin(5 * t)", lambda t: min(math.sin(5 * t), math.sin(5 * t) / 10)),
    ("f(z) == t", lambda t: np.interp(t, [0, 1, 3], [0, 1, 2])),
    ("z + delay(z, 9) == 2 + t", lambda t: 1 + t)])
def test_an_awkward_constraint_is_solved_from_a_poor_guess(tandem, constraint, solution):
    run = tandem.run(system(2, p=f"unknowns.z = 0\nconstraints = ['{constraint}']\n"
                                 "lookup.f = { x = [-1, 1, 2], y = [-1, 1, 3] }"))
    assert_follows(run, "p.z", solution, 1e-6)


def test_a_ladder_of_many_unknowns_follows_the_matrix_exponential(tandem):
    """Capacitors at both ends of 41 equal resistors."""
    nodes = ["a", *(f"n{k}" for k in range(40)), "b"]
    constraints = [f"{x} + {z} == 2 * {y}" for x, y, z in zip(nodes, nodes[1:], nodes[2:])]
    run = tandem.run(system(30, p="states = { a = 1, b = 0 }\n" +
                            "derivatives = { a = 'n0 - a', b = '2 * (n39 - b)' }\n" +
                            "".join(f"unknowns.{n} = 0\n" for n in nodes[1:-1]) +
                            f"constraints = {constraints[::-1]}"))
    assert_follows(run, "p.b", lambda t: expm(np.array([[-1, 1], [2, -2]]) * t / 41)[1, 0], 1e-7)


def test_robertsons_stiff_kinetics_agree_with_scipy(tandem):
    run = tandem.run(system(4000, p="""states = { a = 1, b = 0 }
        unknowns.c = 0.5
        constraints = ["a + b + c == 1"]
        derivatives.a = "1e4 * b * c - 0.04 * a"
        derivatives.b = "0.04 * a - 1e4 * b * c - 3e7 * b^2" """))
    expected = solve_ivp(lambda _, y: [1e4 * y[1] * y[2] - 0.04 * y[0],
                                       0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2,
                                       3e7 * y[1] ** 2], (0, 4000), [1, 0, 0], "Radau",
                         rtol=1e-10, atol=1e-13, dense_output=True).sol
    assert_follows(run, "p.c", lambda t: expected(t)[2], 1e-6)


def test_friction_sticks_under_a_force_that_is_an_unknown(tandem):
    run = tandem.run(system(4, p="""states.v = 0
        unknowns.f = 0
        constraints = ["f + f^3 == t"]
        derivatives.v = "f - sign(v)"
        events.goes = "v > 0" """))
    assert run.times("p.goes") == approx([2], abs=1e-6)


def test_a_ball_whose_height_is_an_unknown_does_not_sink_in_silence(tandem):
    run = tandem.run(system(3, p="""states = { h = 1, v = 0 }
        unknowns.gap = 0
        constraints = ["2 * gap == h"]
        derivatives = { h = "v", v = "-9.81" }
        events.hit = { when = "gap < 0", reset.v = "-0.5 * v" }"""), status=3)
    assert "Zeno" in run.stderr and "t = 1.354" in run.stderr


@pytest.mark.parametrize("lines, status, words", [
    ("unknowns.z = 0\nconstraints = ['x == sin(t)']", 2, "higher index than 1"),
    ("unknowns = { z = 0, w = 0 }\nconstraints = ['z == x', 'z == t']", 2, "'z == t' has only"),
    ("unknowns.z = 0", 2, "as many constraints as unknowns"),
    ("unknowns.z = 0\nconstraints = ['z - x']", 2, "is an equation"),
    ("unknowns.z = 0\nconstraints = ['z == x']\nderivatives.z = '1'", 2, "is an unknown"),
    ("unknowns.z = 0\nconstraints = ['z == x']\nsolver = 'qss2'\nquantum = 1", 2,
     "qss2 does not support unknowns"),
    ("unknowns.z = 0\nconstraints = ['z^2 == -1']", 3, "could not be solved for 'z'"),
    ("unknowns = { z = 0, w = 0 }\nconstraints = ['z + w == x', 'z + w == 3']", 3, "index"),
    ("unknowns.z = 1\nconstraints = ['z^2 == 1 - t']", 3, "'z'")])
def test_bad_constraints_are_named(tandem, lines, status, words):
    run = tandem.run(system(2, p=f"states.x = 1\nderivatives.x = 'z'\n{lines}"), status=status)
    assert words in run.stderr


def test_the_example_rectifier_agrees_with_scipy(tandem):
    def rate(t, v):
        across = 10 * math.sin(100 * math.pi * t) - v[0]
        drop = brentq(lambda d: d + 10 * 1e-12 * math.expm1(d / 0.026) - across, -30, 1, xtol=1e-14)
        return [((across - drop) / 10 - v[0] / 1000) / 1e-4]
    expected = solve_ivp(rate, (0, 0.1), [0], rtol=1e-11, atol=1e-12, max_step=5e-5,
                         dense_output=True).sol
    assert_follows(tandem.run(EXAMPLES / "diode"), "rectifier.v", lambda t: expected(t)[0], 1e-6)
