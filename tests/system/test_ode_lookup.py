"""Lookup tables in an `ode`, against closed forms and SciPy's interpolation."""
import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import RegularGridInterpolator

from harness import EXAMPLES
from ode_systems import SCHEMES, assert_follows, lag_fmu, reference, statistics, system

RATE = "lookup.rate = { x = [0, 1, 10], y = [1, 2, 2] }\n"


def rise(t):
    """Of x' = rate(x)."""
    return math.expm1(t) if t < math.log(2) else 1 + 2 * (t - math.log(2))


@pytest.mark.parametrize("solver, error", [("", 1e-7), ("solver = 'qss3'\nquantum = 1e-6", 1e-5)])
def test_a_rate_from_a_table_follows_the_closed_form(tandem, solver, error):
    run = tandem.run(system(8, p=f"{RATE}states.x = 0\nderivatives.x = 'rate(x)'\n{solver}"))
    assert_follows(run, "p.x", rise, error)


@SCHEMES
def test_a_table_in_a_loop_of_plants(tandem, scheme, error):
    run = tandem.run(system(2, "p.x -> f.x", "f.rate -> p.u", keys=scheme,
                            p="inputs.u = 0\nstates.x = 0\nderivatives.x = 'u'",
                            f=RATE + "inputs.x = 0\noutputs.rate = 'rate(x)'"))
    assert_follows(run, "p.x", rise, error)


def test_a_table_in_a_loop_with_an_fmu(tandem):
    run = tandem.run(system(2, "m.y -> p.x", "p.y -> m.u", more=lag_fmu(tandem),
                            p=RATE + "inputs.x = 0\noutputs.y = 'rate(x) + x'"))
    assert_follows(run, "m.y", rise, 1e-5)


def test_a_narrow_spike_is_integrated_exactly_and_seen_by_a_property(tandem):
    run = tandem.run(system(100, properties=["A[] p.y < 0.99"], p="""
        lookup.f = { x = [50, 50.000001, 50.000002], y = [0, 1, 0] }
        states.area = 0
        derivatives.area = "1e6 * y"
        outputs.y = "f(t)" """), status=1)
    assert run.final("p.area") == approx(1, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_random_tables_agree_with_scipy_inside_and_beyond_their_points(tandem, seed):
    rng = random.Random(seed)
    x, y = (sorted(rng.uniform(-1, 1) for _ in range(n)) for n in (5, 4))
    z = [[rng.uniform(-1, 1) for _ in y] for _ in x]
    patch = RegularGridInterpolator((x, y), z)
    run = tandem.run(system(7, p=f"""
        lookup.f = {{ x = {x[::-1]}, y = {[row[0] for row in z][::-1]} }}
        lookup.g = {{ x = {x}, y = {y}, z = {z} }}
        outputs = {{ f = "f(sin(t))", g = "g(sin(t), cos(3 * t))", fixed = "g(0.1, 0.2)" }}"""))

    def g(a, b):
        return patch([np.clip(a, x[0], x[-1]), np.clip(b, y[0], y[-1])])[0]
    assert_follows(run, "p.f", lambda t: np.interp(math.sin(t), x, [row[0] for row in z]), 1e-9)
    assert_follows(run, "p.g", lambda t: g(math.sin(t), math.cos(3 * t)), 1e-9)
    assert run.final("p.fixed") == approx(g(0.1, 0.2), abs=1e-12)


@pytest.mark.parametrize("text, keys", [
    ("0,1\n2,5.5\n", ""), ("speed,torque\r\nrpm,Nm\r\n0,1\r\n\r\n2,5.5\r\n", ""),
    ("\ufeffx;y\n0;1\n2;5,5\n", ""), ("# a note\n2\t5.5\n0\t1\n", ""), ("0  1\n2  5.5", ""),
    ('Run 7\n"a","b","c"\n9,1,0\n8,5.5,2\n', ", x = 'c', y = 'b'")])
def test_a_curve_is_read_from_csv_however_it_was_saved(tandem, text, keys):
    (tandem.folder / "f.csv").write_bytes(text.encode())
    run = tandem.run(system(1, p=f"lookup.f = {{ file = 'f.csv'{keys} }}\noutputs.y = 'f(t)'"))
    assert run.final("p.y") == 3.25


@pytest.mark.parametrize("text", [",0,10,20\n0,0,1,2\n2,4,9,6\n", "a\\b;0;10\n0;0;1\n2;4;9\n",
                                  "x,y,z\n2,10,9\n0,0,0\n0,10,1\n2,0,4\n"])
def test_a_surface_is_read_from_a_grid_or_from_three_columns(tandem, text):
    tandem.write("f.csv", text)
    run = tandem.run(system(1, p="lookup.f = 'f.csv'\noutputs.y = 'f(t, 2.5)'"))
    assert run.final("p.y") == approx((0.25 + 5.25) / 2)


@pytest.mark.parametrize("table, csv, words", [
    ("{ x = [0, 1], y = [1] }", "", "one value for each of the 2 points"),
    ("{ x = [0, 1, 1], y = [1, 2, 3] }", "", "1 follows 1"),
    ("{ x = [0], y = [1] }", "", "at least two points"),
    ("{ x = [0, 1], y = [0, 1], z = [[1, 2], [3, 4]] }", "", "f takes 2 arguments, not 1"),
    ("'missing.csv'", "", "missing.csv"),
    ("'f.csv'", "x,y\n0,oops\n1,2\n2,3\n", "f.csv:2: column 2 needs a number"),
    ("'f.csv'", "0,1\n2,2\n1,3\n", "f.csv:3: 1 follows 2"),
    ("'f.csv'", "x,y\n0,1\n1,2,5\n", "f.csv:3: the row has 3 cells"),
    ("'f.csv'", "0;1,5\n1.000;2\n", "another decimal mark"),
    ("'f.csv'", "a,b,c\n0,1,2\n1,2,3\n", "name those to use"),
    ("'f.csv'", "x,y,z\n0,0,1\n0,1,1\n1,0,1\n", "none at (1, 1)"),
    ("{ file = 'f.csv', x = 'sped', y = 'b' }", "speed,b\n0,1\n1,2\n", "did you mean 'speed'")])
def test_a_bad_table_is_refused_with_its_place(tandem, table, csv, words):
    tandem.write("f.csv", csv)
    run = tandem.run(system(1, p=f"lookup.f = {table}\noutputs.y = 'f(t)'"), status=2)
    assert words in run.stderr


def test_the_work_depends_on_the_corners_passed_and_not_on_the_size(tandem):
    def work(rows):
        tandem.write("f.csv", "".join(f"{i},{1 + i % 2}\n" for i in range(rows)))
        run = tandem.run(system(100 * math.log(2),
                                p="lookup.f = 'f.csv'\nstates.x = 0\nderivatives.x = 'f(x)'"))
        assert run.final("p.x") == approx(100, abs=1e-4)
        return [statistics(run)[name] for name in ("steps", "rhs_evaluations", "restarts")]
    assert work(20_000) == work(110)


def test_the_example_motor_runs_up_as_scipy_says(tandem):
    speed, torque = np.loadtxt(EXAMPLES / "motor-curve/torque.csv", delimiter=",", skiprows=1).T
    expected = reference(lambda _, w: (np.interp(w, speed, torque) - 4e-4 * w**2) / 0.05, [0], 1.5)
    assert_follows(tandem.run(EXAMPLES / "motor-curve"), "motor.speed",
                   lambda t: expected(t)[0], 1e-4)
