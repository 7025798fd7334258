"""Exported FMUs, loaded as an importer loads them. Expected values are closed forms."""
import ctypes
import math
import os
import sys
import xml.etree.ElementTree as Xml
import zipfile
from ctypes import POINTER, byref, c_bool, c_char_p, c_double, c_int, c_size_t, c_uint, c_void_p

import pytest
from pytest import approx

import fmu_builder
import strict_fmu
from harness import EXAMPLES

OK, WARNING, ERROR = 0, 1, 3
TANK = """
    [system]
    stop = 2
    connect = ["tank.full -> alarm.full"]
    [component.tank]
    kind = "ode"
    parameters = { tau = 1.0 }
    inputs = { u = 0.0 }
    states = { x = 0.0 }
    derivatives = { x = "(u - x) / tau" }
    events.full = "x > 0.5"
    [component.alarm]
    kind = "devs"
    inputs = ["full", "test"]
    outputs = ["ring"]
    initial = "idle"
    states = { idle = "inf", armed = "50 ms" }
    external = [{ from = "idle", on = "full", to = "armed" },
                { from = "idle", on = "test", to = "armed" }]
    internal = [{ from = "armed", to = "idle", emit = { ring = 1 } }]
    [properties]
    low = "A[] tank.x < 0.8"
    """
# The thermostat cools from 20 to 19 degrees, and its relay closes 50 ms later.
FIRST_COLD = 2 * math.log(10 / 9)


def exported(tandem, system=TANK, *flags):
    if isinstance(system, str):
        system = tandem.write("my model/system.toml", system)
    assert "needs Tandem" in tandem("export", system, "-o", "sys.fmu", *flags).stderr
    return tandem.folder / "sys.fmu"


class Instance:
    """An FMI 3.0 instance in initialization mode; `handle` is None if there is none."""

    def __init__(self, fmu, start=0.0, stop=None, early=False, token=None):
        folder = fmu.with_name(f"unpacked {id(self)}")
        zipfile.ZipFile(fmu).extractall(folder)
        root = Xml.parse(folder / "modelDescription.xml").getroot()
        self.references = {node.get("name"): int(node.get("valueReference"))
                           for node in root.find("ModelVariables")}
        self.library = ctypes.CDLL(str(next(folder.glob("binaries/*/*.so"))))
        self.library.fmi3InstantiateCoSimulation.restype = POINTER(c_int)
        self.log = ""
        self.callback = ctypes.CFUNCTYPE(None, c_void_p, c_int, c_char_p, c_char_p)(self.take_log)
        self.time = start
        self.handle = self.library.fmi3InstantiateCoSimulation(
            b"test", (token or root.get("instantiationToken")).encode(),
            f"{folder}/resources/".encode(), False, False, False, early, None, c_size_t(0), None,
            self.callback, None) or None
        if self.handle:
            assert self.call("EnterInitializationMode", False, c_double(0), c_double(start),
                             stop is not None, c_double(stop or 0)) == OK

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.call("FreeInstance")

    def take_log(self, _environment, _status, _category, message):
        self.log += message.decode() + "\n"

    def call(self, function, *arguments):
        return getattr(self.library, "fmi3" + function)(self.handle, *arguments)

    def access(self, function, name, value):
        return self.call(function, byref(c_uint(self.references[name])), c_size_t(1), byref(value),
                         c_size_t(1))

    def set(self, name, value):
        return self.access("SetFloat64", name, c_double(value))

    def get(self, name):
        value = c_double()
        assert self.access("GetFloat64", name, value) <= WARNING, self.log
        return value.value

    def initialize(self, **values):
        for name, value in values.items():
            assert self.set(name.replace("_", "."), value) == OK
        assert self.call("ExitInitializationMode") == OK, self.log

    def step_to(self, time):
        event, self.ended, self.early, reached = c_bool(), c_bool(), c_bool(), c_double()
        status = self.call("DoStep", c_double(self.time), c_double(time - self.time), True,
                           byref(event), byref(self.ended), byref(self.early), byref(reached))
        self.time = reached.value if status <= WARNING else self.time
        return status


def test_steps_return_early_at_events_and_count_them(tandem):
    with Instance(exported(tandem), start=10, stop=13, early=True) as fmu:
        fmu.initialize(tank_u=1, tank_tau=2)
        seen = []
        while fmu.time < 13:
            assert fmu.step_to(13) == OK
            seen.append((fmu.time, bool(fmu.early), fmu.get("tank.full"), fmu.get("alarm.ring")))
        full = 10 + 2 * math.log(2)
        assert seen == [(approx(full, abs=1e-6), True, 1, 0),
                        (approx(full + 0.05, abs=1e-6), True, 1, 1), (13, False, 1, 1)]
        assert fmu.get("tank.x") == approx(1 - math.exp(-1.5), abs=1e-6)


def test_inputs_take_effect_at_their_step_and_a_violation_is_logged(tandem):
    with Instance(exported(tandem)) as fmu:
        fmu.initialize()
        assert fmu.step_to(0.1) == fmu.set("alarm.test", 7) == fmu.set("tank.u", 1) == OK
        assert fmu.step_to(0.149) == OK and fmu.get("alarm.ring") == 0
        assert fmu.step_to(0.15) == OK and fmu.get("alarm.ring") == 1
        assert fmu.step_to(2) <= WARNING
        assert (fmu.get("tank.x"), fmu.get("alarm.ring")) == (approx(1 - math.exp(-1.9)), 2)
        assert fmu.call("Terminate") <= WARNING and fmu.log.count("property low is violated") == 1
        assert fmu.call("Reset") == OK
        fmu.time = 0
        fmu.initialize(tank_u=0.2)
        assert fmu.step_to(1) == OK and fmu.get("tank.x") == approx(0.2 - 0.2 / math.e)


