"""The Python package as a driver. The room is temp' = (10 + 20 heat - temp) / tau, from 20."""
import gc
import math
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest
from pytest import approx

import fmu_builder
from harness import BUILD, EXAMPLES

sys.path.insert(0, str(BUILD / "python"))
import tandem as package  # noqa: E402

ROOM = """
[system]
stop = 10
[component.room]
kind = "ode"
parameters.tau = 2.0
inputs.heat = 0.0
states.temp = 20.0
derivatives.temp = "(10 + 20 * heat - temp) / tau"
events.hot = "temp > 21"
events.cold = "temp < 15"
[properties]
mild = "A[] room.temp > 11"
"""


@pytest.fixture
def room(tandem):
    return tandem.write("system.toml", ROOM)


def test_a_result_has_arrays_events_and_verdicts(room):
    result = package.simulate(room, set={"room.tau": numpy.float64(3)}, stop="5 s")
    assert result["room.temp"] == approx(10 + 10 * numpy.exp(-result.time / 3), abs=1e-6)
    assert result.events == [(approx(3 * math.log(2)), "room.cold", 1)]
    assert result.verdicts["mild"] and result.status == "success"
    assert result.verdicts["mild"].margin == approx(10 * math.exp(-5 / 3) - 1, abs=1e-6)
    assert list(result.to_pandas().columns) == ["time", "room.temp"]
    page = result._repr_html_()
    assert page.startswith("<iframe sandbox") and "room.temp" in page and "<script" not in page
    folder = result.folder
    del result
    gc.collect()
    assert not folder.exists()


def test_a_violation_is_no_error_and_the_folder_is_that_of_the_command(tandem, room):
    result = package.simulate(room, out=tandem.folder / "mine")
    loaded = package.load(tandem.run(room, status=1).out)
    assert not result.verdicts["mild"] and result.verdicts["mild"].time == approx(2 * math.log(10))
    assert loaded.verdicts == result.verdicts and loaded.events == result.events
    assert (loaded["room.temp"] == result["room.temp"]).all()


def test_an_advance_ends_at_its_event_or_after_its_time(room):
    with package.Simulation(room) as sim:
        sim.set("room.heat", 1.0)
        assert sim.advance(10, until=["room.cold", "room.hot"]) == ["room.hot"]
        assert (sim.time, sim.get("room.temp")) == approx((2 * math.log(10 / 9), 21), abs=1e-7)
        start = sim.time
        sim.set("room.heat", 0)
        assert sim.advance(1, until="room.cold") == []
        assert (sim.time, sim.get("room.temp")) == approx((start + 1, 10 + 11 * math.exp(-0.5)))
        with pytest.raises(package.InputError, match="until it is closed"):
            sim.result
    assert sim.result.time[-1] == approx(start + 1) and sim.result.verdicts["mild"]


def test_steps_do_not_drift_and_end_at_the_stop_time(room):
    with package.Simulation(room, stop=2) as sim:
        for _ in range(60):
            sim.advance(1 / 60)
        assert sim.time == 1 and not sim.ended
        sim.advance(5)
        assert sim.time == 2 and sim.ended
        with pytest.raises(package.InputError, match="stop time"):
            sim.advance(1)


def test_errors_carry_the_commands_message(tandem, room):
    with pytest.raises(package.InputError) as refusal:
        package.simulate(room, set={"room.tua": 3})
    assert f"error: {refusal.value}\n" == tandem.run(room, "--set", "room.tua=3", status=2).stderr
    with package.Simulation(room) as sim:
        for wrong in (lambda: sim.get("room.tmp"), lambda: sim.set("room.temp", 1),
                      lambda: sim.advance(-1), lambda: sim.advance(1, until="room.temp"),
                      lambda: sim.set("room.heat", math.nan), lambda: sim.get("room.temp\0")):
            with pytest.raises(package.InputError):
                wrong()
        sim.advance(2)
        assert sim.get("room.temp") == approx(10 + 10 / math.e)
    with pytest.raises(package.RunError, match="room failed"):
        package.simulate(room, set={"room.derivatives.temp": "temp^2"})
    with pytest.raises(package.InputError, match="no results"):
        package.load(tandem.folder)


def test_an_fmu_is_stepped_as_it_is_and_its_warning_is_pythons(tandem):
    with pytest.warns(package.RunWarning, match="stop time"):
        sim = package.Simulation(fmu_builder.pack(tandem.folder / "m.fmu", "lag"), set={"tau": 0.5})
    sim.set("m.u", 2)
    sim.advance()
    assert sim.close()["m.y"][-1] == approx(2 - 2 * math.exp(-2), abs=1e-6)


def test_simulations_run_side_by_side_on_threads(room):
    def final(tau):
        return package.simulate(room, set={"room.tau": tau}, stop=1)["room.temp"][-1]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(final, range(1, 7))) == approx(
            [10 + 10 * math.exp(-1 / tau) for tau in range(1, 7)])


def test_a_signal_handler_can_end_a_long_call(room):
    def ring(*_):
        raise TimeoutError
    earlier = signal.signal(signal.SIGUSR2, ring)
    try:
        with pytest.raises(TimeoutError), package.Simulation(
                room, set={"room.derivatives.temp": "sin(1e5 * t)"}, stop=1e6, files=[]) as sim:
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGUSR2)).start()
            sim.advance()
    finally:
        signal.signal(signal.SIGUSR2, earlier)
    assert sim.result.status == "failed"


def test_verify_and_sweep_return_their_findings(room):
    verdicts = package.verify(EXAMPLES / "crossing")
    assert verdicts and all(verdicts.values())
    swept = package.sweep(room, {"room.tau": numpy.array([1.0, 20.0])}, measure="final(room.temp)")
    assert swept["final(room.temp)"] == approx(10 + 10 * numpy.exp(-10 / swept["room.tau"]))
    assert list(swept.to_pandas()["mild"]) == ["violated", "satisfied"]
    with pytest.raises(package.InputError, match="did you mean 'tau'"):
        package.sweep(room, {"room.tua": "1:2:2"})


def test_a_participant_needs_no_numpy():
    loaded = subprocess.check_output(
        [sys.executable, "-c", "import sys, tandem; print(*sys.modules)"],
        env={"PYTHONPATH": str(BUILD / "python")}, text=True)
    assert not {"numpy", "scipy", "pandas"} & set(loaded.split())
