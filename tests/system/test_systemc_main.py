"""A SystemC program with its own sc_main, built against the public header."""
import subprocess

import pytest

from harness import BUILD
from test_systemc import MODULES


@pytest.fixture(scope="module")
def own_main(tmp_path_factory):
    program = tmp_path_factory.mktemp("own_main") / "echo"
    subprocess.run(["c++", "-std=c++17", MODULES / "own_main.cpp", "-I", BUILD / "include", "-L",
                    BUILD / "lib", f"-Wl,-rpath,{BUILD / 'lib'}", "-ltandem_systemc", "-lsystemc",
                    "-o", program], check=True)
    return program


@pytest.mark.parametrize("own, runs, asked, outcome", [
    ("ns", "1 ns", "1e-6", 1.004e-6),
    ("ns", "1 ps", "1e-6", 1.004e-6),
    ("fs", "1 ps", "1e-6", 1.003e-6),
    ("ns", "1 ps", "1.0005e-6", 'resolution = "1 ns"'),
    ("fs", "10 ns", "1e-6", 'resolution = "1 fs"'),
])
def test_an_own_sc_main_works_at_another_resolution_or_says_which_to_set(
        tandem, own_main, own, runs, asked, outcome):
    tandem.write("ask.csv", f"time,ask\n{asked},1\n")
    result = tandem.run(f"""
        [system]
        stop = "1 ms"
        resolution = "{runs}"
        connect = ["table.ask -> echo.ask"]
        [component.table]
        kind = "table"
        file = "ask.csv"
        outputs = {{ ask = "event" }}
        [component.echo]
        kind = "process"
        command = ["{own_main}", "{own}"]
        parameters = {{ answer = 42 }}
        inputs = {{ ask = "event" }}
        outputs = {{ answer = "int" }}
        """, status=3 if isinstance(outcome, str) else 0)
    if isinstance(outcome, str):
        assert outcome in result.stderr
    else:
        assert result.events("echo.answer") == [(outcome, 42)]


def test_the_first_edge_of_an_own_sc_main_finds_the_inputs_of_time_0(tandem, own_main):
    tandem.write("data.csv", "time (ns),data\n0,7\n10,8\n")
    result = tandem.run(f"""
        [system]
        stop = "25 ns"
        connect = ["table.data -> s.data"]
        [component.table]
        kind = "table"
        file = "data.csv"
        outputs.data = "int"
        [component.s]
        kind = "process"
        command = ["{own_main}", "sampler"]
        inputs.data = "int"
        outputs.seen = "int"
        """)
    assert result.events("s.seen") == [(0, 7), (20e-9, 8)]