def test_wrong_calls_are_errors_that_say_why(tandem):
    path = exported(tandem)
    assert "not that of this FMU" in Instance(path, token="other").log
    with Instance(path) as fmu:
        fmu.initialize()
        assert fmu.set("tank.tau", 3) == fmu.set("tank.x", 3) == fmu.step_to(2.5) == ERROR
        assert fmu.call("GetFMUState", byref(c_void_p())) == ERROR
        assert all(words in fmu.log for words in ("cannot change", "parameter stop", "GetFMUState"))
        assert fmu.step_to(2) == OK


def test_an_fmu_says_that_it_needs_tandem(tandem, monkeypatch):
    path = exported(tandem)
    monkeypatch.setenv("TANDEM_PREFIX", str(tandem.folder))
    fmu = Instance(path)
    assert fmu.handle is None and "this FMU needs Tandem" in fmu.log


def test_the_first_sample_and_initial_equations_see_the_importers_inputs(tandem):
    strict_fmu.pack(tandem.folder / "my model/strict.fmu")
    with Instance(exported(tandem, """
            system.stop = 1
            component.lag = { kind = "fmu", file = "strict.fmu", steady = true }
            [component.hold]
            kind = "sampled"
            period = 1
            inputs = { u = 0.0 }
            outputs = { y = "2 * u" }
            """)) as fmu:
        assert fmu.get("lag.y") == 0
        fmu.initialize(lag_u=5, hold_u=3)
        assert fmu.step_to(0.5) == OK
        assert (fmu.get("lag.y"), fmu.get("hold.y")) == (5, 6)


@pytest.mark.parametrize("version", ["fmi2", "fmi3"])
def test_a_systemc_controller_with_its_plant_runs_as_an_fmu(tandem, version):
    path = exported(tandem, EXAMPLES / "thermostat", "--format", version)
    scratch = tandem.folder / "té 100%41"
    scratch.mkdir()
    result = tandem.run(path, "--stop", "1", env={**os.environ, "TMPDIR": str(scratch)})
    closes = [time for time, value in result.events("sys.relay.heat") if value]
    assert closes[0] == (approx(FIRST_COLD + 0.05, abs=1e-6) if version == "fmi3" else 0.27)
    low = 10 + 9 * math.exp(-0.025)
    assert dict(result.signal("sys.room.temp"))[0.5] == approx(
        30 - (30 - low) * math.exp((FIRST_COLD + 0.05 - 0.5) / 2), abs=1e-6)
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("version", ["fmi2", "fmi3"])
@pytest.mark.parametrize("key, status, words", [
    ("end_at", 0, "sys: the FMU asked to end the simulation at 2 s"), ("crash_at", 3, "SIGSEGV")])
def test_the_end_or_crash_of_a_component_reaches_the_importer(tandem, version, key, status, words):
    inner = fmu_builder.pack(tandem.folder / "inner.fmu", "ticker")
    path = exported(tandem, inner, "--format", version, "--set", f"{key}=2",
                    "--set", "mode=co_simulation")
    assert words in tandem.run(path, "--stop", "5", status=status).stderr


def test_an_fmu_that_the_system_uses_is_not_overwritten(tandem):
    path = strict_fmu.pack(tandem.folder / "m.fmu")
    before = path.read_bytes()
    tandem.write("system.toml", 'system.stop = 1\ncomponent.m = { kind = "fmu", file = "m.fmu" }')
    assert "choose another -o" in tandem("export", ".", "-o", "m.fmu", status=2).stderr
    assert path.read_bytes() == before


def test_a_program_of_the_system_stays_executable(tandem):
    tandem.write("my model/start", f"""
        #!{sys.executable}
        open({str(tandem.folder / "started")!r}, "w")
        """).chmod(0o755)
    with Instance(exported(tandem, """
            system.stop = 1
            component.p = { kind = "process", command = ["./start"], outputs = { y = "real" } }
            """)) as fmu:
        assert fmu.call("ExitInitializationMode") == ERROR and "exited" in fmu.log
    assert (tandem.folder / "started").exists()


@pytest.mark.parametrize("version", ["fmi2", "fmi3"])
def test_fmpy_validates_and_runs_it(tandem, version):
    fmpy = pytest.importorskip("fmpy", reason="FMPy is not installed; Debian does not have it")
    from fmpy.validation import validate_fmu
    path = str(exported(tandem, TANK, "--format", version))
    assert validate_fmu(path) == []
    result = fmpy.simulate_fmu(path, start_values={"tank.u": 1, "tank.tau": 2},
                               output_interval=0.25, early_return_allowed=version == "fmi3")
    for t, x in zip(result["time"], result["tank.x"]):
        assert x == approx(1 - math.exp(-t / 2), abs=1e-6)
    first = result["time"][result["tank.full"] > 0][0]
    assert first == approx(2 * math.log(2) if version == "fmi3" else 1.5, abs=1e-6)
    controller = str(exported(tandem, EXAMPLES / "thermostat", "--format", version))
    temperatures = fmpy.simulate_fmu(controller)["room.temp"]
    assert min(temperatures) == approx(10 + 9 * math.exp(-0.025), abs=0.05)
