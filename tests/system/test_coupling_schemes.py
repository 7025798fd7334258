"""Each scheme is chosen by structure, and gives the closed form or says that it may not."""
import math
import textwrap

import pytest
from pytest import approx

import fmu_builder
import random_plants

both = pytest.mark.parametrize("coupling", ["auto", "separate"])


def system(stop, connect, *components, **keys):
    head = "".join(f"{key} = {value!r}\n" for key, value in keys.items())
    return (f"[system]\nstop = {stop}\nconnect = {connect!r}\n{head}" +
            "".join(map(textwrap.dedent, components)))


def ode(name, *lines):
    return f'[component.{name}]\nkind = "ode"\n' + "".join(line + "\n" for line in lines)


def integrator(name, rate="u", start=0):
    return ode(name, "inputs.u = 0", f"states.x = {start}", f"derivatives.x = '{rate}'")


def lag(tandem, name, mode, tau=1, direct=0, x=0, **abilities):
    fmu_builder.pack(tandem.folder / f"{name}.fmu", "lag", 2, **abilities)
    return (f'[component.{name}]\nkind = "fmu"\nfile = "{name}.fmu"\nmode = "{mode}"\n'
            f"parameters = {{ tau = {tau}, direct = {direct}, x = {x} }}\n")


def circuit(tandem, name, cards, *lines):
    tandem.write(f"{name}.cir", f"{name}\n{textwrap.dedent(cards)}\n.end\n")
    return f'[component.{name}]\nkind = "spice"\nfile = "{name}.cir"\n' + "\n".join(lines) + "\n"


def schemes(run):
    return {" ".join(sorted(group["plants"])): group["scheme"] for group in run.summary["coupling"]}


def warnings(run):
    found = [warning for group in run.summary["coupling"] for warning in group["warnings"]]
    assert all(f"warning: {warning}" in run.stderr for warning in found)
    return " ".join(found)


def busbar(coupling, **keys):
    """Two 1 mF capacitors on a 1 mohm bar, which discharge through 2 kohm: 100 exp(-t / 4)."""
    return system(4, ["a.x -> b.u", "b.x -> a.u"], integrator("a", "1e6 * (u - x)", 100),
                  integrator("b", "1e6 * (u - x) - x / 2", 100), coupling=coupling, **keys)


def test_a_stiff_loop_of_equations_shares_a_solver(tandem):
    run = tandem.run(busbar("auto"))
    assert schemes(run) == {"a b": "shared_solver"} and not warnings(run)
    assert run.final("a.x") == approx(100 / math.e, rel=1e-6)
    assert "a, b: one solver, as they are a loop" in tandem("validate", "system.toml").stdout


def test_a_loop_too_stiff_to_iterate_fails_with_its_name(tandem):
    error = tandem.run(busbar("separate"), status=3).stderr
    assert "too stiff" in error and "a.x -> b.u" in error and '"auto"' in error


def test_a_stiff_loop_that_fixed_steps_freeze_is_reported_though_no_step_misses(tandem):
    run = tandem.run(busbar("fixed", max_step=0.01))
    assert run.final("a.x") > 99 and run.summary["coupling"][0]["error"] < 1e-6
    assert "settles faster than its step" in warnings(run) and "a.x -> b.u" in warnings(run)


def test_fixed_steps_warn_with_a_step_that_would_do(tandem):
    def run_with(step):
        return tandem.run(system(1, ["a.x -> b.u", "b.x -> a.u"], integrator("a", start=1),
                                 integrator("b", "-u"), coupling="fixed", max_step=step,
                                 coupling_tolerance=1e-3))
    coarse = run_with(0.1)
    # Inputs that are held make the explicit Euler method of the pair.
    assert coarse.final("a.x") == approx(((1 + 0.1j) ** 10).real, abs=1e-9)
    fine = run_with(float(warnings(coarse).split("max_step = ")[1].split()[0]))
    assert not warnings(fine) and fine.final("a.x") == approx(math.cos(1), abs=1e-3)


@both
@pytest.mark.parametrize("stop", [100, 1000, 100_000])
@pytest.mark.parametrize("pulse, area", [
    ("exp(-((t - 70.3) / 0.002)^2)", 0.002 * math.sqrt(math.pi)),
    ("tanh((t - 70.3) / 1e-3) - tanh((t - 70.31) / 1e-3)", 0.02)], ids=["bell", "logistic"])
def test_a_smooth_pulse_is_seen_however_long_the_run(tandem, coupling, stop, pulse, area):
    run = tandem.run(system(stop, ["a.y -> b.u"], ode("a", f"outputs.y = '{pulse}'"),
                            integrator("b"), coupling=coupling))
    assert run.final("b.x") == approx(area, rel=1e-6)


