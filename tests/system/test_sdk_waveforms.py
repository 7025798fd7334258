"""Participants in Python and C give and take waveforms, and `tandem conform` tests that.

The pulse is a triangle of height 1 that lasts a thousandth of the run, between two output rows.
"""
import json
import math
import sys
from pathlib import Path

import pytest

from fmu_builder import pack
from harness import BUILD
from test_conform import marks, passed

PYTHON_PLANT = Path(__file__).with_name("pulse_plant.py")
C_PLANT = BUILD / "tests" / "c_api_waveforms"
BOTH = {"takes-waveforms", "gives-waveforms"}
START, WIDTH = 0.4, 1e-3
AREA = WIDTH / 2
TABLE = "time,y\n0,0\n0.4,0\n0.4005,1\n0.401,0\n1,0\n"
SCIPY_PLANT = """
import tandem
from tandem.ivp import IvpPlant

class Pulse(IvpPlant):
    inputs, outputs = {"u": "real"}, {"pulse": "real", "area": "real"}
    states, feeds_through = {"area": 0.0}, ()

    def derivatives(self, t, x, u):
        return {"area": u["u"]}

    def observe(self, t, x, u):
        return {"pulse": max(0, 1 - abs(t - 0.4005) * 2000)}

tandem.run(Pulse())
"""
PLANTS = ["python", "c", "scipy"]


def command(tandem, plant):
    return {"python": [sys.executable, PYTHON_PLANT], "c": [C_PLANT],
            "irreversible c": [C_PLANT, "irreversible"],
            "scipy": [sys.executable, tandem.write("scipy_plant.py", SCIPY_PLANT)]}[plant]


def system(program, connect, others):
    return f"""
[system]
stop = 1
output_step = 0.25
connect = {json.dumps(connect)}
[component.p]
kind = "process"
command = {json.dumps([str(word) for word in program])}
domain = "continuous"
inputs = {{ u = 0.0 }}
outputs = {{ pulse = "real", area = "real" }}
{others}
"""


def ode(rate, outputs='"x"', inputs="u = 0.0"):
    return (f'[component.o]\nkind = "ode"\ninputs = {{ {inputs} }}\nstates.x = 0.0\n'
            f'derivatives.x = "{rate}"\noutputs.y = {outputs}\n')


def coupled(tandem, *parts):
    return tandem.run(system(*parts))


@pytest.mark.parametrize("plant", [*PLANTS, "irreversible c"])
def test_a_given_pulse_reaches_an_integrator(tandem, plant):
    result = coupled(tandem, command(tandem, plant), ["p.pulse -> o.u"], ode("u"))
    assert result.final("o.y") == pytest.approx(AREA, rel=1e-6)


@pytest.mark.parametrize("plant", [*PLANTS, "irreversible c"])
def test_a_pulse_from_an_ode_is_taken(tandem, plant):
    source = ode("0", '"max(0, 1 - abs(t - 0.4005) * 2000)"')
    result = coupled(tandem, command(tandem, plant), ["o.y -> p.u"], source)
    assert result.final("p.area") == pytest.approx(AREA, rel=1e-6)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("connect, oscillator", [
    (["p.pulse -> o.u"], ode("u - back", inputs="u = 0.0, back = 0.0")),
    ([], ode("max(0, 1 - abs(t - 0.4005) * 2000) - back", inputs="back = 0.0")),
], ids=["from the program", "from the ode"])
def test_a_pulse_rings_a_loop(tandem, plant, connect, oscillator):
    """area'' + area = pulse. The last factor is the triangle's Fourier transform."""
    result = coupled(tandem, command(tandem, plant),
                     [*connect, "o.y -> p.u", "p.area -> o.back"], oscillator)
    amplitude = AREA * (math.sin(WIDTH / 4) / (WIDTH / 4))**2
    angle = 1 - START - WIDTH / 2
    assert result.final("p.area") == pytest.approx(amplitude * math.sin(angle), rel=1e-5)
    assert result.final("o.y") == pytest.approx(amplitude * math.cos(angle), rel=1e-5)


def test_a_scipy_plant_hands_on_its_state_through_a_reset(tandem):
    """A sawtooth of period 0.3 s."""
    text = SCIPY_PLANT.replace('u["u"]}', """1}

    def conditions(self, t, x, u):
        return {"drop": x["area"] - 0.3}

    def reset(self, event, t, x, u):
        return {"area": 0}""").replace('"area": "real"', '"area": "real", "drop": "event"')
    program = [sys.executable, tandem.write("saw.py", text)]
    result = tandem.run(system(program, ["p.area -> o.u"], ode("u"))
                        .replace('area = "real"', 'area = "real", drop = "event"'))
    assert result.final("o.y") == pytest.approx((3 * 0.3**2 + 0.1**2) / 2, rel=1e-7)


def test_a_scipy_plant_does_not_step_over_a_pulse_that_its_rows_would_show(tandem):
    text = SCIPY_PLANT.replace('u["u"]}', "max(0, 1 - abs(t - 0.7) * 1e4)}")
    program = [sys.executable, tandem.write("brief.py", text)]
    result = tandem.run(system(program, [], "").replace("0.25", "1e-4"), "--stop", "0.71")
    assert result.final("p.area") == pytest.approx(1e-4, rel=1e-5)


