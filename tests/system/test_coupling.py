"""Many simulators: plants that feed each other, algebraic loops, units, and scale."""
import math
import random
import signal
import subprocess
from time import sleep

import pytest

from harness import EXAMPLES, TANDEM


def system(components, connect, stop=5, tolerance=1e-8):
    """A system of `ode` components, each given as the lines of its table."""
    text = f"[system]\nstop = {stop}\ncoupling_tolerance = {tolerance}\nconnect = {connect!r}\n"
    for name, lines in components.items():
        text += f'[component.{name}]\nkind = "ode"\nrtol = 1e-10\natol = 1e-12\n'
        text += "\n".join(lines) + "\n"
    return text


def split_circle(tolerance):
    return system({"s": ["inputs.c = 0", "states.x = 0", "derivatives.x = 'c'",
                         "events.half = 'c < 0.5'", "outputs.low = 'c < -0.5'"],
                   "c": ["inputs.s = 0", "states.x = 1", "derivatives.x = '-s'"]},
                  ["s.x -> c.s", "c.x -> s.c"], 20, tolerance)


def test_the_error_of_a_split_oscillator_follows_the_coupling_tolerance(tandem):
    for tolerance in (1e-4, 1e-6, 1e-8):
        run = tandem.run(split_circle(tolerance))
        error = max(abs(x - math.sin(time)) for time, x in run.signal("s.x"))
        assert error < 20 * tolerance  # the input's error, integrated over 20 s
        # An estimate that is corrected after an event must not fire it a second time.
        assert run.times("s.half") == pytest.approx(
            [math.pi / 3 + 2 * math.pi * k for k in range(4)], abs=40 * tolerance)
        assert [value for _, value in run.events("s.low")] == [1, 0] * 3


def test_a_sudden_change_reaches_the_receiver_with_no_step_redone(tandem):
    run = tandem.run(system(
        {"source": ["outputs.y = 'max(0, t - 2.345)'"],
         "sink": ["inputs.u = 0", "states.x = 0", "derivatives.x = 'u'"]}, ["source.y -> sink.u"]))
    assert run.summary["counts"]["rejected_steps"] == 0
    assert run.final("sink.x") == pytest.approx((5 - 2.345) ** 2 / 2, abs=1e-7)


def test_feed_through_is_evaluated_in_dependency_order(tandem):
    run = tandem.run(system(
        {"last": ["inputs.u = 0", "outputs.y = 'u + 1'", "events.small = 'u < 1'"],
         "middle": ["inputs.u = 0", "outputs.y = '2 * u'"],
         "first": ["states.x = 1", "derivatives.x = '1'",
                   "events.wrap = { when = 't >= 2', reset = { x = '5' } }"]},
        ["first.x -> middle.u", "middle.y -> last.u"]))
    for row in run.rows("signals.csv"):
        assert float(row["last.y"]) == pytest.approx(2 * float(row["first.x"]) + 1, abs=1e-6)
    assert [y for time, y in run.signal("last.y") if time == 2] == pytest.approx([7, 11])
    assert run.events("last.small") == []  # the inputs' initial values were never in force


def test_a_ball_on_a_floor_that_another_plant_moves_bounces_until_it_rests(tandem):
    run = tandem.run(system(
        {"floor": ["states.h = 0", "derivatives.h = '0.1'"],
         "ball": ["inputs.floor = 0", "states = { h = 1, v = 0.1 }",
                  "derivatives = { h = 'v', v = '-9.81' }",
                  "events.hit = { when = 'h < floor', reset = { v = '0.1 - 0.7 * (v - 0.1)' } }"]},
        ["floor.h -> ball.floor"]))
    fall = math.sqrt(2 / 9.81)
    expected = [fall * (1 + 2 * 0.7 * (1 - 0.7 ** k) / 0.3) for k in range(15)]
    assert run.times("ball.hit")[:15] == pytest.approx(expected, abs=1e-7)
    assert "comes to rest" in run.stderr and run.final("ball.h") == pytest.approx(0.5, abs=1e-9)


def test_a_short_pulse_from_another_plant_is_not_stepped_over(tandem):
    run = tandem.run(system(
        {"a": ["outputs.p = 'exp(-((t - 50.5) / 0.02)^2)'"],
         "b": ["inputs.u = 0", "states.y = 0", "derivatives.y = 'u'", "events.e = 'u > 0.5'"]},
        ["a.p -> b.u"], 100))
    assert run.times("b.e") == pytest.approx([50.5 - 0.02 * math.sqrt(math.log(2))], abs=1e-8)
    assert run.final("b.y") == pytest.approx(0.02 * math.sqrt(math.pi), abs=1e-8)


