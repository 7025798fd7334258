"""A design that is cut into components has the edges that its plain simulator gives the whole.

TANDEM_DESIGNS=N draws N times as many designs.
"""
import os

import pytest

import random_designs
import random_vhdl

MORE = int(os.environ.get("TANDEM_DESIGNS", "1"))


def check(tandem, design, simulator, sync="auto"):
    language, kind, file = ((random_vhdl, "vhdl", "parts.vhd") if simulator == "ghdl" else
                            (random_designs, "verilog", "parts.v"))
    tandem.write(file, language.sources(design))
    expected = language.run_whole(design, tandem.folder)
    result = tandem.run(random_designs.system(design, kind, file, simulator),
                        "--set", f"system.sync={sync}")
    assert "warning" not in result.stderr
    for name, changes in expected.items():
        in_ns = [(round(time * 1e9), value) for time, value in result.events(name)]
        assert random_designs.settled(in_ns) == changes, name
    assert sum(map(len, expected.values())) > 20


@pytest.mark.parametrize("seed", range(12 * MORE))
def test_on_icarus(tandem, seed):
    design = random_designs.draw(seed, delays=seed % 2 == 1, one_clock=False)
    check(tandem, design, "icarus", "auto" if seed % 3 else "canonical")


@pytest.mark.parametrize("seed", range(1, 2 * MORE + 1))
def test_on_verilator(tandem, seed):
    check(tandem, random_designs.draw(seed, delays=False, one_clock=True), "verilator")


@pytest.mark.parametrize("seed", range(8 * MORE))
def test_on_ghdl(tandem, seed):
    design = random_vhdl.draw(seed, delays=seed % 4 == 3, records=seed % 2 == 0)
    check(tandem, design, "ghdl", "auto" if seed % 3 else "canonical")
