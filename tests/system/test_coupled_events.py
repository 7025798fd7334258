"""Events on signals that pass between plants, at the default tolerances."""
import math
import random

import pytest
from pytest import approx


def plants(stop, connect, properties=(), **components):
    """A system of `ode` components, each given as the lines of its table."""
    text = f"[system]\nstop = {stop}\nconnect = {connect!r}\n"
    for name, lines in components.items():
        text += f'[component.{name}]\nkind = "ode"\n' + "\n".join(lines) + "\n"
    return text + "[properties]\n" + "".join(f'p{i} = "{p}"\n' for i, p in enumerate(properties))


def listener(**conditions):
    return ["inputs.u = 0", "states.sum = 0", "derivatives.sum = 'u'",
            *[f"events.{name} = '{condition}'" for name, condition in conditions.items()]]


def test_a_crossing_is_as_exact_as_its_source_and_not_only_as_the_tolerance(tandem):
    run = tandem.run(plants(10, ["a.y -> b.u"], a=["outputs.y = 'sin(t)'"],
                            b=listener(half="u > 0.5")))
    assert run.times("b.half") == approx([math.pi / 6, 13 * math.pi / 6], abs=3e-12)


def test_a_steep_signal_passes_between_plants(tandem):
    def stage(source):
        return ["states.v = 0", f"derivatives.v = '({source} - v) / 1e-6'"]
    run = tandem.run(plants(1e-5, ["a.v -> b.u"], a=stage(5),
                            b=[*stage("u"), "inputs.u = 0", "events.half = 'v > 2.5'"]))
    [x] = [time / 1e-6 for time in run.times("b.half")]
    assert 5 * (1 - (1 + x) * math.exp(-x)) == approx(2.5, abs=1e-5)


@pytest.mark.parametrize("amplitude", [1e-3, 1, 1e3, 1e7])
def test_two_plants_see_one_crossing_once_and_at_one_time(tandem, amplitude):
    run = tandem.run(plants(
        20, ["a.x -> b.x", "b.v -> a.v"],
        a=["inputs.v = 0", f"states.x = {amplitude}", "derivatives.x = 'v'", "events.z = 'x < 0'"],
        b=["inputs.x = 0", "states.v = 0", "derivatives.v = '-x'", "events.z = 'x < 0'"]))
    assert run.times("a.z") == approx([math.pi / 2 + 2 * math.pi * k for k in range(3)], abs=2e-5)
    assert run.times("b.z") == approx(run.times("a.z"), abs=2e-12)


def test_a_saturated_signal_never_passes_its_limits(tandem):
    run = tandem.run(plants(
        10, ["a.y -> b.u"], ["A[] b.w >= 0 && b.w <= 1"],
        a=["outputs.y = 'min(1, max(0, 2 * sin(t)))'"],
        b=[*listener(below="u < 0", above="u > 1", on="u > 0", full="u >= 1"), "outputs.w = 'u'"]))
    assert run.times("b.below") == run.times("b.above") == []
    assert run.times("b.on") == approx([0, 2 * math.pi], abs=1e-6)
    assert run.times("b.full") == approx([math.pi / 6, 13 * math.pi / 6], abs=1e-6)
    assert run.verdicts["p0"] == "satisfied"


def test_a_rectified_signal_turns_on_once_in_each_period(tandem):
    run = tandem.run(plants(0.09, ["a.y -> b.u"], a=["outputs.y = 'max(0, sin(2 * pi * 50 * t))'"],
                            b=listener(on="u > 0")))
    assert run.times("b.on") == approx([0.02 * k for k in range(5)], abs=1e-8)
    assert run.final("b.sum") == approx(5 / (50 * math.pi), rel=1e-6)


def test_an_event_just_after_a_smooth_start_does_not_stall_the_run(tandem):
    run = tandem.run(plants(2, ["a.y -> b.u"], a=["outputs.y = 'exp(-1 / t^2)'"],
                            b=listener(on="u > 0", early="t > 0.1", later="t > 0.15")))
    assert len(run.times("b.on")) == 1 and run.summary["counts"]["instants"] < 5000
    assert run.times("b.early") == approx([0.1], abs=2e-12)


@pytest.mark.parametrize("source", [
    ["outputs.y = 'max(0, 1 - 100 * abs(t - 50.02))'"],
    ["states.y = 0",
     "derivatives.y = 'if(t >= 50.01 && t < 50.03, if(t < 50.02, 100, -100), 0)'"]],
    ids=["output", "state"])
