"""libtandem, through the example in C and the participants of c_api/probe.cpp."""
import math
import re
import subprocess

import pytest

from harness import BUILD, EXAMPLES, ROOT

PROBE = BUILD / "tests" / "c_api_probe"
SAW = f"""
kind = "process"
command = ["{PROBE}", "sawtooth"]
domain = "continuous"
outputs = {{ level = "real", drop = "event" }}
"""


def counting(fault="none"):
    return f"""
[system]
stop = 1
connect = ["saw.drop -> counter.tick"]
[component.counter]
kind = "process"
command = ["{PROBE}", "{fault}"]
inputs = ["tick"]
outputs = {{ count = "int" }}
parameters = {{ delay = 0.025 }}
[component.saw]{SAW}"""


def test_the_plant_crosses_at_the_closed_form_times(tandem):
    result = tandem.run(EXAMPLES / "c-plant")
    cold = 2 * math.log(10 / 9)
    hot = cold + 0.05 + 2 * math.log((20 - 9 * math.exp(-0.025)) / 9)
    assert result.times("room.cold")[0] == pytest.approx(cold, abs=2e-12)
    assert result.times("room.hot")[0] == pytest.approx(hot, abs=1e-11)
    assert set(result.verdicts.values()) == {"satisfied"}


def test_a_pulled_plant_drives_a_controller_with_callbacks(tandem):
    result = tandem.run(counting())
    assert result.events("counter.count") == [(0.325, 1), (0.625, 2), (0.925, 3)]
    assert [level for time, level in result.signal("saw.level") if time == 0.6] == [0.3, 0]
    assert '"total": 3' in (result.out / "summary.json").read_text()


def test_two_plants_that_cannot_retreat_report_their_events_within_max_step(tandem):
    system = f"[system]\nstop = 1\noutput_step = 1\n[component.a]{SAW}[component.b]{SAW}"
    assert "max_step" in tandem.run(system, status=2).stderr
    result = tandem.run(system, "--set", "system.max_step=0.125")
    assert result.times("a.drop") == result.times("b.drop") == [0.375, 0.625, 1]


@pytest.mark.parametrize("fault, message", [
    ("throw", "out of coffee"),
    ("declare", "tandem_input: not allowed in TANDEM_STEP"),
    ("reach", "tandem_reach: not allowed in TANDEM_STEP"),
    ("past", "illegal step at IDiscrete.NextTimeGot"),
    ("next", "tandem_next: not allowed in a callback"),
    ("close", "tandem_close: not allowed in a callback"),
    ("handle", "tandem_set: this is not the handle of an output"),
])
def test_a_call_out_of_order_fails_the_run_by_name(tandem, fault, message):
    result = tandem.run(counting(fault), status=3)
    assert f"counter failed at t = 0.3 s: {message}" in result.stderr


def test_a_misspelt_parameter_is_bad_input(tandem):
    result = tandem.run(counting().replace("delay", "dealy"), status=2)
    assert "no parameter 'dealy'; did you mean 'delay'?" in result.stderr


@pytest.mark.parametrize("seed", range(8))
def test_calls_in_any_order_end_in_an_error_and_never_in_a_crash(tandem, seed):
    tandem.run(f"""
        system.stop = 1
        [component.monkey]
        kind = "process"
        command = ["sh", "-c", '"$0" monkey {seed}; echo $? > status', "{PROBE}"]
        domain = "{"continuous" if seed % 2 else "discrete"}"
        outputs = {{ y = "real" }}
    """, status=3)
    assert (tandem.folder / "status").read_text() == "0\n"


def test_the_library_exports_the_functions_of_its_header_and_nothing_else():
    header = (ROOT / "sdk/c/include/tandem/tandem.h").read_text()
    listed = subprocess.check_output(["nm", "-D", "--defined-only", BUILD / "lib/libtandem.so"])
    exported = set(re.findall(r" [^A] (\w+)", listed.decode())) - {"TANDEM_1"}
    assert exported == set(re.findall(r"^\w[\w *]* (tandem_\w+)\(", header, re.M))
