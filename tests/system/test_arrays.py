"""Arrays in `ode` and `sampled`. Expected values are closed forms, or matrix exponentials."""
import math
import random

import numpy
import pytest
from pytest import approx
from scipy.linalg import expm

from harness import EXAMPLES

HEAT = 'derivatives."T[i]" = "T[i - 1] - 2 * T[i] + T[i + 1]"'


def ode(body, stop=1, head="", kind="ode"):
    return f'[system]\nstop = {stop}\n{head}\n[component.c]\nkind = "{kind}"\n{body}\n'


def finals(result, *names):
    last = result.rows("signals.csv")[-1]
    return [float(last[name]) for name in names]


def cells(result, count):
    return finals(result, *(f"c.T[{i}]" for i in range(1, count + 1)))


def test_the_heated_rod_follows_its_fourier_series(tandem):
    def missing_share(x, time):
        waves = [(2 * k + 1) * math.pi / 0.2 for k in range(50)]
        return sum(20 / w * math.sin(w * x) * math.exp(-1.2e-5 * w * w * time) for w in waves)

    result = tandem.run(EXAMPLES / "heated-rod")
    assert set(result.verdicts.values()) == {"satisfied"}
    assert result.final("rod.T[50]") == approx(100 - 80 * missing_share(0.0495, 600), abs=2e-3)
    (hot,) = result.times("rod.far_end_hot")
    assert missing_share(0.0995, hot) == approx(0.5, abs=1e-4)


@pytest.mark.parametrize("ends", [
    HEAT + '\ninputs."T[0]" = 0\nparameters."T[n + 1]" = 0',
    HEAT + '\noutputs = { "T[0]" = "0", "T[n+1]" = 0 }',
    HEAT + '\nderivatives."T[1]" = "T[2] - 2 * T[1]"\nderivatives."T[n]" = "T[n-1] - 2 * T[n]"',
    'derivatives."T[i]" = "if(i > 1, T[i - 1], 0) - 2 * T[i] + if(i == n, 0, T[i + 1])"',
    'derivatives."T[i = 1..n]" = "sum(j = max(1, i - 1)..min(n, i + 1), T[j]) - 3 * T[i]"'],
    ids=["ghost inputs", "ghost outputs", "own equations", "if", "sum"])
