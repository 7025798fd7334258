#!/usr/bin/env python3
"""Measures what coupling costs, as CPU time of `tandem run` against the same work uncoupled."""
import importlib
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
REPEATS = 3
CELLS = 5
ROWS = 20_000
STEPS, STEP = 100_000, 1e-4

Work = str | list[str | Path]  # the text of a system, or a command


def cpu_seconds(folder: Path, work: Work) -> float:
    """The least of a few runs, over all of their processes."""
    if isinstance(work, str):
        (folder / "system.toml").write_text(work)
        work = [ROOT / "build/bin/tandem", "run", folder, "--out", folder / "out"]
    times = []
    for _ in range(REPEATS):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(work, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times)


def head(stop: float, connect: list[str]) -> str:
    return f"[system]\nstop = {stop}\nconnect = {connect!r}\n"


def ode(name: str, lines: list[str]) -> str:
    return f'[component.{name}]\nkind = "ode"\n' + "".join(line + "\n" for line in lines)


def ring_of_oscillators(_: Path) -> tuple[str, str]:
    """Van der Pol oscillators, each pulled by the one before."""
    def cell(i: int) -> list[str]:
        pull = f"0.3 * (x{(i - 1) % CELLS} - x{i})"
        return [f"states.x{i} = {1 + i / 3}", f"states.v{i} = 0", f"derivatives.x{i} = 'v{i}'",
                f"derivatives.v{i} = '{1 + i} * (1 - x{i}^2) * v{i} - x{i} + {pull}'"]
    before = [(i - 1) % CELLS for i in range(CELLS)]
    return (head(2000, [f"c{j}.x{j} -> c{i}.x{j}" for i, j in enumerate(before)]) +
            "".join(ode(f"c{i}", cell(i) + [f"inputs.x{j} = 0"]) for i, j in enumerate(before)),
            head(2000, []) + ode("all", [line for i in range(CELLS) for line in cell(i)]))


def model_exchange_lags(folder: Path) -> tuple[str, str]:
    """Lags that all follow one sine: an FMU for each, against one FMU with all their states."""
    sys.path.insert(0, str(ROOT / "tests/system"))
    builder = importlib.import_module("fmu_builder")
    for model in ("lag", "vector", "ticker"):
        builder.pack(folder / f"{model}.fmu", model)

    def fmu(name: str, model: str, parameters: str) -> str:
        return (f'[component.{name}]\nkind = "fmu"\nfile = "{model}.fmu"\n'
                f"parameters = {{ {parameters} }}\n")
    sine = fmu("sine", "ticker", "period = 1e9, omega = 5")
    return (head(500, [f"sine.y -> m{i}.u" for i in range(CELLS)]) + sine +
            "".join(fmu(f"m{i}", "lag", "tau = 1") for i in range(CELLS)),
            head(500, [f"sine.y -> m.us[{i + 1}]" for i in range(CELLS)]) + sine +
            fmu("m", "vector", f"n = {CELLS}"))


def lags_in_fixed_steps(folder: Path) -> tuple[Work, Work]:
    """A ring of three co-simulation FMUs, against a bare loop that records nothing."""
    sys.path.insert(0, str(ROOT / "tests/system"))
    builder = importlib.import_module("fmu_builder")
    description = builder.describe("lag", 2).replace(
        "<ModelVariables>", f'<DefaultExperiment stepSize="{STEP}"/><ModelVariables>')
    builder.pack(folder / "lag.fmu", "lag", 2, files={"modelDescription.xml": description})
    lags = "".join(f'[component.m{i}]\nkind = "fmu"\nfile = "lag.fmu"\nmode = "co_simulation"\n'
                   f"x = {i}\ntau = 100\n" for i in range(3))
    ring = head(STEPS * STEP, [f"m{i}.y -> m{(i + 1) % 3}.u" for i in range(3)])
    return (ring + 'coupling = "fixed"\n' + lags,
            [ROOT / "build/tests/bare_do_step", ROOT / "build/lib/libtest_fmus.so", str(STEPS),
             str(STEP)])


def table_into_integrator(folder: Path) -> tuple[str, str]:
    rows = "".join(f"{i},{i % 2}\n" for i in range(ROWS + 1))
    (folder / "wave.csv").write_text("time,y\n" + rows)
    table = '[component.wave]\nkind = "table"\nfile = "wave.csv"\ninterpolation = "linear"\n'
    triangle = "outputs.u = '1 - abs(t - 2 * floor(t / 2) - 1)'"
    integrator = ["states.x = 0", "derivatives.x = 'u'"]
    return (head(ROWS, ["wave.y -> sum.u"]) + table + ode("sum", ["inputs.u = 0", *integrator]),
            head(ROWS, []) + ode("sum", [triangle, *integrator]))


def circuit_into_ode(folder: Path) -> tuple[str, str]:
    (folder / "chopper.cir").write_text(
        "chopper\nV1 p 0 24\nVg g 0 PULSE(0 1 0 10n 10n 9.99u 40u)\nS1 p a g 0 sw\n"
        ".model sw sw(vt=0.5 ron=1m roff=1e9)\nR1 a 0 3\n.tran 1u 0.1\n.end\n")
    circuit = '[component.c]\nkind = "spice"\nfile = "chopper.cir"\noutputs.v = "v(a)"\n'
    heat = ode("heat", ["inputs.u = 0", "states.x = 0", "derivatives.x = 'u^2 / 3'"])
    return head(0.1, ["c.v -> heat.u"]) + circuit + heat, head(0.1, []) + circuit


def main() -> None:
    for case, target in ((ring_of_oscillators, 1.5), (model_exchange_lags, 1.5),
                         (lags_in_fixed_steps, 5),
                         (table_into_integrator, 3), (circuit_into_ode, 2)):
        with tempfile.TemporaryDirectory() as scratch:
            coupled, alone = (cpu_seconds(Path(scratch), work) for work in case(Path(scratch)))
        print(f"{case.__name__:24} {coupled:6.3f} s against {alone:6.3f} s: "
              f"{coupled / alone:.2f} times (target {target})")


if __name__ == "__main__":
    main()
