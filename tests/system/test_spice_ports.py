"""Currents and digital nodes as ports of a circuit. Expected values are closed forms."""
import math
import random

import pytest
from pytest import approx

from harness import EXAMPLES


def system(tandem, cards, keys, stop=1e-3, head=""):
    tandem.write("net.cir", "Title\n" + cards)
    return (f'[system]\nstop = {stop}\n{head}\n[component.c]\nkind = "spice"\nfile = "net.cir"\n'
            + keys)


def currents(*elements):
    return "".join(f'outputs.i{k} = "i({element})"\n' for k, element in enumerate(elements))


PARTS = """R1 a 0 2
    C1 a 0 1m
    G1 a 0 a 0 3
    B1 a 0 i=abs(-v(a))^2
    I1 a 0 4
    S1 a 0 a 0 closed
    D1 a 0 junction
    .model closed sw vt=-5 ron=0.25
    .model junction d is=1u n=4 cjo=1m m=0
    """


@pytest.mark.parametrize("place, prefix", [
    (PARTS, ""), (".include parts.inc\n", ""),
    (".subckt inner a\n.include parts.inc\n.ends\n.subckt outer a\nX2 a inner\n.ends\nX1 a outer\n",
     "x1.x2.")], ids=["own", "included", "nested"])
def test_each_element_has_its_current(tandem, place, prefix):
    tandem.write("parts.inc", PARTS)
    names = [prefix + name for name in ("R1", "R1, 2", "C1", "G1", "B1", "I1", "S1", "D1")]
    result = tandem.run(system(
        tandem, f"V1 a 0 pwl(0 0 1m 1)\n{place}.temp 127\n.options tnom=127 reltol=1e-6\n"
        ".tran 1u 2m", currents(*names), stop=5e-4))
    junction = 1e-6 * math.expm1(0.5 / (4 * 8.61733e-5 * 400.15))
    found = [result.final(f"c.i{k}") for k in range(8)]
    assert found[:7] == approx([0.25, -0.25, 1, 1.5, 0.25, 4, 2], rel=1e-5)
    assert found[7] - 1 == approx(junction, rel=1e-3)


def test_the_terminals_of_transistors_and_subcircuits(tandem):
    result = tandem.run(system(tandem, """V1 top 0 5\nIb 0 base 10u
        Q1 top base
        * the emitter:
        + 0 npn 2
        X1 top top 0 stage params: w=2
        .subckt stage drain gate source params: w=1
        M1 drain gate source source nmos w={w} l=1
        .ends
        .model npn npn bf=50\n.model nmos nmos kp=1m vto=1\n.tran 0.1m 1m""", currents(
        "Q1, c", "Q1, b", "Q1, E", "X1, 1", "X1, 3", "x1.m1, d", "x1.m1, g")))
    assert [result.final(f"c.i{k}") for k in range(7)] == approx(
        [5e-4, 1e-5, -5.1e-4, 0.016, -0.016, 0.016, 0], rel=1e-3, abs=1e-9)


@pytest.mark.parametrize("cards, name", [
    ("C1 y 0 1u", "C1"), (".subckt s p\nC1 p 0 1u\n.ends\nX1 y s", "x1.c1")])
def test_a_measured_capacitor_keeps_its_initial_voltage(tandem, cards, name):
    result = tandem.run(system(tandem, f"{cards}\nR1 y 0 1k\n.ic v(y)=2\n.tran 1u 1m uic",
                               currents(name, name)))
    assert [result.final("c.i0"), result.final("c.i1")] == approx([-2e-3 / math.e] * 2, rel=1e-5)


def test_a_current_deep_in_a_library_leaves_the_circuit_as_it_is(tandem):
    tandem.write("models/parts.lib", """
        .lib unused\n.include leak.inc\n.endl
        .lib used
        .subckt switch top gate\n  M1 top gate 0\n  + power\n.include leak.inc\n.ends
        .subckt stage top gate\nR1 top mid 10\nX1 mid gate switch\n.ends
        .model power vdmos vto=1 kp=0.1
        .endl
        """)
    tandem.write("models/leak.inc", "R9 top 0 r='100 + 0 * v(top)'\n")
    points = " ".join(f"{k}u {k / 200}" for k in range(1001))
    result = tandem.run(system(
        tandem, f"V1 a 0 pwl({points})\nV2 g 0 2\n.lib models/parts.lib used\nX1 a g stage\n"
        "X2 a 0 stage\n.tran 1u 1m", currents("x1.x1.m1, d", "x1.x1.r9", "x1.x1", "r.x2.r1")))
    leak = (5 - 10 * 0.05) / 110
    assert [result.final(f"c.i{k}") for k in range(4)] == approx(
        [0.05, leak, 0.05 + leak, 5 / 110], rel=1e-3)
    assert "truncated" not in result.stderr


