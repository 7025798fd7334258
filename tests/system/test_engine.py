"""A program that steps a system through the engine gets what `tandem run` does."""
import subprocess

import pytest
from pytest import approx

from harness import BUILD, EXAMPLES, Result, TIME_LIMIT_S


@pytest.mark.parametrize("example, port, within", [
    ("thermostat", "room.temp", 1e-9), ("bouncing-ball", "ball.h", 1e-9),
    ("python-controller", "room.temp", 1e-9), ("pwm-converter", "buck.voltage", 1e-9),
    ("spice-buck", "buck.voltage", 1e-5)])
def test_steps_of_a_host_change_no_result(tandem, example, port, within):
    whole = tandem.run(EXAMPLES / example)
    out = tandem.folder / "stepped"
    done = subprocess.run([BUILD / "tests/stepper", EXAMPLES / example, out, "777", port],
                          capture_output=True, text=True, timeout=TIME_LIMIT_S)
    stepped = Result(done.returncode, done.stdout, done.stderr, out)
    assert stepped.status == 0, stepped
    assert float(done.stdout.split()[0]) == approx(whole.final(port), abs=within)
    for source in {row["source"] for row in whole.rows("events.csv")}:
        assert stepped.times(source) == approx(whole.times(source), abs=1e-8)
    for ours, theirs in zip(stepped.summary["verdicts"], whole.summary["verdicts"], strict=True):
        if theirs.get("margin_time") is not None:  # the host's steps add samples
            error = theirs["margin_error"] + within
            assert ours["margin"] == approx(theirs["margin"], abs=error)
            ours |= {key: theirs[key] for key in ("margin", "margin_time", "margin_error")}
        assert ours == theirs
    tandem.write("trace.jsonl", tandem("trace", out).stdout)
    assert tandem("monitor", "trace.jsonl").verdicts == whole.verdicts
    tandem("report", out)
