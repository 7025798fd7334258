"""`run --check-accuracy` estimates the true error, which closed forms give."""
import json
import math

import pytest
from pytest import approx

from fmu_builder import pack
from harness import EXAMPLES

DECAY = """
[system]
stop = 2
[component.p]
kind = "ode"
states = { x = 1.0 }
derivatives = { x = "-x" }
events.half = "x < 0.5"
"""
RC = "RC\nV1 in 0 0\nR1 in out 1\nC1 out 0 1\n.ic v(out)=1\n.tran 1 2 uic\n"


def check(tandem, system, *flags, status=0):
    result = tandem.run(system, "--check-accuracy", "--json", *flags, status=status)
    found = json.loads(result.stdout)["accuracy"]
    moves = {(part, move["name"]): move
             for part in ("signals", "events", "verdicts") for move in found[part]}
    return result, found, moves


def error_of(result, name, solution):
    return max(abs(value - solution(time)) for time, value in result.signal(name))


@pytest.mark.parametrize("keys", ["rtol = 1e-3", "rtol = 1e-6", "solver = 'qss1'\nquantum = 0.01",
                                  "solver = 'qss2'\nquantum = { x = 1e-3 }"])
def test_the_move_of_a_signal_and_of_an_event_is_near_their_error(tandem, keys):
    result, found, moves = check(tandem, DECAY + keys)
    error = error_of(result, "p.x", lambda t: math.exp(-t))
    assert error > 1e-8 and moves["signals", "p.x"]["moved"] == approx(error, rel=0.25)
    lateness = abs(result.times("p.half")[0] - math.log(2))
    assert moves["events", "p.half"]["moved"] == approx(lateness, rel=0.25)
    assert found["agrees"] and found["not_tightened"] == {}


def test_the_results_are_those_of_the_plain_run(tandem):
    plain, checked = (tandem.run(DECAY, *flags) for flags in ([], ["--check-accuracy"]))
    assert checked.stdout.startswith(plain.stdout) and checked.verdicts == plain.verdicts
    assert "  signal p.x moved by " in checked.stdout
    assert {path.name for path in checked.out.iterdir()} == {p.name for p in plain.out.iterdir()}
    for name in ("events.csv", "signals.csv"):
        assert checked.rows(name) == plain.rows(name)


def test_a_verdict_that_rests_on_the_error_is_not_confirmed(tandem):
    """x(2) is 0.135. In quanta of 0.2 it falls as 1/5 + 1/4 + 1/3 + 1/2 + 1, to 0.057."""
    system = DECAY + "solver = 'qss1'\nquantum = 0.2\n[properties]\nlow = 'E<> p.x < 0.1'"
    assert tandem.run(system).verdicts["low"] == "satisfied"
    result, found, moves = check(tandem, system, status=4)
    assert moves["verdicts", "low"]["tightened_outcome"] == "violated" and not found["agrees"]
    assert "does not confirm" in result.stderr


def test_an_event_that_only_the_error_causes_is_not_confirmed(tandem):
    system = DECAY + "solver = 'qss1'\nquantum = 0.2\nevents.low = 'x < 0.1'"
    result = tandem.run(system, "--check-accuracy", status=4)
    assert "event p.low: 1 in this run, 0 when tightened" in result.stdout


def test_a_sample_between_the_two_times_of_a_jump_is_left_out(tandem):
    """x passes exp(-1) at the sample at 1 s, give or take the error of each run."""
    for rtol in ("1e-4", "1e-5", "1e-6", "1e-7"):
        system = DECAY + f"rtol = {rtol}\noutputs.y = 'if(low, 100, 0)'\n" \
                         "outputs.low = 'x < exp(-1)'"
        _, _, moves = check(tandem, system)
        assert moves["signals", "p.y"]["moved"] == 0 and moves["events", "p.low"]["moved"] > 0


def test_a_circuit_is_tightened(tandem):
    tandem.write("rc.cir", RC)
    system = ("[system]\nstop = 2\noutput_step = 0.5\n[component.c]\nkind = 'spice'\n"
              "file = 'rc.cir'\nstep = 0.1\noutputs.v = 'v(out)'")
    result, found, moves = check(tandem, system)
    error = max(abs(value - math.exp(-time)) for time, value in result.signal("c.v")[1:])
    assert error > 1e-5 and moves["signals", "c.v"]["moved"] == approx(error, rel=0.25)


def test_a_switched_circuit_that_starts_from_rest_bears_tightening(tandem):
    _, found, moves = check(tandem, EXAMPLES / "spice-buck", "--stop", "0.2 ms")
    assert found["agrees"] and 0 < moves["signals", "buck.voltage"]["moved"] < 1e-3


def test_the_tolerances_of_a_circuit_replace_those_of_its_netlist(tandem):
    def run(options, keys):
        tandem.write("d.cir", "D\nV1 in 0 sin(0 5 1k)\nR1 in out 1k\nD1 out 0 d\n.model d d\n"
                     + options)
        return tandem.run("[system]\nstop = '1 ms'\n[component.c]\nkind = 'spice'\n"
                          f"file = 'd.cir'\noutputs.v = 'v(out)'\n{keys}").signal("c.v")

    loose, tight = ".options reltol=0.1\n", ".options reltol=1e-6\n"
    assert run(loose, "tolerances.reltol = 1e-6") == run(tight, "") != run(loose, "")


def test_an_fmu_is_tightened_as_far_as_its_mode_allows(tandem):
    pack(tandem.folder / "lag.fmu", "lag")
    system = ("[system]\nstop = 2\n[component.f]\nkind = 'fmu'\nfile = 'lag.fmu'\nrtol = 1e-3\n"
              "step = 0.5\ninputs.u = 1\n")
    result, found, moves = check(tandem, system)
    error = error_of(result, "f.y", lambda t: 1 - math.exp(-t))
    assert error > 1e-6 and moves["signals", "f.y"]["moved"] == approx(error, rel=0.25)
    assert found["not_tightened"] == {}
    _, found, _ = check(tandem, system + "mode = 'co_simulation'")
    assert "solver of its own" in found["not_tightened"]["f"]


def test_what_cannot_be_tightened_is_named(tandem):
    result = tandem.run(EXAMPLES / "python-plant", "--check-accuracy", "--stop", "1")
    assert "not fully tightened: " in result.stdout
    _, found, _ = check(tandem, DECAY + "rtol = 1e-13")
    assert found["not_tightened"] == {"p": "rtol is at its limit"}


def test_a_failed_run_keeps_its_status(tandem):
    _, found, _ = check(tandem, DECAY + "outputs.y = 'sqrt(x - 0.5)'", status=3)
    assert found["error"] == "the run did not reach its end" and not found["agrees"]


def test_a_tightened_run_that_fails_confirms_nothing(tandem):
    """x' = x reaches 7.3 just before 2 s, but not in quanta of 1."""
    system = DECAY.replace('"-x"', '"x"') + "solver = 'qss1'\nquantum = 1\n" \
                                            "outputs.y = 'sqrt(6 - x)'"
    result, found, _ = check(tandem, system, status=4)
    assert "the tightened run failed" in found["error"] and result.summary["status"] == "success"