def test_the_counter_conforms(tandem):
    result = tandem("conform", "--system", EXAMPLES / "spice-counter", "--component", "counter")
    assert "passed random" in result.stdout


def test_a_counter_counts_the_edges_of_its_input(tandem):
    result = tandem.run(EXAMPLES / "spice-counter")
    assert set(result.verdicts.values()) == {"satisfied"} and "warning" not in result.stderr
    # A flip-flop takes its clock delay of 20 ns, and the default rise or fall delay of 1 ns.
    for bit, first, count in [(0, 50e-6, 10), (1, 150e-6, 5)]:
        times, values = zip(*result.events(f"counter.q{bit}"))
        assert times == approx([first + 100e-6 * 2**bit * k + 21e-9 * (bit + 1)
                                for k in range(count)], abs=1e-11)
        assert values == (1, 0) * (count // 2) + (1,) * (count % 2)


@pytest.mark.parametrize("seed", range(4))
def test_a_digital_output_changes_on_time_also_at_an_output_time(tandem, seed):
    rng = random.Random(seed)
    half, glitch = 1e-5 if seed % 2 else rng.randrange(5000, 20000) * 1e-9, 2e-9
    result = tandem.run(system(tandem, f"""
        A1 [enable clock] clock slow
        X1 clock edge
        .subckt edge in\nA1 in late quick\nA2 [in late] pulse gate\n.ends
        .model slow d_nand(rise_delay={half} fall_delay={half})
        .model quick d_inverter(rise_delay={glitch} fall_delay={glitch})
        .model gate d_and
        .tran 100u 1m {"uic" * (seed > 1)}""", """
        inputs.enable = false
        outputs = { clock = "d(clock)", pulse = "d(x1.pulse)" }
        events.rise = "clock"
        event_tolerance = 1e-11
        [component.start]
        kind = "sampled"\nperiod = 1\noutputs.on = "true"
        """, stop=9.99e-4, head='output_step = 1e-5\nconnect = ["start.on -> c.enable"]'))
    edges = [half * k for k in range(1, int(9.99e-4 / half) + 1)]
    assert [time for time in result.times("c.clock") if time > 0] == approx(edges, abs=5e-12)
    assert result.times("c.rise") == approx([0] + edges[1::2], abs=5e-12)
    assert result.times("c.pulse") == approx(
        [edge + 1e-9 + late for edge in edges[1::2] for late in (0, glitch)], abs=5e-12)
    assert "warning" not in result.stderr


def test_edges_on_round_times_are_not_seen_a_step_late(tandem):
    tandem.write("edges.txt", "".join(f"{k}e-5 {k % 2}s\n" for k in range(100)))
    result = tandem.run(system(
        tandem, 'A1 [q] edges\n.model edges d_source(input_file="edges.txt")\n.tran 100u 1m',
        'outputs.q = "d(q)"', head="output_step = 1e-5"))
    assert result.times("c.q") == approx([k * 1e-5 for k in range(1, 100)], abs=1e-12)


def test_an_unknown_level_keeps_the_last_one_and_is_warned_of(tandem):
    result = tandem.run(system(tandem, """V1 a 0 pwl(0 1 1m 0)\nA1 [a] [q] adc
        .model adc adc_bridge(in_low=0.2 in_high=0.8)\n.tran 1u 1m""", 'outputs.q = "d(q)"'))
    assert result.events("c.q") == [(0, 1), (approx(0.8e-3, abs=1.1e-6), 0)]
    assert result.stderr.count("'q' is unknown") == 1


@pytest.mark.parametrize("keys, words", [
    (currents("Q1"), "name one of the 3 terminals"), (currents("Q1, s"), "letter of 'cbe'"),
    (currents("A1"), "0 V source"), (currents("x1.r2"), "subcircuit has no element 'r2'"),
    ('outputs.y = "d(a)"', "no digital node 'a'"), ('outputs.y = "v(q)"', "write d(node)"),
    ('outputs.y = "d(q, a)"', "d(digital node)"),
    ('inputs.a = true\noutputs.y = "v(a)"', "no digital node 'a'"),
    ('inputs.q = 0\noutputs.y = "v(a)"', "true or false")])
def test_a_port_that_the_circuit_lacks_is_refused_with_its_line(tandem, keys, words):
    result = tandem.run(system(tandem, """V1 a 0 1\nQ1 a 0 0 npn\nA1 [a] [q] adc\nX1 a s
        .subckt s p\nR1 p 0 1\n.ends\n.model npn npn\n.model adc adc_bridge""", keys), status=None)
    assert result.status in (2, 3) and "system.toml:7" in result.stderr and words in result.stderr
