"""Kind `spice`, on the real libngspice. Expected values are closed forms, or come from an `ode`."""
import json
import math
import os
import random
import subprocess

import pytest
from pytest import approx

from harness import EXAMPLES, TANDEM
from time_source import source

RC = """
    RC low-pass
    .param r=1k
    Vin in 0 0
    R1 in out {r}
    C1 out 0 1u
    .end
    """


def system(tandem, netlist, keys, stop="5 ms", connect=(), rest=""):
    tandem.write("a circuit/net.cir", netlist)
    return tandem.write("system.toml", "\n".join([
        "[system]", f'stop = "{stop}"', f"connect = {list(connect)}", "[component.c]",
        'kind = "spice"', 'file = "a circuit/net.cir"', keys, rest]))


def test_the_buck_converter_agrees_with_its_equations(tandem):
    spice = tandem.run(EXAMPLES / "spice-buck")
    ode = tandem.run(EXAMPLES / "spice-buck" / "as-ode.toml")
    assert spice.verdicts["protected"] == spice.verdicts["trips"] == "satisfied"
    assert spice.times("buck.overcurrent") == approx(ode.times("buck.overcurrent"), abs=1e-10)
    assert spice.times("controller.gate") == approx(ode.times("controller.gate"), abs=1e-9)
    for name in ("buck.voltage", "buck.current"):
        expected = dict(ode.signal(name))
        shared = [(value, expected[time]) for time, value in spice.signal(name) if time in expected]
        assert len(shared) > 1000
        assert max(abs(a - b) for a, b in shared) < 1e-5


def test_a_step_of_an_input_charges_a_capacitor(tandem):
    result = tandem.run(system(tandem, RC, """
        inputs = { Vin = 0 }
        outputs = { out = "V(out)", drop = "v(in, out)", current = "i(vin)" }
        events.half = "out > 0.5"
        events.edge = "drop > 0.9"
        events.timed = "t >= 0.0012345"
        """, connect=["src.y -> c.Vin"], rest=source("t >= 0.001")), "--set", "c.r=500")
    for time, value in result.signal("c.out"):
        assert value == approx(1 - math.exp(-max(0, time - 1e-3) / 5e-4), abs=1e-5)
    assert result.times("c.half") == approx([1e-3 + 5e-4 * math.log(2)], abs=1e-8)
    assert result.times("c.edge") == [0.001]
    assert result.times("c.timed") == [0.0012345]
    assert result.final("c.current") == approx(-math.exp(-8) / 500, rel=1e-3)


def test_an_input_may_jump_toward_the_threshold_of_a_switch(tandem):
    levels = "if(t < 1e-3, 0, if(t < 2e-3, 0.45, if(t < 3e-3, 1, if(t < 4e-3, 0.55, 0))))"
    result = tandem.run(system(tandem, """
        Switched RC
        V1 top 0 1
        Vgate gate 0 0
        S1 top out gate 0 switch
        C1 out 0 1u
        .model switch sw vt=0.5 ron=1k roff=1e15
        .tran 1u 1 uic
        """, """
        inputs = { vgate = 0 }
        outputs = { out = "v(out)", gate = "v(gate)" }
        events.near = "gate > 0.44"
        """, connect=["src.y -> c.vgate"], rest=source(levels)), "--set", "system.max_step=50 us")
    assert result.times("c.near") == [0.001]
    for time, value in result.signal("c.out"):
        closed_for = min(max(time - 2e-3, 0), 2e-3)
        assert value == approx(1 - math.exp(-closed_for / 1e-3), abs=1e-5)


def test_a_capacitor_across_an_input_draws_no_current_after_a_jump(tandem):
    result = tandem.run(system(tandem, "Decoupled\nVin a 0 0\nC1 a 0 1u\nR1 a 0 1k", """
        inputs = { vin = 0 }
        outputs = { current = "i(vin)" }
        """, connect=["src.y -> c.vin"], rest=source("t >= 0.001")))
    later = [value for time, value in result.signal("c.current") if time > 0.001]
    assert later == approx([-1e-3] * 800, abs=1e-8)