@both
def test_a_short_run_is_the_start_of_a_long_one(tandem, coupling):
    text = system(10, ["a.x -> b.u", "b.x -> a.u"], integrator("a", "u - x * exp(-t)", 1),
                  integrator("b", "-u"), coupling=coupling, output_step=0.5)
    short, long = tandem.run(text), tandem.run(text, "--stop", "100 s")
    assert short.signal("a.x")[:19] == long.signal("a.x")[:19]


@both
@pytest.mark.parametrize("supply", [5, 48])
def test_a_resistor_and_a_diode_find_their_operating_point(tandem, coupling, supply):
    run = tandem.run(system(1, ["r.v -> d.v", "d.i -> r.i"],
                            ode("r", "inputs.i = 0", f"outputs.v = '{supply} - 470 * i'"),
                            ode("d", "inputs.v = 0", "outputs.i = '2e-13 * (exp(v / 0.025) - 1)'"),
                            coupling=coupling))
    volts = 0.6
    for _ in range(50):
        volts = 0.025 * math.log1p((supply - volts) / 470 / 2e-13)
    assert run.final("r.v") == approx(volts, abs=1e-8)


@pytest.mark.parametrize("mode, coupling, scheme", [
    ("model_exchange", "auto", "shared_solver"), ("model_exchange", "separate", "iterated"),
    ("co_simulation", "auto", "iterated")])
def test_an_fmu_in_a_loop_with_an_ode_follows_the_closed_form(tandem, mode, coupling, scheme):
    """x'' + x' + x = 0 from x = 1, at rest."""
    run = tandem.run(system(3, ["a.x -> m.u", "m.y -> a.u"], integrator("a", "-u", 1),
                            lag(tandem, "m", mode), coupling=coupling))
    assert schemes(run) == {"a m": scheme} and not warnings(run)
    w = math.sqrt(3) / 2
    for time, x in run.signal("a.x"):
        assert x == approx(math.exp(-time / 2) * (math.cos(w * time) + math.sin(w * time) / 2 / w),
                           abs=5e-6)


def test_a_stiff_loop_of_an_fmu_and_an_ode_shares_a_solver(tandem):
    run = tandem.run(system(4, ["a.x -> m.u", "m.y -> a.u"],
                            integrator("a", "1e6 * (u - x) - x / 2", 100),
                            lag(tandem, "m", "model_exchange", 1e-6, x=100)))
    assert run.final("m.y") == approx(100 / math.e, rel=1e-5)


def test_a_loop_with_an_fmu_that_cannot_retreat_takes_fixed_steps_and_warns(tandem):
    run = tandem.run(system(3, ["a.x -> m.u", "m.y -> a.u"], integrator("a", "-u", 1),
                            lag(tandem, "m", "co_simulation", saves_state=False), max_step=0.1))
    assert schemes(run) == {"a m": "fixed_steps"}
    assert "in fixed steps of 0.1 s" in warnings(run) and "->" in warnings(run)


def test_an_fmu_that_cannot_retreat_follows_a_table(tandem):
    tandem.write("ramp.csv", "time,y\n0,0\n2,2\n")
    run = tandem.run(system(2, ["ramp.y -> m.u"], """
        [component.ramp]
        kind = "table"
        file = "ramp.csv"
        interpolation = "linear"
        """, lag(tandem, "m", "co_simulation", saves_state=False)))
    assert run.final("m.y") == approx(1 + math.exp(-2), abs=2e-6)


def test_an_fmu_that_is_far_quicker_than_its_held_input_says_so(tandem):
    run = tandem.run(system(1, ["a.y -> m.u"], ode("a", "outputs.y = 't'"),
                            lag(tandem, "m", "co_simulation", direct=1,
                                canHandleVariableCommunicationStepSize=False)))
    assert "a.y -> m.u" in warnings(run) and "shorter step" in warnings(run)


def test_every_pulse_of_a_chopper_reaches_the_plant_that_it_heats(tandem):
    chopper = circuit(tandem, "c", """
        V1 a 0 PULSE(0 12 0 10n 10n 9.99u 40u)
        R1 a 0 3""", 'outputs.v = "v(a)"')
    run = tandem.run(system(0.02, ["c.v -> heat.u"], chopper, integrator("heat", "u^2 / 3")))
    assert run.final("heat.x") == approx(500 * 48 * (9.99e-6 + 2 * 10e-9 / 3), rel=1e-6)
    assert schemes(run) == {"c": "one_way", "heat": "one_way"} and not warnings(run)


