"""Transfer functions in s and z, and noise. Expected values are SciPy's, or closed forms."""
import math
import random

import numpy
import pytest
from pytest import approx
from scipy import signal, stats

from harness import EXAMPLES


def block(kind, body, stop=1, head=""):
    return f'[system]\nstop = {stop}\n{head}\n[component.c]\nkind = "{kind}"\n{body}\n'


def transfer(num, den, source="u"):
    return (f'transfer.y = {{ input = "{source}", num = {[float(x) for x in num]}, '
            f"den = {[float(x) for x in den]} }}")


def samples(result, port, count, period=1):
    """events.csv has only the changes."""
    changes, values = {round(time / period): y for time, y in result.events(port)}, [0]
    for k in range(count):
        values.append(changes.get(k, values[-1]))
    return numpy.array(values[1:])


def random_polynomials(rng, root):
    roots = [root() for _ in range(rng.randrange(3))]
    den = numpy.poly([root().real] + roots + [z.conjugate() for z in roots]).real
    return [rng.uniform(-2, 2) for _ in range(rng.randint(1, len(den)))], den * rng.uniform(-3, 3)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_function_of_s_has_the_step_response_of_scipy(tandem, seed):
    rng = random.Random(seed)
    num, den = random_polynomials(rng, lambda: complex(-rng.uniform(0.2, 3), rng.uniform(0, 4)))
    solver, error = ("qss3", 1e-4) if seed % 4 == 3 else ("cvode", 1e-6)
    result = tandem.run(block("ode", f'inputs.u = 1\nsolver = "{solver}"\nquantum = 1e-7\n'
                              + transfer(num, den), stop=5, head="output_step = 0.1"))
    times, values = zip(*result.signal("c.y"))
    expected = signal.step((num, den), T=times)[1]
    assert values == approx(expected, abs=error * max(1, *abs(expected)))


@pytest.mark.parametrize("rate", [1e-5, 1e7])
def test_a_filter_is_as_accurate_at_any_speed(tandem, rate):
    body = transfer(*signal.butter(6, rate, analog=True), source="1")
    result = tandem.run(block("ode", body, stop=20 / rate))
    expected = signal.step(signal.butter(6, 1, analog=True), T=numpy.linspace(0, 20, 1001))[1]
    assert [value for _, value in result.signal("c.y")] == approx(expected, abs=1e-6)


def test_functions_close_a_loop_beside_matrices(tandem):
    result = tandem.run(block("ode", """
        parameters = { k = 1, "p[1..2]" = 1 }
        A = [[-1]]
        states = [1]
        transfer.u = { input = "1 - y", num = ["k"], den = [0, 2] }
        transfer.y = { input = "u", num = [0, 0, "p[2]"], den = [1, 0] }
        events.half = "y > 0.5"
        """), "--set", "c.k=6")
    assert result.final("c.y") == approx(1 - math.exp(-3))
    assert result.final("c.x1") == approx(math.exp(-1))
    assert result.times("c.half") == approx([math.log(2) / 3])


def test_verify_covers_the_range_of_a_coefficient(tandem):
    result = tandem("verify", tandem.write("system.toml", block("ode", """
        parameters.gain = [1, 2]
        transfer.y = { input = "1", num = ["gain"], den = [0.5, 1] }
        bounds.y_state = [-1, 3]
        quantum = 0.05
        [properties]
        stays = "A[] c.y < 2.2"
        low = "A[] c.y < 1.8"
        """)), status=1)
    assert (result.verdicts["stays"], result.verdicts["low"]) == ("satisfied", "violated")


@pytest.mark.parametrize("seed", range(6))
def test_a_random_function_of_z_filters_noise_as_scipy_does(tandem, seed):
    rng = random.Random(seed)
    num, den = random_polynomials(rng, lambda: complex(*(rng.uniform(-0.7, 0.7) for _ in "xy")))
    result = tandem.run(block("sampled", 'period = 1\nnoise.w = "normal"\noutputs.u = "w"\n'
                              + transfer(num, den), stop=50))
    expected = signal.dlsim((num, den, 1), samples(result, "c.u", 51))[1][:, 0]
    assert samples(result, "c.y", 51) == approx(expected, abs=1e-9)


