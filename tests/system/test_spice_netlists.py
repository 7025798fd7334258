"""A netlist means what it means in ngspice. Expected values are closed forms, from its manual."""
import math

import pytest
from pytest import approx

from time_source import source

DIVIDER = ".param top=1k\nV1 a 0 4\nR1 a y {top}\nR2 y 0 1k\n"


def run(tandem, cards, keys="", stop=1e-3, head="", **files):
    for name, text in files.items():
        tandem.write(f"{name}.inc", text)
    tandem.write("net.cir", "Title\n" + cards)
    return tandem.run(f'[system]\nstop = {stop}\n{head}\n[component.c]\nkind = "spice"\n'
                      f'file = "net.cir"\noutputs.y = "v(y)"\n{keys}')


def steps(result):
    return result.summary["components"]["c"]["statistics"]["steps"]


@pytest.mark.parametrize("analysis", [
    ".tran 0.4m 1", ".param h=0.2m\n.tran {2*h} 1 0.5 1u", ".include tran.inc", ".lib lib.inc slow",
    ".if (1 > 0)\n.tran 0.4m 1\n.else\n.tran 1u 1\n.endif", ".end\n.tran 0.4m 1",
    ".tran 1u 1\n.control\nlet h = 0.4m\nop\ntran $&h 1\ntran 1u 1\n.endc", "*# tran 0.4m 1"])
def test_a_default_edge_is_the_step_of_the_analysis_wherever_that_is(tandem, analysis):
    cards = ["V1 y 0 pulse(0 1 0.1m 0)", analysis]
    result = run(tandem, "\n".join(cards if ".end\n" in analysis else reversed(cards)),
                 "step = 2e-5", tran=".tran 0.4m 1\n",
                 lib=".lib fast\n.tran 1n 1\n.endl\n.lib slow\n.tran 0.4m 1\n.endl\n")
    for time, value in result.signal("c.y"):
        assert value == approx(min(1, max(0, time - 1e-4) / 4e-4), abs=1e-6)
    assert "warning" not in result.stderr


def test_a_pulse_with_zero_edges_keeps_its_duty(tandem):
    result = run(tandem, "V1 a 0 pulse(0 10 0 0 0 2u 10u)\nR1 a y 1k\nC1 y 0 100n\n"
                 ".tran 1n 2m 0 1u", stop=2e-3)
    assert result.final("c.y") == approx(10 * math.expm1(0.02001) / math.expm1(0.1), abs=1e-3)


@pytest.mark.parametrize("stop", [0.4e-3, 1e-3, 2.5e-3])
def test_default_frequencies_come_from_the_stop_time_of_the_netlist(tandem, stop):
    result = run(tandem, """.subckt wave p\nI1 0 p sin(0 {1/3})\nR1 p 0 3\n.ends\nX1 y wave
        V2 fm 0 sffm(0 1 0 2)\nV3 step 0 pulse(0 1)\n.tran 1u 1m""",
                 'outputs.fm = "v(fm)"\noutputs.step = "v(step)"', stop=stop)
    for (time, y), (_, fm) in zip(result.signal("c.y"), result.signal("c.fm")):
        phase = 2000 * math.pi * time
        assert (y, fm) == approx((math.sin(phase), math.sin(phase + 2 * math.sin(phase))), abs=1e-5)
    assert {value for time, value in result.signal("c.step") if time > 2e-6} == {1}


def test_a_default_with_no_analysis_to_take_it_from_is_warned_of(tandem):
    assert "'v1' leaves a time or frequency to .tran" in run(tandem, "V1 y 0 pulse(0 1)").stderr


@pytest.mark.parametrize("card, step", [
    ("2u 1", 2e-6), ("1n 1 0 4u", 4e-6), ("1m 1m 0.75m", 5e-6), ("0.1m 1 0 1u uic", 1e-6)])
def test_the_longest_step_follows_the_rule_of_ngspice(tandem, card, step):
    result = run(tandem, f"{DIVIDER}.tran {card}", head="output_step = 1")
    assert 0 <= steps(result) - 1e-3 / step < 50 and result.signal("c.y")[0] == (0, approx(2))


@pytest.mark.parametrize("cards", [
    ".ac dec 10 1 1k\n.op\n.dc V1 0 1 0.1\n.save v(a)\n", ".tran 1u 5u\n.print tran v(a)\n.end\n",
    ".control\nshell touch ran\nac dec 10 1 1k\nwrite ran\nquit\n.endc\n*# shell touch ran\n",
    ".options interp autostop\n.meas tran first when v(a)=1\n.title Another\n"])
@pytest.mark.parametrize("inclusion", [".include more.inc", ".lib lib.inc all"])
def test_what_an_included_file_asks_for_does_not_disturb_the_run(tandem, cards, inclusion):
    result = run(tandem, f"V1 a 0 sin(0 10 125) ac 1\nR1 a y 1k\nR2 y 0 1k\n{inclusion}\n"
                 ".tran 10u 2m", stop=2e-3, more=cards, lib=f".lib all\n{cards}.endl\n")
    assert result.final("c.y") == approx(5) and not (tandem.folder / "ran").exists()


@pytest.mark.parametrize("commands, keys, expected", [
    ("let r = 3k\nalter r1 = r\nrun\nalter r1 = 7k\nrun", "", 1),
    ("alter v1 = 9\nalterparam top = 3k\nreset\nalter r2 = 9k", "", 3),
    ("alterparam top = 3k\nreset\ntran 1u 1m", "parameters.top = 7000", 0.5),
    ("alter v1 = 9\nrun", "inputs.v1 = 6", 3), ("alter v1 = 9\nquit", "", 2)])
def test_commands_before_the_analysis_change_the_circuit(tandem, commands, keys, expected):
    result = run(tandem, DIVIDER + ".tran 1u 1m\n.include script.inc", keys,
                 script=f".control\n{commands}\n.endc\n")
    assert result.final("c.y") == approx(expected) and "warning" not in result.stderr


@pytest.mark.parametrize("cards, words", [
    (".control\nforeach r 2k 3k\nalter r1 $r\ntran 1u 1m\nend\n.endc", "net.cir:8: 'alter r1 $r'"),
    (".control\nalter r1 = `touch ran`\ntran 1u 1m\n.endc", "net.cir:7: "),
    (".end\nR3 y 0 1", "net.cir:7: this text after .end")])
def test_what_is_left_out_of_the_circuit_is_warned_of(tandem, cards, words):
    result = run(tandem, DIVIDER + cards)
    assert result.final("c.y") == approx(2) and words in result.stderr
    assert not (tandem.folder / "ran").exists()


def test_random_parameters_follow_the_seed_of_the_system(tandem):
    first, again, other = (run(tandem, "V1 y 0 {agauss(0, 1, 1)}\n.tran 0.1m 1m",
                               head=f"seed = {seed}").final("c.y") for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("stop", [2, 2000])
def test_a_long_run_follows_a_short_pulse_as_a_short_run_does(tandem, stop):
    width, tau = 2.8e-5, 0.186
    result = run(tandem, f"Vu a 0 0\nR1 a y 1\nC1 y 0 {tau}", "inputs.vu = 0\n" + source(
        f"exp(-((t - 1.3227) / {width})^2) / {width}"), stop=stop,
        head='connect = ["src.y -> c.vu"]\noutput_step = 2')
    peak = math.sqrt(math.pi) / tau
    assert dict(result.signal("c.y"))[2] == approx(peak * math.exp(-0.6773 / tau), rel=5e-4)
