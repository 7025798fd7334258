#!/usr/bin/env python3
"""Measures a step from Python, and the runs of a sweep, beside what they replace."""
import importlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TANDEM = ROOT / "build/bin/tandem"
STEPS = 100_000
ROOM = """
[component.room]
kind = "ode"
parameters = { tau = 2.0 }
inputs = { heat = 0.0 }
states = { temp = 20.0 }
derivatives = { temp = "(10 + 20 * heat - temp) / tau" }
events.cold = "temp < 19"
events.hot = "temp > 21"
[properties]
comfortable = "A[] room.temp > 18.5 && room.temp < 21.5"
"""


def step(folder: Path) -> None:
    sys.path.insert(0, str(ROOT / "build/python"))
    (folder / "room.toml").write_text(f"[system]\nstop = {STEPS / 1000}\n{ROOM}")
    with importlib.import_module("tandem").Simulation(folder / "room.toml") as sim:
        start = time.process_time()
        for _ in range(STEPS):
            sim.set("room.heat", (20.5 - sim.get("room.temp")) / 2 + 0.5)
            sim.advance(1e-3)
        each = (time.process_time() - start) / STEPS
    print(f"get, set and advance: {1e6 * each:.1f} us (target 30)")


def cost(*words: str | Path) -> tuple[float, float]:
    """CPU seconds, and the peak memory of one process in MB."""
    process = subprocess.Popen([TANDEM, *words], stdout=subprocess.DEVNULL,
                               stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def sweep(folder: Path, counts: list[int]) -> None:
    relay = (ROOT / "examples/proved-thermostat/relay.toml").read_text()
    (folder / "system.toml").write_text(
        '[system]\nstop = 10\nconnect = ["room.cold -> relay.cold", "room.hot -> relay.hot", '
        f'"relay.heat -> room.heat"]\n{ROOM}[component.relay]\n{relay}')
    alone = min(cost("run", folder, "--out", folder / "one")[0] for _ in range(5))
    print(f"tandem run: {1 / alone:.0f} runs for a second of CPU")
    for keep, count in [("none", counts[0])] + [("bad", count) for count in counts]:
        seconds, memory = cost("sweep", folder, "--vary", "room.tau=uniform(1.5,3)", "--runs",
                               str(count), "--keep", keep, "--out", folder / f"{keep}{count}")
        print(f"sweep of {count}, --keep {keep}: {count / seconds:.0f} (target 300), "
              f"{alone * count / seconds:.1f} times as many, in {memory:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        step(Path(scratch))
        sweep(Path(scratch), [int(word) for word in sys.argv[1:]] or [1000, 100_000])