def test_the_servo_follows_its_exact_discretization(tandem):
    assert tandem.run(EXAMPLES / "noisy-servo").verdicts["settles"] == "satisfied"
    result = tandem.run(EXAMPLES / "noisy-servo", "--set", "controller.sigma=0")
    (num,), den, _ = signal.cont2discrete(([10], [0.5, 1, 0]), 0.02)
    forward = numpy.convolve(num, [4, -3.84])
    expected = signal.lfilter(forward, numpy.convolve(den, [1, -0.7]) + forward, [1] * 201)
    assert samples(result, "controller.measured", 201, 0.02) == approx(expected, abs=1e-6)


def test_noise_has_its_distribution_and_no_correlation(tandem):
    result = tandem.run(block("sampled", """
        period = 1
        noise = { "w[1..2]" = "normal", r = "uniform" }
        outputs = { a = "w[1]", b = "w[2]", u = "r", zero = "r - r" }
        """, stop=9999))
    a, b, u, zero = (samples(result, f"c.{name}", 10000) for name in ("a", "b", "u", "zero"))
    for values, distribution in [(a, "norm"), (b, "norm"), (u, "uniform")]:
        assert stats.kstest(values, distribution).pvalue > 0.01
    correlations = numpy.corrcoef([a, b, u, numpy.roll(a, 1), numpy.roll(u, 1), numpy.roll(b, 2)])
    assert abs(correlations - numpy.eye(6)).max() < 4 / math.sqrt(10000) and not zero.any()


def test_noise_depends_on_the_seed_and_the_names_alone(tandem):
    def draw(*flags, name="c", more="", stop=20):
        result = tandem.run(f"""
            [system]\nstop = {stop}
            connect = ["{name}.y -> p.u", "p.x -> q.u", "q.x -> p.v", "q.x -> {name}.x"]
            [component.{name}]\nkind = "sampled"\nperiod = 1\ninputs.x = 0\n{more}
            noise.w = "normal"\noutputs.y = "w"
            [component.p]\nkind = "ode"\ninputs = {{ u = 0, v = 0 }}
            transfer.x = {{ input = "u - v", num = [1], den = [1, 1] }}
            [component.q]\nkind = "ode"\ninputs.u = 0
            transfer.x = {{ input = "u", num = [1], den = [1, 1] }}
            """, *flags)
        return result.events(f"{name}.y")[:5]

    first = draw()
    assert len(first) == 5 and first == draw("--transport", "tcp", stop=4)
    assert first == draw("--set", "system.coupling=separate", more='noise.a = "uniform"', stop=4)
    assert first == draw("--set", "system.coupling=fixed", "--set", "system.sync=canonical")
    assert first != draw("--set", "system.seed=1") and first != draw(name="d")
    assert draw(more="seed = 5") == draw("--set", "system.seed=1", name="d", more="seed = 5")
    assert draw(more="seed = 5") != draw(more="seed = 6")


@pytest.mark.parametrize("kind, line, words", [
    ("ode", transfer([1, 0], [1]), "derivatives of the input"),
    ("sampled", transfer([1, 0], [1]), "later samples"),
    ("ode", transfer([1], [0, 0]), "must not be zero"),
    ("ode", 'transfer.y = { input = "u", num = [1], den = ["k", 1] }', "must not be zero"),
    ("ode", 'transfer.y = { input = "u", num = ["u"], den = [1] }', "only parameters"),
    ("ode", 'transfer.y = { input = "u", num = [1], dem = [1] }', "did you mean 'den'"),
    ("ode", 'transfer.u = { input = "u", num = [1], den = [1] }', "already taken"),
    ("ode", 'transfer.y = "1 / (s + 1)"', "num = [1]"),
    ("ode", transfer([], [1]), "at least one"), ("ode", transfer([1], [1] * 1002), "1,000"),
    ("ode", transfer([1], [1, 1], "v"), "unknown name 'v'"),
    ("ode", transfer([1], [1, 1], "u) + (1"), "brackets match"),
    ("ode", 'noise.w = "normal"', "unknown key"),
    ("sampled", 'noise.w = "norma"', "did you mean 'normal'"),
    ("sampled", 'noise.u = "normal"', "already taken"), ("sampled", "seed = 0.5", "whole number")],
    ids=lambda value: value[:25])
def test_bad_settings_are_refused_with_their_line(tandem, kind, line, words):
    body = f"inputs.u = 0\nparameters.k = [-1, 2]\n{line}\n" + "period = 1" * (kind == "sampled")
    error = tandem("validate", tandem.write("s.toml", block(kind, body)), status=2).stderr
    assert "s.toml:8" in error and words in error
