"""The kind `ode` through the command: events, faults and the examples of its manual."""
import math
import re

import pytest

from harness import EXAMPLES, ROOT

FALL = math.sqrt(2 / 9.81)


def plant(body, stop=2):
    return f'[system]\nstop = {stop}\n[component.plant]\nkind = "ode"\n{body}'


def test_the_example_ball_bounces_on_time_and_comes_to_rest(tandem):
    result = tandem.run(EXAMPLES / "bouncing-ball")
    expected = [FALL * (1 + 2 * 0.7 * (1 - 0.7**k) / 0.3) for k in range(14)]
    assert result.times("ball.floor") == pytest.approx(expected, abs=1e-9)
    assert result.final("ball.h") == pytest.approx(0, abs=1e-12)
    assert result.verdicts["above_floor"] == result.verdicts["comes_to_rest"] == "satisfied"


def test_a_ball_whose_bounces_pile_up_comes_to_rest_with_a_note(tandem):
    result = tandem.run(EXAMPLES / "bouncing-ball", "--set", "ball.rest_speed=0", status=1)
    assert result.final("ball.h") == 0 and result.verdicts["above_floor"] == "satisfied"
    assert re.search(r"note.*floor.*t = 2\.5586", result.stderr)
    assert min(h for _, h in result.signal("ball.h")) > -1e-9


def test_events_at_the_start_together_and_at_the_stop_have_exact_times(tandem):
    result = tandem.run(plant("""
        states.x = 0
        derivatives.x = "1"
        events = { start = "x >= 0", at = "t >= 0.3", after = "t > 0.3", last = "x >= 2" }
        """))
    assert [(row["time"], row["source"]) for row in result.rows("events.csv")] == [
        ("0", "plant.start"), ("0.3", "plant.at"), ("0.300000000001", "plant.after"),
        ("2", "plant.last")]


def test_a_reset_at_the_stop_time_enables_another_event(tandem):
    result = tandem.run(plant("""
        states.n = 0
        derivatives.n = "0"
        events.first = { when = "t >= 2", reset = { n = "1" } }
        events.second = "n == 1"
        """))
    assert result.times("plant.second") == [2]


@pytest.mark.parametrize("equations, variable", [
    ('derivatives = { x = "x^2", y = "0" }', "'x'"),
    ('derivatives = { x = "-1", y = "sqrt(x)" }', "'y'"),
    ('derivatives = { x = "-1", y = "0" }\noutputs.ratio = "1 / x"', "'ratio'"),
])
def test_a_fault_names_component_variable_and_time(tandem, equations, variable):
    result = tandem.run(plant("states = { x = 1, y = 0 }\n" + equations), status=3)
    assert "plant" in result.stderr and variable in result.stderr
    assert float(re.search(r"t = ([\d.]+) s", result.stderr)[1]) == pytest.approx(1, abs=1e-5)
    assert result.signal("plant.x")[-1][0] == pytest.approx(1, abs=3e-3)


def test_recording_does_not_change_the_trajectory(tandem):
    system = plant("""
        states = { x = 2, v = 0 }
        derivatives = { x = "v", v = "5 * (1 - x^2) * v - x" }
        events.down = "x < 0"
        """, stop=30)
    coarse = tandem.run(system, "--set", "system.output_step=7 s")
    fine = tandem.run(system, "--set", "system.output_step=3 ms")
    assert len(fine.times("plant.down")) == 3
    assert coarse.rows("events.csv") == fine.rows("events.csv")
    assert coarse.final("plant.x") == fine.final("plant.x")


def test_an_input_may_be_meaningless_until_it_is_driven(tandem):
    result = tandem.run("""
        [system]
        stop = 1
        connect = ["source.y -> plant.u"]
        [component.plant]
        kind = "ode"
        inputs.u = 0
        outputs.inverse = "1 / u"
        [component.source]
        kind = "ode"
        outputs.y = "1 + t"
        """)
    assert result.final("plant.inverse") == pytest.approx(0.5, abs=1e-6)


def manual_example(number):
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "ode.md").read_text(), re.DOTALL)
    return "[system]\nstop = 10\n" + blocks[number]


def test_the_tank_of_the_manual_runs_empty_once(tandem):
    result = tandem.run(manual_example(0))
    assert result.times("tank.empty") == pytest.approx([2 * 2 / 0.5], abs=1e-3)
    assert result.final("tank.level") == pytest.approx(0, abs=1e-9)


def test_the_state_space_form_of_the_manual_has_its_step_response(tandem):
    for t, y in tandem.run(manual_example(1)).signal("spring.y"):
        expected = (1 - math.exp(-t) * (math.cos(2 * t) + math.sin(2 * t) / 2)) / 5
        assert y == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("restitution", [0, 0.5, 0.9])
def test_a_ball_does_not_fall_through_a_floor_that_another_plant_shakes(tandem, restitution):
    result = tandem.run(f"""
        [system]
        stop = 12
        connect = ["table.h -> ball.floor", "table.v -> ball.lift"]
        [component.table]
        kind = "ode"
        states = {{ h = 0, v = 0.1 }}
        derivatives = {{ h = "v", v = "-h" }}
        [component.ball]
        kind = "ode"
        inputs = {{ floor = 0, lift = 0 }}
        states = {{ h = 1, v = 0 }}
        derivatives = {{ h = "v", v = "-9.81" }}
        events.hit = {{ when = "h < floor", reset = {{ v = "lift - {restitution} * (v - lift)" }} }}
        """)
    assert re.search("note.*hit", result.stderr)
    assert result.final("ball.h") == pytest.approx(result.final("table.h"), abs=1e-7)
