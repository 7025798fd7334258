"""A design that is cut into components has the edges that plain Icarus Verilog gives the whole.

TANDEM_DESIGNS=N draws N times as many designs.
"""
import os

import pytest

import random_designs

MORE = int(os.environ.get("TANDEM_DESIGNS", "1"))


def check(tandem, design, simulator, *flags):
    tandem.write("parts.v", random_designs.sources(design))
    expected = random_designs.run_whole(design, tandem.folder)
    result = tandem.run(random_designs.system(design, simulator), *flags)
    assert "warning" not in result.stderr
    for name, changes in expected.items():
        in_ns = [(round(time * 1e9), value) for time, value in result.events(name)]
        assert random_designs.settled(in_ns) == changes, name
    assert sum(map(len, expected.values())) > 20


@pytest.mark.parametrize("seed", range(12 * MORE))
def test_on_icarus(tandem, seed):
    design = random_designs.draw(seed, delays=seed % 2 == 1, one_clock=False)
    check(tandem, design, "icarus", "--set", f"system.sync={'auto' if seed % 3 else 'canonical'}")


@pytest.mark.parametrize("seed", range(1, 2 * MORE + 1))
def test_on_verilator(tandem, seed):
    check(tandem, random_designs.draw(seed, delays=False, one_clock=True), "verilator")