def test_the_buck_converter_conforms(tandem):
    result = tandem("conform", "--system", EXAMPLES / "spice-buck", "--component", "buck")
    assert "passed random" in result.stdout


@pytest.mark.parametrize("tolerance", [1e-7, 1e-11])
def test_crossings_are_late_by_the_tolerance_at_most(tandem, tolerance):
    rng = random.Random(1)
    levels = [0.999] + [rng.uniform(0.01, 0.99) for _ in range(5)]
    result = tandem.run(system(tandem, "Sine\nV1 1 0 sin(0 1 1k)\nR1 1 0 1", "\n".join(
        [f"event_tolerance = {tolerance}", 'outputs = { y = "v(1)" }', "step = 5e-6"]
        + [f'events.e{i} = "y > {level}"' for i, level in enumerate(levels)])),
        "--set", "system.output_step=1")
    for i, level in enumerate(levels):
        times = result.times(f"c.e{i}")
        assert len(times) == 5
        for n, time in enumerate(times):
            exact = (math.asin(level) / (2 * math.pi) + n) / 1e3
            assert -1e-15 <= time - exact <= tolerance + 1e-12
    assert "warning" not in result.stderr


def test_a_crossing_early_on_the_edge_of_a_pulse_is_located(tandem):
    result = tandem.run(system(tandem, "Pulse\nV1 a 0 pulse(0 1 1m 1u 1u 1m 3m)\nR1 a 0 1", """
        outputs = { y = "v(a)" }
        events.up = "y > 0.02"
        """))
    assert result.times("c.up") == approx([1.00002e-3, 4.00002e-3], abs=5e-10)


def test_an_event_that_cannot_be_foreseen_reports_its_lateness(tandem):
    result = tandem.run(system(tandem, "Jump\nB1 a 0 v=u(time-1.0021m)\nR1 a 0 1", """
        outputs = { y = "v(a)" }
        events.up = "y > 0.5"
        """))
    assert 1.0021e-3 <= result.times("c.up")[0] <= 1.0071e-3
    assert "came without notice" in result.stderr


def test_another_plant_drives_a_current_source(tandem):
    result = tandem.run(system(tandem, "Integrator\nI1 0 a external\nC1 a 0 1m\n.tran 1u 1 uic",
                               'outputs = { y = "v(a)" }', connect=["src.y -> c.i1"],
                               rest=source("cos(1000 * x)")), "--set", "system.max_step=5 us")
    for time, value in result.signal("c.y"):
        assert value == approx(math.sin(1000 * time), abs=1e-4)


