#!/usr/bin/env python3
"""Times a 100 MHz Verilog PWM with an RC plant against a bare `verilator --cc` loop.

The loop moves its filter by the closed form at each edge of the gate. Both must end at one voltage.

Needs the target tandem. Usage: verilog.py [BUILD_FOLDER]
"""
import csv
import math
import os
import sys
import tempfile
from operator import attrgetter
from pathlib import Path

from run_ahead import ROOT, timed

CYCLES = 20_000_000
REPEATS = 3
SOURCE = ROOT / "examples" / "verilog-pwm" / "pwm.sv"
BARE_LOOP = r"""
#include <cmath>
#include <cstdio>
#include "Vpwm.h"
int main() {
  VerilatedContext context;
  context.threads(1);
  Vpwm top(&context);
  double v = 0;
  long since = 0;
  bool gate = false;
  top.eval();
  for (long half = 0; half <= 2L * CYCLES; ++half) {
    top.clk = half % 2 == 0;
    top.eval();
    if (top.gate != gate || half == 2L * CYCLES) {
      v = 5 * gate + (v - 5 * gate) * std::exp((since - half) * 5e-9 / 100e-6);
      since = half;
      gate = top.gate;
    }
  }
  std::printf("%.17g\n", v);
}
"""
SYSTEM = """
system = {{ stop = "{stop} ns", connect = ["pwm.gate -> filter.gate"] }}
[component.filter]
kind = "ode"
inputs.gate = 0.0
states.v = 0.0
derivatives.v = "(5 * gate - v) / 100e-6"
[component.pwm]
kind = "verilog"
sources = ["pwm.sv"]
module = "pwm"
parameters = {{ PERIOD = {period}, HIGH = {high} }}
clocks.clk = "10 ns"
inputs.charged = "event"
"""


def measure(period: int, build: Path, folder: Path) -> None:
    high = period * 6 // 10
    folder.mkdir()
    (folder / "pwm.sv").write_text(SOURCE.read_text())
    (folder / "main.cpp").write_text(BARE_LOOP)
    (folder / "system.toml").write_text(SYSTEM.format(stop=10 * CYCLES, period=period, high=high))
    timed(["verilator", "--cc", "--exe", "--build", "-Wno-lint", "-Mdir", folder / "bare",
           f"-GPERIOD={period}", f"-GHIGH={high}", "-CFLAGS", f"-DCYCLES={CYCLES}",
           "-MAKEFLAGS", "OPT_FAST=-O2", "-MAKEFLAGS", "OPT_GLOBAL=-O1",
           folder / "pwm.sv", folder / "main.cpp"])
    tandem: list[str | Path] = [build / "bin" / "tandem", "run", folder, "--out", folder / "out"]
    timed([*tandem, "--stop", "1 us"])  # fills the cache
    ours, theirs = zip(*[(timed(tandem), timed([folder / "bare" / "Vpwm"]))
                         for _ in range(REPEATS)])
    with (folder / "out" / "signals.csv").open(newline="") as file:
        final = float(list(csv.DictReader(file))[-1]["filter.v"])
    if not math.isclose(final, float(theirs[0].output), rel_tol=1e-4):
        sys.exit(f"Tandem ends at {final}, the bare loop at {theirs[0].output}")
    best, bare = (min(runs, key=attrgetter("wall")) for runs in (ours, theirs))
    print(f"{period} cycles a period: Tandem {best.wall:.2f} s, bare loop {bare.wall:.2f} s; "
          f"ratio of wall times {best.wall / bare.wall:.2f} (aim 1.5), of CPU times "
          f"{best.cpu / bare.cpu:.2f}; Tandem's CPU to wall {best.cpu / best.wall:.2f} (aim 1.2)")


def main() -> None:
    build = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "build"
    os.environ.setdefault("TANDEM_CACHE", str(build / "test-cache"))
    with tempfile.TemporaryDirectory() as scratch:
        for period in (1000, 10000):
            measure(period, build, Path(scratch) / str(period))


if __name__ == "__main__":
    main()