def test_endless_switching_between_two_plants_is_zeno_behaviour(tandem):
    run = tandem.run(system(
        {"p": ["inputs.x = 0", "outputs.b = 'x < 1'"],
         "q": ["inputs.u = 0", "states.x = 0", "derivatives.x = '2 * u - 1'"]},
        ["p.b -> q.u", "q.x -> p.x"], tolerance=1e-6), status=3)
    assert "Zeno" in run.stderr and "p.x" in run.stderr and "t = 1.0" in run.stderr


@pytest.mark.parametrize("formula, integral", [
    ("abs(1.013 - t)", (1.013 ** 2 + 0.987 ** 2) / 2), ("max(1 - t, 0)", 0.5),
    ("abs(sin(10 * t))", (12 + 1 - math.cos(20 - 6 * math.pi)) / 10)])
def test_the_exchange_step_recovers_from_a_kink(tandem, formula, integral):
    run = tandem.run(system(
        {"a": [f"outputs.q = '{formula}'"],
         "b": ["inputs.q = 1", "states.y = 0", "derivatives.y = 'q'", "events.e = 'q <= 0'"]},
        ["a.q -> b.q"], 2))
    assert run.final("b.y") == pytest.approx(integral, abs=1e-7)
    assert run.summary["counts"]["instants"] < 5000
    assert len({round(time, 6) for time in run.times("b.e")}) <= 7  # only where it touches zero


def test_the_tolerance_is_relative_for_small_signals_too(tandem):
    text = split_circle(1e-8).replace("states.x = 1", "states.x = 1e-6").replace("1e-12", "1e-18")
    assert tandem.run(text).final("s.x") == pytest.approx(1e-6 * math.sin(20), rel=1e-6)


def test_an_event_inside_an_algebraic_loop_fires_once(tandem):
    run = tandem.run(system(
        {"a": ["inputs.u = 0", "outputs.y = 't - 3 * u'"],
         "b": ["inputs.u = 0", "outputs.y = 'u^3'", "events.e = 'u > 0.5'"]},
        ["a.y -> b.u", "b.y -> a.u"], 4, 1e-6))
    assert run.times("b.e") == pytest.approx([0.875], abs=1e-5)


@pytest.mark.parametrize("gain", [0.5, -0.5, -0.9])
def test_a_contracting_loop_of_sampled_blocks_settles(tandem, gain):
    block = '[component.{}]\nkind = "sampled"\nperiod = 1\ninputs.i = 0\noutputs.o = "{}"\n'
    run = tandem.run('[system]\nstop = 1\nconnect = ["a.o -> b.i", "b.o -> a.i"]\n' +
                     block.format("a", f"1 + {gain} * i") + block.format("b", "i"))
    assert run.final("a.o") == pytest.approx(1 / (1 - gain), rel=1e-12)


def loop(formula):
    return system({"f": ["inputs.x = 0", f"outputs.y = '{formula}'"],
                   "g": ["inputs.x = 0.1", "outputs.y = 'x'"]}, ["f.y -> g.x", "g.y -> f.x"], 1)


@pytest.mark.parametrize("formula, solution", [
    ("0.5 * x + 1", 2), ("3 - 2 * x", 1), ("cos(x)", 0.7390851332151607),
    ("0.9 * x + sin(t)", 10 * math.sin(1))])
def test_an_algebraic_loop_is_solved_to_tolerance(tandem, formula, solution):
    assert tandem.run(loop(formula)).final("f.y") == pytest.approx(solution, abs=1e-8)


def test_a_loop_with_no_solution_is_an_error_that_names_its_ports(tandem):
    error = tandem.run(loop("x + 1"), status=3).stderr
    assert "algebraic loop" in error and "f.y -> g.x" in error and "g.y -> f.x" in error


def test_units_convert_on_the_way(tandem):
    parts = {"a": ["outputs = { v = '1000 * t', temp = '20' }",
                   "units = { v = 'mV', temp = 'degC' }"],
             "b": ["inputs = { v = 0, temp = 0 }", "outputs.kelvin = 'temp'", "events.up = 'v > 2'",
                   "units = { v = 'V', temp = 'K' }"]}
    run = tandem.run(system(parts, ["a.v -> b.v", "a.temp -> b.temp"]))
    assert run.times("b.up") == pytest.approx([2], abs=1e-9)
    assert run.final("b.kelvin") == pytest.approx(293.15)
    assert "does not convert" in tandem.run(system(parts, ["a.v -> b.temp"]), status=2).stderr