def test_an_ordinary_netlist_keeps_its_includes_and_loses_its_analyses(tandem):
    tandem.write("a circuit/parts.lib", ".subckt half a b\nR1 a mid 1k\nR2 mid b 1k\n.ends\n")
    path = system(tandem, """
        Divider
        .include parts.lib
        V1 top 0
        + DC 4 ; a comment
        X1 top 0 half
        .ac dec 10 1 1k
        .print tran v(top)
        .control
        quit
        .endc
        .end
        Notes after the end.
        """, 'outputs = { y = "v(x1.mid)" }')
    netlist = tandem.folder / "a circuit/net.cir"
    netlist.write_bytes(netlist.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert tandem.run(path).final("c.y") == approx(2)
    result = tandem.run(path, "--set", "c.outputs.y=v(x1.mdi)", status=None)
    assert result.status in (2, 3) and "did you mean 'x1.mid'" in result.stderr


@pytest.mark.parametrize("keys, words", [
    ('outputs = { y = "v(ot)" }', "did you mean 'out'"), ('outputs = { y = "out" }', "v(node)"),
    ('outputs = { y = "i(r1, 3)" }', "2 terminals"), ("inputs = { vim = 0 }", "did you mean 'vin'"),
    ("parameters = { rr = 1 }", "no such .param"), ("output = {}", "did you mean 'outputs'")])
def test_bad_settings_are_refused_with_their_line(tandem, keys, words):
    result = tandem("validate", system(tandem, RC, keys), status=2)
    assert "system.toml:7" in result.stderr and words in result.stderr


@pytest.mark.parametrize("card, words", [
    ("D1 a 0 nosuch", "nosuch"), (".include nowhere.lib", "nowhere.lib"), ("V2 a 0 2", "singular"),
    ("B1 b 0 v=v(b)+1-(time<1m)*(v(b)+1)\nR2 b 0 1", "stopped at")])
def test_what_ngspice_refuses_is_passed_on(tandem, card, words):
    result = tandem.run(system(tandem, f"Bad\nV1 a 0 1\n{card}", 'outputs = { y = "v(a)" }'),
                        status=None)
    assert result.status in (2, 3) and words in result.stderr


def test_a_missing_library_says_what_to_install(tandem):
    result = tandem.run(system(tandem, RC, 'outputs = { y = "v(out)" }'), status=None,
                        env={**os.environ, "TANDEM_NGSPICE": str(tandem.folder / "absent.so")})
    assert result.status in (2, 3) and "apt install libngspice0" in result.stderr


def test_memory_and_steps_stay_flat_over_many_stops(tandem):
    ladder = "\n".join(f"R{i} n{i} n{i + 1} 10\nC{i} n{i + 1} 0 10n" for i in range(50))

    def run(periods):
        path = system(tandem, f"Ladder\nVin n0 0 0\n{ladder}", """
            inputs = { vin = 0 }
            outputs = { y = "v(n50)" }
            step = "1 us"
            """, stop=f"{100 * periods} us", connect=["square.y -> c.vin"], rest="""
            [component.square]
            kind = "sampled"
            period = "100 us"
            states = { high = 1.0 }
            outputs = { y = "high" }
            next = { high = "1 - high" }
            """)
        out = tandem.folder / f"out-{periods}"
        process = subprocess.Popen([TANDEM, "run", path, "--out", out,
                                    "--set", "system.output_step=100 us"])
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        summary = json.loads((out / "summary.json").read_text())
        return usage.ru_maxrss, summary["components"]["c"]["statistics"]["steps"] / periods

    (short_kib, short_steps), (long_kib, long_steps) = run(100), run(1000)
    assert long_steps == approx(short_steps, rel=0.05)
    assert long_kib < short_kib + 8 * 1024  # every point of the long run would take over 40 MiB


@pytest.mark.parametrize("cards", [
    "", ".tran 1u 1", "A1 a b inv\n.model inv d_inverter\n.tran 1u 1"])
def test_a_circuit_that_pauses_after_each_step_still_lengthens_its_steps(tandem, cards):
    result = tandem.run(system(tandem, f"RC\nVin in 0 0\nR1 in out 1k\nC1 out 0 1u\n{cards}", """
        inputs.vin = 0
        outputs.y = "v(out)"
        """, stop="1 ms", connect=["c.y -> relay.y", "relay.on -> c.vin"], rest="""
        [component.relay]
        kind = "ode"
        inputs.y = 0
        outputs.on = "y < 2"
        """))
    assert result.final("c.y") == approx(1 - math.exp(-1), abs=1e-5)
    assert result.summary["components"]["c"]["statistics"]["steps"] < 4000


def test_a_fast_node_follows_the_corners_of_an_input(tandem):
    width = 3e-4
    result = tandem.run(system(tandem, "RC\nVin in 0 0\nR1 in out 1\nC1 out 0 2u", """
        inputs.vin = 0
        outputs.y = "v(out)"
        """, stop="1 s", connect=["src.y -> c.vin", "c.y -> meter.u"], rest="""
        [component.meter]
        kind = "ode"
        inputs.u = 0
        states.energy = 0
        derivatives.energy = "u^2"
        """ + source(f"300 * max(0, 1 - abs(t - 0.677) / {width})")))
    # The lag takes tau^2 times the integral of the squared slope, to second order.
    exact = 300**2 * (2 * width / 3 - 2e-6**2 * 2 / width)
    assert result.final("meter.energy") == approx(exact, rel=3e-4)
