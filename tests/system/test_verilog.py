"""Kind verilog: ports, delays, system tasks and errors, and the example."""
import math
import os
import shutil

import pytest

from harness import EXAMPLES
from test_systemc import MODULES, SYNCS, printed, read_vcd

SIMULATORS = ["verilator", "icarus"]
SYSTEM = """
    [system]
    stop = "1 s"
    connect = ["plant.x -> v.level", "table.pulse -> v.pulse", "table.slight -> v.slight"]
    [component.plant]
    kind = "ode"
    states = { x = 0.125 }
    derivatives = { x = "1" }
    [component.table]
    kind = "table"
    file = "table.csv"
    outputs = { pulse = "event", slight = "int" }
    [component.v]
    kind = "verilog"
    sources = ["probe.sv"]
    module = "probe"
    waves = true
    parameters = { GAIN = -0.5 }
    clocks = { clk = "400 ms" }
    inputs = { pulse = "event", slight = "int", level = "real" }
    outputs = { seen = "real", tripled = "int", tick = "event", pulses = "int" }
    """


def probe(tandem, old="", new="", last=127):
    folder = "a b%20 \"c\" 'é'"
    tandem.write(f"{folder}/table.csv", f"time,pulse,slight\n0,1,\n0.3,1,-128\n0.3,1,\n0.5,,{last}")
    for name in ("probe.sv", "probe.svh"):
        shutil.copy(MODULES / name, tandem.folder / folder)
    return tandem.write(f"{folder}/system.toml", SYSTEM.replace(old, new))


@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize("sync", SYNCS)
def test_every_type_of_port_carries_its_values(tandem, sync, simulator):
    chosen = ("--set", f"v.simulator={simulator}")
    result = tandem.run(probe(tandem), "--set", f"system.sync={sync}", *chosen)
    assert result.events("v.seen") == [(t, pytest.approx(-(t + 0.125) / 2)) for t in (0, 0.4, 0.8)]
    assert result.events("v.tripled") == [(0.3, -384), (0.5, 381)]
    assert result.events("v.pulses") == [(0, 1), (0.3, 3)]
    assert result.times("v.tick") == [0.25, 0.75]
    assert result.signal("plant.x")[-1][0] == 0.9  # $finish
    assert printed(result).count("final after 3 pulses") == 1
    scale, changes = read_vcd(result.out / "v.module.vcd")
    assert scale == "1ps"
    assert changes["v.tandem_top.probe.pulses"] == [(0, "0001"), (3 * 10**11, "0011")]
    assert "compiling" not in tandem.run(probe(tandem, "400 ms", "100 ms"), *chosen).stderr


@pytest.mark.parametrize("last, words", [(99, ["ninety-nine", "probe.sv:26", "0.85 s"]),
                                         (128, ["'slight'", "128"])])
@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_fault_fails_the_run_by_name(tandem, last, words, simulator):
    result = tandem.run(probe(tandem, last=last), "--set", f"v.simulator={simulator}", status=3)
    assert all(word in printed(result) for word in words), result


@pytest.mark.parametrize("old, new, words", [
    ('seen = "real"', 'seem = "real"', ["system.toml:20", "did you mean 'seen'"]),
    ("v.level", "v.levle", ["system.toml:3", "did you mean 'level'"]),
    ("waves = true", 'flags = ["-Wall"]', ["system.toml:16", "flags.icarus"]),
    ("waves = true", 'plusargs = ["fast"]', ["system.toml:16", "starts with +"]),
    ('pulses = "int"', 'pulses = "bool"', ["system.toml:20", "probe.sv:13", "4-bit"]),
    ("GAIN", "GIAN", ["system.toml:", "GIAN"]),
    ('"probe"', '"prob"', ["system.toml:15", "prob"]),
])
def test_a_module_that_does_not_fit_points_at_the_users_files(tandem, old, new, words):
    result = tandem.run(probe(tandem, old, new), status=2)
    assert all(word in result.stderr for word in words), result


@pytest.mark.parametrize("delay", ["#5", "#4.5", "#(pulses)"])
def test_a_delay_that_verilator_would_wrap_round_is_refused(tandem, delay):
    system = probe(tandem)
    source = system.with_name("probe.sv")
    source.write_text(source.read_text().replace("#1 tick", f"{delay} tick"))
    result = tandem.run(system, "--set", "v.simulator=verilator", status=2)
    assert "probe.sv:24: Verilator would count" in result.stderr


def test_without_a_simulator_it_says_what_to_install(tandem):
    result = tandem.run(probe(tandem), status=2, env={**os.environ, "PATH": str(tandem.folder)})
    assert "apt install verilator" in result.stderr and "apt install iverilog" in result.stderr


def test_the_example_halves_its_duty_when_the_closed_form_says(tandem):
    level, start = 0, 0
    while 5 - (5 - level) * math.exp(-0.06) < 1.5:
        level, start = (5 - (5 - level) * math.exp(-0.06)) * math.exp(-0.04), start + 10e-6
    result = tandem.run(EXAMPLES / "verilog-pwm")
    charged = start + 100e-6 * math.log((5 - level) / 3.5)
    assert result.times("filter.charged")[0] == pytest.approx(charged, abs=1e-10)
    gate = result.events("pwm.gate")
    assert gate[:3] == [(0, 1), (6e-6, 0), (10e-6, 1)]
    assert gate[-3:] == [(990e-6, 1), (993e-6, 0), (1e-3, 1)]
