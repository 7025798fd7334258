#!/usr/bin/env python3
"""The cost of monitoring: requirement patterns on a million rows, and ten properties in a run."""
import os
import random
import resource
import statistics
import subprocess
import tempfile
from pathlib import Path

from cycle import TANDEM, loops

ROWS = 1_000_000
REPEATS = int(os.environ.get("REPEATS", 5))
BETWEEN = "(r && !q && once q) imply "
RESPONSE = "(s imply once[30, 100] p) && not (!s since[100, inf] p)"
# Dwyer's patterns with time bounds, in the past-time form of Ulus's Timescales benchmark. Each is
# tried on rows that satisfy it, so that it is judged to the end.
PATTERNS = {
    "absence after q": "once[0, 100] q imply (!n since q)",
    "absence before r": "r imply historically[0, 100] !n",
    "universality between q and r": BETWEEN + "(u since[30, 100] q)",
    "recurrence": "once[0, 100] (p || q)",
    "recurrence between q and r": BETWEEN + "((once[0, 100] (p || q)) since q)",
    "response": RESPONSE,
    "response between q and r": BETWEEN + f"(({RESPONSE}) since q)",
    "a margin over a window": "x > 0.9 imply once[0, 100] x < 0.95",
}


def write_rows(path: Path) -> None:
    """Periods of 110 rows: q, a request p, its answer s, and r. n and u are free just after r."""
    rng = random.Random(1)
    with path.open("w") as file:
        file.write("time,p,q,r,s,n,u,x\n")
        for time in range(ROWS):
            phase = time % 110
            free = 101 <= phase < 105 and time % 220 < 110 and rng.random() < 0.5
            flags = [phase == 20, phase == 0, phase == 90 and time % 220 < 110, phase == 70,
                     free, not free]
            file.write(f"{time},{','.join(str(int(flag)) for flag in flags)},{rng.random():.3f}\n")


def cpu_seconds(*arguments: object) -> float:
    """Of the command and its participants."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([TANDEM, *map(str, arguments)], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(name: str, ours: list[object], baseline: list[object]) -> None:
    pairs = [(cpu_seconds(*ours), cpu_seconds(*baseline)) for _ in range(REPEATS)]
    print(f"{name:44} {statistics.median(a for a, _ in pairs):7.3f} s"
          f" {statistics.median(b for _, b in pairs):7.3f} s"
          f" {statistics.median(a / b for a, b in pairs):6.2f}", flush=True)


def ten_properties(signal: str) -> list[str]:
    shapes = ["always {} < {}", "eventually[0, 1] always {} < {}", "always once[0, 1 ms] {} < {}",
              "always ({} > {} imply eventually[0, 1 ms] c0.u > 0)", "{} < {} until c0.u > 5"]
    return [f"--set=properties.p{i}={shapes[i % 5].format(signal, 2 + i)}" for i in range(10)]


def main(folder: Path) -> None:
    print(f"{'CPU time':44} {'Tandem':>9} {'baseline':>9}  ratio")
    write_rows(folder / "rows.csv")
    log: list[object] = ["monitor", folder / "rows.csv", "-q"]
    for name, formula in PATTERNS.items():
        compare(f"{name} / reading", [*log, f"always ({formula})"], [*log, "always true"])
    (folder / "system.toml").write_text(loops(1))
    run: list[object] = ["run", folder, "--out", folder / "out", "--stop", "300 ms"]
    for name, signal in [("held", "c0.u"), ("varying", "p0.y")]:
        compare(f"ten properties on a {name} value / none", [*run, *ten_properties(signal)], run)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
