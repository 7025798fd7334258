#!/usr/bin/env python3
"""The cost of one synchronization, beside bare round trips measured in the same run."""
import json
import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

BUILD = Path(os.environ.get("TANDEM_BUILD", Path(__file__).resolve().parents[2] / "build"))
TANDEM = str(BUILD / "bin/tandem")
REPEATS = 5


def loops(count: int) -> str:
    """Each controller reads its plant every microsecond, and answers with a constant. The periods
    differ a little, so that no two loops share an instant."""
    wires = [wire for i in range(count) for wire in (f"p{i}.y -> c{i}.y", f"c{i}.u -> p{i}.u")]
    text = f"[system]\nstop = 1\nconnect = {wires!r}\n"
    for i in range(count):
        text += f"""
            [component.p{i}]
            kind = "ode"
            inputs.u = 0
            states.y = 0
            derivatives.y = "u - y"
            [component.c{i}]
            kind = "sampled"
            period = "{1000000 + 7 * i} ps"
            inputs.y = 0
            outputs.u = "y > -1"
            """
    return text


def summary(folder: Path, cycles: int, how: str) -> Any:
    """Of a run of that many microseconds: locally on a transport, or with the bus apart."""
    quiet: dict[str, Any] = {"cwd": folder, "stdout": subprocess.DEVNULL, "text": True}
    flags = [".", "--out", "out", "--stop", f"{cycles} us"]
    if how != "apart":
        subprocess.run([TANDEM, "run", *flags, "--transport", how], check=True,
                       stderr=subprocess.DEVNULL, **quiet)
    else:
        with subprocess.Popen([TANDEM, "bus", *flags, "--listen", "tcp://127.0.0.1:*"],
                              stderr=subprocess.PIPE, **quiet) as bus:
            assert bus.stderr is not None
            address = bus.stderr.readline().split()[-1]
            for part in [subprocess.Popen([TANDEM, "join", ".", name, "--bus", address], **quiet)
                         for name in ("p0", "c0")]:
                part.wait()
            bus.stderr.read()
    result = json.loads((folder / "out/summary.json").read_text())
    assert result["status"] == "success"
    return result


def cycle(folder: Path, count: int, cycles: int, how: str) -> float:
    """Seconds for one cycle of one loop. A short run is subtracted, and start-up with it."""
    (folder / "system.toml").write_text(loops(count))
    long, short = summary(folder, cycles, how), summary(folder, cycles // 10, how)
    return float(long["wall_seconds"] - short["wall_seconds"]) / (count * (cycles - cycles // 10))


def bare(way: str, count: int, partners: int = 1) -> float:
    return float(subprocess.check_output(
        [BUILD / "tests/round_trip", way, str(count), str(partners)]))


def compare(ours: Callable[[], float], floors: dict[str, Callable[[], float]]) -> None:
    samples = [(ours(), {name: floor() for name, floor in floors.items()}) for _ in range(REPEATS)]
    for name in floors:
        ratios = sorted(a / b[name] for a, b in samples)
        print(f"{name:48} {1e6 * statistics.median(a for a, _ in samples):7.2f} us"
              f" {1e6 * statistics.median(b[name] for _, b in samples):7.2f} us"
              f" {statistics.median(ratios):6.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})",
              flush=True)


def main(folder: Path) -> None:
    print(f"{'':48} {'a cycle':>10} {'baseline':>10}  ratio")
    compare(lambda: cycle(folder, 1, 500000, "shm"),
            {"shared memory / spinning round trip": lambda: bare("spin", 500000)})
    for way in ("ipc", "tcp"):
        compare(lambda: cycle(folder, 1, 10000, way),
                {f"ZeroMQ {way} / bare round trip": lambda: bare(way, 10000)})
    compare(lambda: cycle(folder, 1, 10000, "apart"),
            {"bus in its own process / bare tcp": lambda: bare("tcp", 10000)})
    for count in (5, 50):
        # A cycle wakes two participants, so it is set beside two futex round trips.
        name = f"{2 * count} participants / 2 futex round trips"
        compare(lambda: cycle(folder, count, 50000 // count, "shm"),
                {name: lambda: 2 * bare("futex", 20000),
                 f"{name} among {2 * count}": lambda: 2 * bare("futex", 20000, 2 * count - 1)})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