@pytest.mark.parametrize("stop", [0.1 + 1 / 240, 10 + 1 / 240])
def test_a_sine_from_a_circuit_is_integrated_whatever_the_stop(tandem, stop):
    mains = circuit(tandem, "c", "V1 a 0 SIN(0 170 60)\nR1 a 0 50", 'outputs.v = "v(a)"')
    run = tandem.run(system(stop, ["c.v -> core.u"], mains, integrator("core", "u^2")))
    assert run.final("core.x") == approx(170 ** 2 / 2 * stop, rel=2e-4)


def test_a_circuit_starts_from_the_value_that_a_plant_gives_it(tandem):
    rc = circuit(tandem, "c", "Vin a 0 0\nR1 a b 1\nC1 b 0 1", "inputs.vin = 0",
                 'outputs.v = "v(b)"')
    run = tandem.run(system(1, ["a.y -> c.vin"], ode("a", "outputs.y = '3'"), rc))
    assert [v for _, v in run.signal("c.v")] == approx([3] * 1001)


def test_a_circuit_that_has_gone_ahead_reports_how_late_its_input_came(tandem):
    rc = circuit(tandem, "c", "Vin a 0 0\nR1 a b 1\nC1 b 0 1", "inputs.vin = 0",
                 'outputs.v = "v(b)"')
    relay = ode("r", "inputs.v = 0", "outputs.on = 'v < 0.5 && done == 0'", "states.done = 0",
                "derivatives.done = '0'", "events.stop = { when = 'v >= 0.5', reset.done = '1' }")
    run = tandem.run(system(2, ["c.v -> r.v", "r.on -> c.vin"], rc, relay, max_step=1e-3))
    late = run.summary["max_lateness"]
    assert 0 < late <= 1e-3 and "late" in warnings(run)
    assert run.times("r.stop") == approx([math.log(2)], abs=1e-5)
    assert run.final("c.v") == approx((1 - math.exp(-math.log(2) - late)) *
                                      math.exp(math.log(2) + late - 2), abs=1e-5)


@pytest.mark.parametrize("seed", [*range(20, 32), 895])
def test_a_random_plant_gives_the_same_whole_and_cut_into_mixed_components(tandem, seed):
    result = random_plants.compare(tandem, seed)
    assert result.agrees, result


@pytest.mark.parametrize("heater", ["ode", "circuit"])
def test_fixed_steps_that_land_on_each_zero_of_a_wave_still_warn(tandem, heater):
    source = (ode("c", "inputs.vin = 0", "outputs.v = 'sin(100 * pi * t) + 0 * vin'")
              if heater == "ode" else
              circuit(tandem, "c", "V1 a 0 SIN(0 1 50)\nR1 a 0 1\nVin b 0 0\nR2 b 0 1",
                      "inputs.vin = 0", 'outputs.v = "v(a)"'))
    run = tandem.run(system(0.2, ["c.v -> heat.u", "heat.x -> c.vin"], source,
                            integrator("heat", "u^2"), max_step=0.01,
                            coupling="fixed" if heater == "ode" else "auto"))
    assert "c.v -> heat.u is off" in warnings(run)


def test_a_wave_whose_period_is_the_fmus_step_is_followed_from_the_start(tandem):
    fmu_builder.pack(tandem.folder / "m.fmu", "ticker", 2)
    run = tandem.run(system(1, ["m.y -> heat.u"], f"""
        [component.m]
        kind = "fmu"
        file = "m.fmu"
        mode = "co_simulation"
        step = 0.1
        parameters = {{ period = 1e9, omega = {20 * math.pi} }}
        """, integrator("heat", "u^2")))
    assert run.final("heat.x") == approx(0.5, abs=1e-5)


def test_an_iterated_loop_that_rests_until_a_step_and_an_event_gets_past_them(tandem):
    winding = ode("a", "inputs.u = 0", "states.x = 0", "events.over = 'x > 20'",
                  "derivatives.x = '1000 * (if(t > 0.1, 24, 0) - x - 1e-9 * u)'")
    run = tandem.run(system(0.11, ["a.x -> m.u", "m.y -> a.u"], winding,
                            lag(tandem, "m", "co_simulation")))
    assert run.times("a.over") == approx([0.1 + math.log(6) / 1000], abs=1e-9)


def test_an_iterated_loop_gets_through_a_stiff_contact_with_an_event(tandem):
    run = tandem.run(system(
        2.5, ["m.x -> wall.x", "wall.f -> m.f"],
        ode("m", "inputs.f = 0", "states = { x = 1, v = -1 }", "events.hit = 'x < 0'",
            "derivatives = { x = 'v', v = 'f' }"),
        ode("wall", "inputs.x = 1", "outputs.f = '1e5 * max(-x, 0)'"), coupling="separate"))
    assert run.times("m.hit") == approx([1], abs=1e-6)
    assert run.final("m.x") == approx(1.5 - math.pi / math.sqrt(1e5), abs=1e-3)