def test_a_pulse_with_corners_is_seen_however_short(tandem, source):
    run = tandem.run(plants(1000, ["a.y -> b.u"], ["A[] a.y + b.sum < 0.9"], a=source,
                            b=listener(half="u > 0.5")), status=1)
    assert run.times("b.half") == approx([50.015], abs=1e-9)
    assert run.final("b.sum") == approx(0.01, abs=1e-6)


@pytest.mark.parametrize("gain", [-0.5, 0.5, 3])
@pytest.mark.parametrize("seed", range(3))
def test_thresholds_inside_a_linear_algebraic_loop_fire_once_each(tandem, gain, seed):
    rng = random.Random(seed)
    shares = {name: rng.uniform(0.1, 0.7) for name in ("a.in", "a.out", "b.in")}
    level = {name: share / (1 + gain) for name, share in shares.items()}
    run = tandem.run(plants(
        12, ["a.y -> b.u", "b.y -> a.u"],
        a=["inputs.u = 0", f"outputs.y = 'sin(t) - {gain} * u'",
           f"events.in = 'u > {level['a.in']}'", f"events.out = 'y > {level['a.out']}'"],
        b=["inputs.u = 0", "outputs.y = 'u'", f"events.in = 'u > {level['b.in']}'"]))
    for name, share in shares.items():
        assert run.times(name) == approx(
            [math.asin(share), math.asin(share) + 2 * math.pi], abs=1e-6)


@pytest.mark.parametrize("restitution", [0.2, 0.5, 0.9])
def test_a_ball_that_is_split_over_two_plants_does_not_fall_through_its_floor(tandem, restitution):
    run = tandem.run(plants(
        10, ["p.h -> q.h", "q.v -> p.v"],
        p=["inputs.v = 0", "states.h = 1", "derivatives.h = 'v'"],
        q=["inputs.h = 1", "states.v = 0", "derivatives.v = '-9.81'",
           f"events.hit = {{ when = 'h < 0', reset = {{ v = '-{restitution} * v' }} }}"]))
    assert "comes to rest" in run.stderr and "hit" in run.stderr and run.final("p.h") == 0
    assert run.times("q.hit")[-1] == approx(
        math.sqrt(2 / 9.81) * (1 + restitution) / (1 - restitution), abs=1e-2)
    assert min(h for _, h in run.signal("p.h")) > -1e-4


def test_a_split_ball_may_come_to_rest_and_be_dropped_later(tandem):
    run = tandem.run(plants(
        4, ["p.h -> q.h", "q.v -> p.v"],
        p=["inputs.v = 0", "states.h = 1", "derivatives.h = 'v'", "events.touch = 'h < 0'"],
        q=["inputs.h = 1", "states = { v = 0, g = 9.81 }", "derivatives = { v = '-g', g = '0' }",
           "events.drop = { when = 't >= 3', reset = { g = '2' } }", "events.hit.when = 'h < 0'",
           "events.hit.reset = { v = 'if(v < -1e-3, -0.5 * v, 0)', g = 'if(v < -1e-3, g, 0)' }"]))
    assert len(run.times("q.hit")) == 14 and run.final("p.h") == approx(-1, abs=1e-5)


def test_a_stiff_bumper_in_another_plant_returns_the_energy_that_it_took(tandem):
    run = tandem.run(plants(
        6, ["m.x -> r.x", "r.f -> m.f"],
        m=["inputs.f = 0", "states = { x = 0, v = 0 }", "derivatives = { x = 'v', v = '1 - f' }"],
        r=["inputs.x = 0", "outputs.f = '1000 * max(0, x - 10)'"]))
    assert run.final("m.v") ** 2 / 2 == approx(run.final("m.x"), abs=1e-3)
    assert run.summary["counts"]["instants"] < 3000


def test_two_plants_that_share_a_solver_slide_together(tandem):
    run = tandem.run(plants(10, ["a.x -> b.x", "b.u -> a.u"],
                            a=["inputs.u = 0", "states.x = 1", "derivatives.x = 'u'"],
                            b=["inputs.x = 1", "outputs.u = 'if(x > 0, -1, 1)'"]))
    assert run.final("a.x") == 0 and run.final("b.u") == 0


@pytest.mark.parametrize("flow", ["sqrt(max(h - other, 0))", "h - other"])
def test_tanks_whose_levels_have_met_take_long_steps(tandem, flow):
    run = tandem.run(plants(
        86400, ["a.q -> b.q", "b.h -> a.other"],
        a=["inputs.other = 1", "states.h = 2", "derivatives.h = '-q'", f"outputs.q = '{flow}'"],
        b=["inputs.q = 0", "states.h = 1", "derivatives.h = 'q'"]))
    assert [run.final("a.h"), run.final("b.h")] == approx([1.5, 1.5], abs=1e-4)
    # Constant inputs keep the linear pair stable up to steps of 2 s; cubic ones need under 0.3 s.
    assert run.summary["counts"]["instants"] < 86400