def random_ring(rng):
    """Relaxation oscillators, each driven by the one before: its equation and its event."""
    cells = []
    count = rng.randrange(2, 5)
    for i in range(count):
        own, other = f"x{i}", f"x{(i - 1) % count}"
        rate, leak, pull = rng.uniform(2, 4), rng.uniform(0.1, 1), rng.uniform(-0.6, 0.6)
        rest = rng.uniform(0, 0.3)
        cells.append((other, [
            f"states.{own} = {rng.uniform(0, 0.5)}",
            f"derivatives.{own} = '{rate} - {leak} * {own} + {pull} * sin({other})'",
            f"events.e{i} = {{ when = '{own} > 1', reset = {{ {own} = '{rest}' }} }}",
            f"events.d{i} = '{other} > {rng.uniform(0.55, 0.9)}'"]))
    return cells


@pytest.mark.parametrize("seed", range(8))
def test_a_random_hybrid_system_has_the_same_events_whole_and_split(tandem, seed):
    cells = random_ring(random.Random(seed))
    whole = tandem.run(system({"all": [line for _, lines in cells for line in lines]}, [], 2))
    split = tandem.run(system(
        {f"c{i}": lines + [f"inputs.{other} = 0"] for i, (other, lines) in enumerate(cells)},
        [f"c{other[1:]}.{other} -> c{i}.{other}" for i, (other, _) in enumerate(cells)], 2))
    for i in range(len(cells)):
        for event in (f"e{i}", f"d{i}"):
            expected = whole.times(f"all.{event}")
            assert len(expected) >= 2
            assert split.times(f"c{i}.{event}") == pytest.approx(expected, abs=1e-6)


def pairs(count):
    """Sawtooth plants, each of which a controller of its own turns round."""
    wires = [wire for i in range(count) for wire in
             (f"p{i}.top -> c{i}.turn", f"p{i}.bottom -> c{i}.turn", f"c{i}.u -> p{i}.u")]
    text = f"[system]\nstop = 10\noutput_step = 10\nconnect = {wires!r}\n"
    for i in range(count):
        text += f"""
            [component.p{i}]
            kind = "ode"
            inputs.u = 1
            states.x = 0
            derivatives.x = "u"
            events = {{ top = "x > {1 + i / 97}", bottom = "x < 0" }}
            [component.c{i}]
            kind = "devs"
            inputs = ["turn"]
            outputs = ["u"]
            initial = "up"
            states = {{ up = "inf", turning = "0.1 s", down = "inf", returning = "0.1 s" }}
            external = [{{ from = "up", on = "turn", to = "turning" }},
                        {{ from = "down", on = "turn", to = "returning" }}]
            internal = [{{ from = "turning", to = "down", emit.u = -1 }},
                        {{ from = "returning", to = "up", emit.u = 1 }}]
            """
    return text


def test_a_hundred_participants_run_and_the_idle_ones_are_sent_nothing(tandem):
    few, many = tandem.run(pairs(5)), tandem.run(pairs(50))
    for i in range(50):
        top = 1 + i / 97
        expected = [time for k in range(5) if (time := top + k * (2 * top + 0.4)) <= 10]
        assert many.times(f"p{i}.top") == pytest.approx(expected, abs=1e-9)
    for name in ("p3", "c3"):
        assert (many.summary["components"][name]["statistics"]["requests"] ==
                few.summary["components"][name]["statistics"]["requests"])


def test_twenty_runs_with_random_sleeps_and_start_orders_give_identical_files(tandem):
    works, address = EXAMPLES / "waterworks", "ipc://socket"
    local = tandem.run(works, "--stop", "40 s", "--set", "system.coupling=separate")
    for seed in range(20):
        rng = random.Random(seed)
        commands = [["bus", works, "--listen", address, "--stop", "40 s", "--out", "apart"]]
        commands += [["join", works, name, "--bus", address]
                     for name in ("tower", "cistern", "town", "pump", "valve")]
        parts = []
        for command in rng.sample(commands, len(commands)):
            parts.append(subprocess.Popen([TANDEM, *command], cwd=tandem.folder))
            sleep(rng.uniform(0, 0.02))
        while running := [part for part in parts if part.poll() is None]:
            sleeper = rng.choice(running)
            for change in (signal.SIGSTOP, signal.SIGCONT):
                sleeper.send_signal(change)
                sleep(rng.uniform(0, 0.01))
        assert [part.returncode for part in parts] == [0] * len(parts)
        for name in ("events.csv", "signals.csv"):
            assert (tandem.folder / "apart" / name).read_bytes() == (local.out / name).read_bytes()


def test_the_waterworks_keeps_its_levels_and_loses_no_water(tandem):
    run = tandem.run(EXAMPLES / "waterworks")
    assert set(run.verdicts.values()) == {"satisfied"}
    assert len(run.times("tower.low")) > 1 and len(run.times("cistern.low")) > 1
    for row in run.rows("signals.csv"):
        stored = 4 * float(row["tower.level"]) + float(row["cistern.level"])
        moved = float(row["tower.pumped"]) - float(row["town.used"])
        assert stored == pytest.approx(4 * 2.5 + 1 + moved, abs=1e-3)