def test_two_model_exchange_fmus_that_are_iterated_get_going_from_rest(tandem):
    run = tandem.run(system(1000, ["a.y -> b.u", "b.y -> a.u"],
                            lag(tandem, "a", "model_exchange", 1000, x=300),
                            lag(tandem, "b", "model_exchange", 1000), coupling="separate"))
    assert run.final("b.y") == approx(150 * (1 - math.exp(-2)), rel=1e-5)
    assert run.summary["coupling"][0]["steps"] < 1000


@pytest.mark.parametrize("saves_state", [True, False])
def test_outputs_that_are_declared_discrete_but_drift_are_exchanged_in_fixed_steps(
        tandem, saves_state):
    """The lags start at 1 and 0, and their difference is exp(-2 t)."""
    variables = [fmu_builder.variable("u", "input", start=0, variability="discrete"),
                 fmu_builder.variable("y", "output", variability="discrete"),
                 fmu_builder.variable("x", "local", start=0),
                 *fmu_builder.parameters(tau=1, direct=0)]
    lags = [lag(tandem, name, "co_simulation", x=x, variables=variables, saves_state=saves_state)
            for name, x in (("a", 1), ("b", 0))]
    run = tandem.run(system(1, ["a.y -> b.u", "b.y -> a.u"], *lags, max_step=5e-4))
    assert run.final("a.y") - run.final("b.y") == approx(math.exp(-2), rel=1e-3)
    assert "declares 'y' discrete" in run.stderr and "every 0.0005 s" in run.stderr


def test_a_loop_around_a_co_simulation_fmu_gets_over_the_foot_of_a_narrow_pulse(tandem):
    """The pulse has the area 0.01 sqrt(pi), and the loop makes x' = pulse - 2 x."""
    pulse = ode("p", "outputs.y = '1e3 * exp(-((t - 0.6) / 1e-5)^2)'")
    difference = ode("d", "inputs = { p = 0, y = 0 }", "outputs.u = 'p - y'")
    run = tandem.run(system(1, ["p.y -> d.p", "d.u -> m.u", "m.y -> d.y"], pulse, difference,
                            lag(tandem, "m", "co_simulation"), coupling_tolerance=1e-4))
    assert run.final("m.y") == approx(0.01 * math.sqrt(math.pi) * math.exp(-0.8), rel=1e-3)


@pytest.mark.parametrize("gain", [1e4, 1e6])
def test_a_loop_of_high_gain_around_a_co_simulation_fmu_follows_its_reference(tandem, gain):
    """y' = gain sin(5 t) - rate y, from 0."""
    controller = ode("c", "inputs.y = 0", f"outputs.u = '{gain} * (sin(5 * t) - y)'")
    run = tandem.run(system(1, ["c.u -> m.u", "m.y -> c.y"], controller,
                            lag(tandem, "m", "co_simulation")))
    rate = gain + 1
    for t, y in run.signal("m.y"):
        exact = rate * math.sin(5 * t) - 5 * math.cos(5 * t) + 5 * math.exp(-rate * t)
        assert y == approx(gain * exact / (rate**2 + 25), abs=1e-5)
    assert run.summary["coupling"][0]["steps"] < 1000


STEPPED_LAG = """
import math
import tandem

class Lag(tandem.Continuous):
    inputs, outputs, feeds_through, x = {"u": "real"}, {"y": "real"}, (), 0.0

    def advance(self, start, until):
        decay = math.expm1(-self.seconds(until - start) / 0.01)
        self.x += (self.x - self.input("u", start)) * decay
        return tandem.Stop(until)

    def read(self, ticks):
        return {"y": self.x}

tandem.run(Lag())
"""


def test_a_source_that_is_known_only_at_its_steps_is_followed_between_two_inputs(tandem):
    """Its input changes in each output step. The integral of y is that of u, less 0.01 y."""
    tandem.write("lag.py", STEPPED_LAG)
    tandem.write("u.csv", "time,u\n0,0\n" + "".join(f"{k / 100},{k % 2}\n" for k in range(5, 10)))
    run = tandem.run(system(0.1, ["s.u -> m.u", "m.y -> a.u"], integrator("a"), """
        [component.s]
        kind = "table"
        file = "u.csv"
        [component.m]
        kind = "process"
        command = ["/usr/bin/python3", "lag.py"]
        domain = "continuous"
        inputs.u = 0
        outputs.y = "real"
        """, output_step=0.01))
    assert run.final("a.x") == approx(0.03 - 0.01 * run.final("m.y"), rel=1e-5)