def random_chain(rng):
    """A wave, a limiter and a lag, each with thresholds on what it receives."""
    low, high = rng.uniform(-0.8, -0.1), rng.uniform(0.1, 0.8)
    return [[f"outputs.w = 'sin({rng.uniform(1, 9)} * t) + {rng.uniform(0, 0.1)} * cos(2 * t)'"],
            [f"outputs.y = 'min({high}, max({low}, w))'", f"events.e0 = 'w > {high / 2}'"],
            ["states.x = 0", f"derivatives.x = '{rng.uniform(1, 20)} * (y - x)'",
             f"events.e1 = 'y >= {high}'", f"events.e2 = 'y > {high} || y < {low}'",
             f"events.e3 = 'y > {low}'", f"events.e4 = 'x < {low / 10}'"]]


@pytest.mark.parametrize("seed", range(8))
def test_a_random_chain_with_a_limiter_has_the_same_events_whole_and_split(tandem, seed):
    wave, limiter, lag = random_chain(random.Random(seed))
    whole = tandem.run(plants(7, [], all=wave + limiter + lag))
    split = tandem.run(plants(7, ["a.w -> b.w", "b.y -> c.y"], a=wave,
                              b=limiter + ["inputs.w = 0"], c=lag + ["inputs.y = 0"]))
    assert whole.times("all.e1") and not whole.times("all.e2")
    for name in ("b.e0", "c.e1", "c.e2", "c.e3", "c.e4"):
        assert split.times(name) == approx(whole.times("all" + name[1:]), abs=1e-5), name


def test_a_ball_whose_bounces_pile_up_rests_from_the_sum_of_their_times_on(tandem):
    run = tandem.run(plants(5, [], b=[
        "states = { h = 1, v = 0 }", "derivatives = { h = 'v', v = '-9.81' }",
        "events.floor = { when = 'h < 0', reset.v = '-0.7 * v' }"]))
    assert run.times("b.floor")[-1] == approx(math.sqrt(2 / 9.81) * 1.7 / 0.3, abs=1e-6)
    assert (run.final("b.h"), run.final("b.v")) == (0, 0) and "comes to rest" in run.stderr


@pytest.mark.parametrize("start, floor", [(-1, "0"), (1, "if(t < 0.1, 0, 2)")])
def test_a_body_that_is_deep_in_its_floor_is_not_lifted_onto_it(tandem, start, floor):
    run = tandem.run(plants(2, [], b=[
        f"states = {{ h = {start}, v = 0 }}", "derivatives = { h = 'v', v = '-9.81' }",
        f"events.floor = {{ when = 'h < {floor}', reset.v = '0' }}"]), status=3)
    assert "sink" in run.stderr and max(h for _, h in run.signal("b.h")) == start


def test_a_ball_stays_at_rest_on_a_floor_that_moves_in_another_solver(tandem):
    run = tandem.run(plants(
        10, ["a.u -> b.u"], a=["outputs.u = '0.1 * sin(t)'"],
        b=["inputs.u = 0", "states = { h = 1, v = 0 }", "derivatives = { h = 'v', v = '-9.81' }",
           "events.hit = { when = 'h <= u', reset.v = '0.15 * cos(t) - 0.5 * v' }"]),
        "--set", "system.coupling=separate")
    assert run.times("b.hit")[-1] < 1.5
    assert all(v == approx(0.1 * math.cos(t), abs=1e-5) for t, v in run.signal("b.v") if t > 1.5)


def test_a_steady_start_follows_a_controllers_first_output_or_says_that_it_read_another(tandem):
    """The integral controller starts at its equilibrium, x = u = 2."""
    text = plants(1, ["c.u -> p.u", "p.x -> c.x"], p=[
        "start = 'steady'", "inputs.u = 0", "states.x = 0", "derivatives.x = 'u - x'"]) + """
        [component.c]
        kind = "sampled"
        period = 0.1
        inputs.x = 0
        states.i = 2
        outputs.u = "i"
        next.i = "i + 0.1 * (2 - x)"
        """
    misread = tandem.run(text)
    assert misread.signal("p.x")[0] == (0, approx(2)) and "declare u = 2" in misread.stderr
    declared = tandem.run(text, "--set", "p.u=2")
    assert declared.final("p.x") == approx(2) and "warning" not in declared.stderr