def test_a_mode_of_a_rod_decays_however_its_ends_are_written(tandem, ends):
    result = tandem.run(ode(f"""
        parameters.n = 4
        states."T[i = 1..n]" = "sin(pi * i / (n + 1))"
        {ends}"""), "--set", "c.n=9")
    decay = math.exp(2 * math.cos(math.pi / 10) - 2)
    assert cells(result, 9) == approx([decay * math.sin(math.pi * i / 10) for i in range(1, 10)],
                                      abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_ring_follows_the_exponential_of_its_matrix(tandem, seed):
    rng = random.Random(seed)
    n, shift = rng.randrange(3, 12), rng.randrange(1, 3)
    rates, start = ([rng.uniform(0.5, 2) for _ in range(n)] for _ in range(2))
    solver, error = [("cvode", 1e-6), ("qss3", 1e-4)][seed % 2]
    result = tandem.run(ode(f"""
        solver = "{solver}"
        quantum.T = 1e-6
        parameters = {{ n = {n}, "k[1..n]" = {{ values = {rates} }} }}
        states."T[1..n]".values = {start}
        derivatives."T[i]" = "k[i] * (T[(i + {shift} - 1) % n + 1] - T[i])"
        outputs = {{ "T[0]" = 99, all = "sum(T)", low = "min(T)", high = "max(j = 2..n, T[j])" }}
        """))
    matrix = numpy.diag(rates) @ (numpy.roll(numpy.eye(n), shift, axis=1) - numpy.eye(n))
    end = expm(matrix) @ start
    assert cells(result, n) == approx(end, abs=error)
    assert finals(result, "c.all", "c.low", "c.high") == approx(
        [sum(end), min(end), max(end[1:])], abs=n * error)


def test_a_grid_has_two_indices(tandem):
    result = tandem.run(ode("""
        states."T[i = 1..3, j = 1..4]" = "sin(pi * i / 4) * sin(pi * j / 5)"
        parameters = { "T[0, 1..4]" = 0, "T[4, 1..4]" = 0, "T[1..3, 0]" = 0, "T[1..3, 5]" = 0 }
        derivatives."T[i, j]" = "T[i-1, j] + T[i+1, j] + T[i, j-1] + T[i, j+1] - 4 * T[i, j]"
        [properties]
        decays = "A[] c.T[2,2] < 1"
        """))
    rate = 2 * math.cos(math.pi / 4) + 2 * math.cos(math.pi / 5) - 4
    assert result.final("c.T[2,1]") == approx(math.exp(rate) * math.sin(math.pi / 5), abs=1e-7)
    assert result.verdicts["decays"] == "satisfied"


def test_each_element_has_its_event_and_can_be_set(tandem):
    result = tandem.run(ode("""
        parameters."speed[i = 1..3]" = "i"
        states = { "T[1..3]" = 0, "T[2]" = 0.5 }
        derivatives."T[i]" = "speed[i]"
        events."full[i = 1..3]" = { when = "T[i] >= 1", reset = { "T[i]" = "-10" } }
        events.drain = { when = "t >= 1.5", reset = { T = "-20" } }
        [properties]
        fast = "A[] c.speed[3] == 4"
        """, stop=2), "--set", "c.speed[3]=4", "--set", "c.T[1]=0.25")
    assert [result.times(f"c.full[{i}]") for i in (1, 2, 3)] == [
        approx([0.75]), approx([0.25]), approx([0.25])]
    assert cells(result, 3) == approx([-19.5, -19, -18]) and result.verdicts["fast"] == "satisfied"


@pytest.mark.parametrize("coupling", ["auto", "separate", "fixed"])
def test_elements_join_two_halves_of_a_rod_in_every_scheme(tandem, coupling):
    def half(name, first, ghost, wall):
        return f"""[component.{name}]\nkind = "ode"\n{HEAT}
            states."T[i = {first}..{first + 2}]" = "sin(pi * i / 7)"
            inputs."T[{ghost}]" = 0\nparameters."T[{wall}]" = 0\n"""

    result = tandem.run(f"""[system]\nstop = 1\ncoupling = "{coupling}"\nmax_step = 1e-3
        connect = ["a.T[3] -> b.T[3]", "b.T[4] -> a.T[4]"]
        {half("a", 1, 4, 0)}{half("b", 4, 3, 7)}""")
    exact = math.exp(2 * math.cos(math.pi / 7) - 2) * math.sin(math.pi * 5 / 7)
    assert result.final("b.T[5]") == approx(exact, abs=1e-4 if coupling == "fixed" else 1e-5)


def test_verify_covers_the_range_of_each_element(tandem):
    result = tandem("verify", tandem.write("system.toml", ode("""
        states."T[1..2]" = [1, 2]
        derivatives."T[i]" = "-i * T[i]"
        bounds.T = [-1, 3]
        quantum.T = 0.1
        [properties]
        stays = "A[] c.T[2] < 2.5"
        low = "A[] c.T[2] < 1.9"
        """)), status=1)
    assert (result.verdicts["stays"], result.verdicts["low"]) == ("satisfied", "violated")


def test_a_delay_line_in_a_sampled_block(tandem):
    result = tandem.run(ode("""
        period = 1
        states = { "x[1..3]" = 0, "kept[0..1]" = 7 }
        next."x[i]" = "if(i == 1, t + 1, x[i - 1])"
        outputs = { "x[3]" = "x[3]", y = "sum(x) + kept[1]" }
        """, stop=5, kind="sampled"))
    assert result.events("c.x[3]")[-3:] == [(3, 1), (4, 2), (5, 3)]
    assert result.events("c.y")[-1] == (5, 5 + 4 + 3 + 7)


@pytest.mark.parametrize("line, words", [
    (HEAT, "there is no T[0], since the array runs from T[1] to T[3]"),
    ('derivatives."T[i]" = "T[i / 2]"', "no whole number"),
    ('derivatives."T[i]" = "T[t]"', "may use only numbers"),
    ('derivatives."T[i]" = "T[wide]"', "parameters that have one value"),
    ('derivatives."T[i]" = "-T"', "is an array"),
    ('derivatives."T[i]" = "T[i"', "expected ']'"),
    ('derivatives."T[i]" = "sum(T[1..3])"', "one element at a time"),
    ('derivatives."T[i]" = "min(j = 2..1, j)"', "is empty"),
    ('derivatives."T[i]" = "sum(i = 1..2, i)"', "cannot name an index"),
    ('derivatives."T[i, j]" = "0"', "no such array"),
    ('derivatives = { "T[1..2]" = 0, "T[2..3]" = 1 }', "T[2] is also given"),
    ('derivatives."T[1..4]" = 0', "no such state"),
    ('outputs."y[i]" = 0', "give its range"),
    ('outputs."y[-1..1]" = 0', "start at 0"),
    ('outputs."1y[1]" = 0', "write an array as"),
    ('inputs."u[1..3]".values = [1, 2]', "makes 3; found 2"),
    ('inputs."u[1..3]" = [1, 2, 3]', "{ values = [...] }"),
    ('"T[4]" = 1', "no such element"),
    ('inputs."u[0..100000]" = 0', "limit of 100,000"),
    ('inputs."u[1..1e9, 1..1e9]" = 0', "limit of 1,000,000"),
    ('outputs.y = "sum(i = 1..1e9, i)"', "limit of 4,000,000"),
    ('outputs.y = "' + "T[" * 300 + "1" + "]" * 300 + '"', "limit of 200")],
    ids=lambda value: value[:30])
def test_a_bad_array_is_refused_with_its_line(tandem, line, words):
    path = tandem.write("s.toml", ode(f'parameters.wide = [1, 2]\nstates."T[1..3]" = 0\n{line}'))
    error = tandem("validate", path, status=2).stderr
    assert "s.toml:8" in error and words in error