@pytest.mark.parametrize("variant, message", [
    ("no flag", "tandem_segment: the session was opened without TANDEM_GIVES_WAVEFORMS"),
    ("seven terms", "tandem_segment: a segment has one to six terms"),
    ("late", "no segment that starts by tandem_now for the output 'pulse'"),
    ("disorder", "tandem_segment: the segments must come in the order of time"),
])
def test_a_bad_waveform_from_c_fails_the_run(tandem, variant, message):
    text = system([C_PLANT, variant], ["p.pulse -> o.u"], ode("u"))
    assert message in tandem.run(text, status=3).stderr


def changed_plant(tandem, *changes):
    text = PYTHON_PLANT.read_text()
    for right, wrong in changes:
        assert right in text
        text = text.replace(right, wrong)
    return [sys.executable, tandem.write("changed.py", text)]


@pytest.mark.parametrize("segments, message", [
    ("self.pulses[1:]", "the waveform of pulse has no segment that starts by tick 0"),
    ("self.pulses[::-1]", "the segments of pulse are not in the order of time"),
    ("[Segment(0, [0] * 7)]", "needs one to six finite terms"),
    ("[Segment(0, [1e999])]", "needs one to six finite terms"),
    ("[Segment(0.0, [0])]", "needs Segments at whole ticks"),
])
def test_a_bad_waveform_from_python_fails_the_run(tandem, segments, message):
    program = changed_plant(tandem, ('"pulse": self.pulses,', f'"pulse": {segments},'))
    assert message in tandem.run(system(program, ["p.pulse -> o.u"], ode("u")), status=3).stderr


@pytest.mark.parametrize("plant", [*PLANTS, "irreversible c"])
def test_the_plants_conform(tandem, plant):
    assert passed(tandem("conform", "--schedules=1", "--", *command(tandem, plant))) >= BOTH


@pytest.mark.parametrize("keys, rules", [
    ('kind = "ode"\ninputs.u = 0.0\nstates.x = 0.0\nderivatives.x = "u - x"\n'
     'outputs.y = "abs(x - u)"\nevents.high = "x > 0.1"', BOTH),
    ('kind = "table"\nfile = "pulse.csv"\ninterpolation = "linear"', {"gives-waveforms"}),
    ('kind = "fmu"\nfile = "lag.fmu"\nmode = "model_exchange"', BOTH),
    ('kind = "fmu"\nfile = "lag.fmu"\nmode = "co_simulation"', BOTH),
    ('kind = "fmu"\nfile = "irreversible.fmu"\nmode = "co_simulation"', BOTH),
    ('kind = "spice"\nfile = "rc.cir"\ninputs.vu = 0.0\noutputs.y = "v(b)"', BOTH),
], ids=["ode", "table", "exchange", "co-simulation", "irreversible", "spice"])
def test_the_built_in_kinds_conform(tandem, keys, rules):
    tandem.write("pulse.csv", TABLE)
    tandem.write("rc.cir", "* RC\nVu a 0 0\nR1 a b 1k\nC1 b 0 200u ic=0\n.tran 1m 1 uic\n.end\n")
    pack(tandem.folder / "lag.fmu", "lag", 3)
    pack(tandem.folder / "irreversible.fmu", "lag", 2, saves_state=False)
    port = "vu" if "spice" in keys else "u"
    connect = [f"o.y -> c.{port}"] if rules == BOTH else []
    path = tandem.write("system.toml", f"[system]\nstop = 1\nconnect = {json.dumps(connect)}\n"
                                       f"{ode('1')}[component.c]\n{keys}")
    assert passed(tandem("conform", "--system", path, "--component", "c")) >= rules


GIVEN = '"area": self.areas}'
# A bump that is zero at both ends of the advance.
BULGE = ('"area": [Segment(start, [a, (b - a) / h + 0.1, -0.1 / h]) for a, b, h in [('
         "self.value(self.areas, start), self.value(self.areas, stop.ticks), "
         "self.seconds(stop.ticks - start))]]}")
IRREVERSIBLE = ("can_retreat = takes", "takes")
KEEPS = ("    def start(self):\n", """    def start(self):
        signal = self._signals["u"]
        signal.add = lambda new: setattr(signal, "segments", sorted(
            {old.ticks: old for old in [*signal.segments, new]}.values(), key=lambda s: s.ticks))
""")


@pytest.mark.parametrize("changes, rule, cause", [
    ([(GIVEN, '"area": self.areas[:1]}')], "gives-waveforms", "where the reply has"),
    ([(GIVEN, BULGE)], "gives-waveforms", "where a read gives"),
    ([(GIVEN, BULGE), IRREVERSIBLE], "gives-waveforms", "not from an advance that ends there"),
    ([("min(until, self.next_segment(start))", "until")], "takes-waveforms", "as one waveform"),
    ([("        pass", '        del self._signals["u"].segments[1:]')], "takes-waveforms",
     "outlast a retreat"),
    ([KEEPS], "takes-waveforms", "replace earlier ones"),
], ids=["arrival", "between", "between, irreversible", "one segment",
        "forgets", "does not replace"])
def test_each_fault_with_waveforms_breaks_its_rule(tandem, changes, rule, cause):
    result = tandem("conform", "--schedules=1", "--", *changed_plant(tandem, *changes), status=1)
    assert marks(result)[rule] == "failed"
    assert cause in result.stdout.split(f"failed {rule}")[1].splitlines()[0]
