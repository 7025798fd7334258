"""`tandem sweep`. The plant is x' = -x / tau from 1, so x(1) = exp(-1 / tau)."""
import csv
import json
import math
import os
import random
import shlex
import signal
import statistics
import subprocess

import pytest
from pytest import approx
from scipy import stats

import fmu_builder
from browser import Browser
from harness import TANDEM
from parts import wait_until

DECAY = """
[system]
stop = 1
[component.p]
kind = "ode"
parameters = { tau = 1.0, unused = 0.0 }
states.x = 1.0
derivatives.x = "-x / tau"
events.half = "x < 0.5"
outputs.low = "x < 0.5"
[properties]
high = "A[] p.x > 0.3"
"""


def table(tandem, out="s"):
    with (tandem.folder / out / "sweep.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def sweep(tandem, *flags, system=DECAY, out="s", **options):
    tandem.write("system.toml", system)
    tandem.last = tandem("sweep", ".", "--out", out, *flags, **options)
    return table(tandem, out) if tandem.last.status != 2 else tandem.last.stderr


def column(rows, name):
    return [float(row[name] or "nan") for row in rows]


def test_a_grid_has_each_verdict_margin_and_measure_of_the_closed_form(tandem):
    rows = sweep(tandem, "--vary", "p.tau=0.5:2:4", "--vary", "p.unused=7,8", *[
        f"--measure={text}" for text in ("final(p.x)", "top=max(p.x)", "min(p.x)", "mean(p.x)",
                                         "time(p.half)", "mean(p.low)")], status=1)
    taus = [0.5, 0.5, 1, 1, 1.5, 1.5, 2, 2]
    ends = [math.exp(-1 / tau) for tau in taus]
    halves = [tau * math.log(2) if tau < 1.4 else math.nan for tau in taus]
    assert column(rows, "run") == list(range(8))
    assert (column(rows, "p.tau"), column(rows, "p.unused")) == (taus, [7, 8] * 4)
    assert [row["status"] for row in rows] == ["violated"] * 2 + ["success"] * 6
    assert [row["high"] for row in rows] == ["violated"] * 2 + ["satisfied"] * 6
    assert column(rows, "high.margin") == approx([end - 0.3 for end in ends], abs=1e-7)
    assert column(rows, "final(p.x)") == column(rows, "min(p.x)") == approx(ends, abs=1e-7)
    assert column(rows, "top") == [1] * 8
    assert column(rows, "mean(p.x)") == approx([t * (1 - e) for t, e in zip(taus, ends)], abs=1e-6)
    assert column(rows, "time(p.half)") == approx(halves, abs=1e-7, nan_ok=True)
    assert column(rows, "mean(p.low)") == approx([1 - t if t < 1 else 0 for t in halves], abs=1e-7)
    assert sorted(os.listdir(tandem.folder / "s/runs")) == ["0", "1"]
    low, high = stats.binomtest(2, 8).proportion_ci(method="wilson")
    assert f"violated in 2 of 8 runs, 25% (95% confidence, were they random: {100 * low:.3g}% to " \
           f"{100 * high:.3g}%)" in tandem.last.stdout


@pytest.mark.parametrize("keep", ["bad", "all"])
def test_a_kept_run_is_the_one_that_run_makes(tandem, keep):
    sweep(tandem, "--vary", "p.tau=2,0.5", "--keep", keep, "-j1", status=1)
    alone = tandem.run(tandem.folder, "--set", "p.tau=0.5", status=1).out
    for name in ("events.csv", "signals.csv"):
        assert (tandem.folder / "s/runs/1" / name).read_text() == (alone / name).read_text()


def test_draws_follow_their_distributions_and_depend_on_seed_and_number_alone(tandem):
    flags = ["--vary", "p.tau=uniform(1,3)", "--vary", "p.unused=normal(2,0.1)", "--keep", "none"]
    rows = sweep(tandem, *flags, "--runs", 300, "--seed", 4)
    assert stats.kstest(column(rows, "p.tau"), stats.uniform(1, 2).cdf).pvalue > 0.01
    assert stats.kstest(column(rows, "p.unused"), stats.norm(2, 0.1).cdf).pvalue > 0.01
    assert abs(statistics.correlation(column(rows, "p.tau"), column(rows, "p.unused"))) < 0.15
    assert sweep(tandem, *flags, "--runs", 5, "--seed", 4, "--jobs", 1, out="few") == rows[:5]
    assert sweep(tandem, *flags, "--runs", 9, "--seed", 4, out="few") == rows[:9]
    other = sweep(tandem, *flags, "--runs", 5, "--seed", 5, out="other")
    assert not set(column(other, "p.tau")) & set(column(rows, "p.tau"))


@pytest.mark.parametrize("text", ["p.tau,p.unused\n1.5,1\n2,2\n",
                                  "\ufeffMy runs\r\n\r\np.tau;p.unused\r\n1,5;1\r\n2;2\r\n",
                                  "p.tau\n1,5\n2\n"])
def test_runs_come_from_a_csv_file_as_people_save_it(tandem, text):
    (tandem.folder / "runs.csv").write_bytes(text.encode())
    assert column(sweep(tandem, "--vary", "runs.csv"), "p.tau") == [1.5, 2]


def test_a_sweep_that_is_killed_goes_on_with_no_row_lost_or_doubled(tandem):
    flags = ["--vary", "p.tau=uniform(1,3)", "--runs", "400"]
    whole = sweep(tandem, *flags, out="whole")
    file = tandem.folder / "s/sweep.csv"
    for rows, how in ((20, signal.SIGKILL), (80, signal.SIGINT)):
        with subprocess.Popen([TANDEM, "sweep", ".", "--out", "s", "-j1", *flags],
                              cwd=tandem.folder) as process:
            wait_until(lambda: file.exists() and file.read_text().count("\n") > rows)
            process.send_signal(how)
    with file.open("a") as torn:
        torn.write("399,2.5,succ")
    assert sweep(tandem, *flags) == whole


def test_a_folder_with_another_sweep_is_left_alone(tandem):
    rows = sweep(tandem, "--vary", "p.tau=1,2")
    for flags, system in ((["p.tau=1,3"], DECAY), (["p.tau=1,2"], DECAY.replace("0.3", "0.2")),
                          (["p.tau=1,2", "--stop", "2"], DECAY)):
        assert "another --out" in sweep(tandem, "--vary", *flags, system=system, status=2)
    assert table(tandem) == rows


def test_runs_that_crash_hang_or_are_refused_get_their_rows(tandem):
    fmu_builder.pack(tandem.folder / "lag.fmu", "lag")
    tandem.write("stuck.py", """
        import time, tandem
        class Stuck(tandem.Discrete):
            nap = 0
            def step(self, now):
                time.sleep(self.nap)
        tandem.run(Stuck())""")
    tandem.write("runs.csv", "a.crash_at,s.nap,a.tau\n0,0,1\n0.5,0,1\n0,1e3,1\n0,0,=1+1\n0,0,2\n")
    fmu = 'kind = "fmu"\nfile = "lag.fmu"\n'
    rows = sweep(tandem, "--vary", "runs.csv", "--run-timeout", "8", status=3, system=f"""
[system]
stop = 1
connect = ["a.y -> b.u"]
[component.a]
{fmu}
[component.b]
{fmu}
[component.s]
kind = "process"
command = ["/usr/bin/python3", "stuck.py"]
domain = "discrete"
parameters.nap = 0
""")
    assert [row["status"] for row in rows] == ["success", "failed", "failed", "failed", "success"]
    assert "SIGSEGV" in rows[1]["message"] and "--run-timeout" in rows[2]["message"]
    assert rows[3]["a.tau"] == "'=1+1"
    assert sorted(os.listdir(tandem.folder / "s/runs")) == ["1", "2", "3"]
    assert "3 of the runs failed" in tandem.last.stderr


def test_a_warning_of_a_run_is_told(tandem):
    ring = "".join(f'[component.{name}]\nkind = "ode"\ninputs.u = 0\nstates.x = 1\n'
                   f'derivatives.x = "-u"\n' for name in "ab")
    rows = sweep(tandem, "--vary", "system.coupling=auto,fixed",
                 system='[system]\nstop = 1\nconnect = ["a.x -> b.u", "b.x -> a.u"]\n' + ring)
    assert rows[0]["message"] == "" and "in fixed steps" in rows[1]["message"]
    assert "1 of the runs gave a warning" in tandem.last.stderr


@pytest.mark.parametrize("flags, message", [
    (["--vary", "p.tua=1,2"], "did you mean 'tau'"), (["--vary", "p.tau=1:3"], "FIRST:LAST:COUNT"),
    (["--vary", "p.tau=1,,2"], "missing"), (["--vary", "p.tau=uniform(1,3)"], "give --runs"),
    (["--vary", "p.tau=uniform(3,1)", "--runs", "2"], "LOW below HIGH"),
    (["--vary", "p.tau=1:2:100000", "--vary", "p.unused=1:2:1000"], "limit of 10,000,000"),
    (["--vary", "p.tau=1,2", "--vary", "p.tau=3"], "twice"),
    (["--vary", "p.tau=1,2", "--measure", "max(p.half)"], "only a time"),
    (["--vary", "p.tau=1,2", "--measure", "max(p.y)"], "p.y"),
    (["--vary", "p.tau=1,2", "--partition", "x"], "need --slurm"),
    (["--vary", "p.tau=1,2", "--falsify", "hihg", "--runs", "9"], "'high'"),
    (["--vary", "p.tau=normal(1,1)", "--falsify", "high", "--runs", "9"], "needs a range")])
def test_bad_input_is_refused_before_anything_is_written(tandem, flags, message):
    assert message in sweep(tandem, *flags, status=2)
    assert not (tandem.folder / "s").exists()


def needle(rng, shape, dimensions):
    """A margin that is negative on under a thousandth of the unit cube."""
    offsets = [f"(a{i} - {rng.uniform(0.05, 0.95)})" for i in range(dimensions)]
    half_side = 0.0009 ** (1 / dimensions) / 2
    distance = f"sqrt({' + '.join(offset + '^2' for offset in offsets)})"
    return {"bowl": f"{distance} - {half_side}",
            "ridge": " + ".join(f"{3**i} * abs{offset}" for i, offset in enumerate(offsets)) +
                     f" - {half_side * 3 ** ((dimensions - 1) / 2)}",
            "corner": " + ".join(f"a{i}" for i in range(dimensions)) + f" - {2 * half_side}"}[shape]


def falsify(tandem, margin, dimensions, runs, **options):
    names = [f"a{i}" for i in range(dimensions)]
    system = ('[system]\nstop = 1\noutput_step = 1\n[component.p]\nkind = "ode"\n' +
              "".join(f"parameters.{name} = 0.5\n" for name in names) +
              f'outputs.y = "{margin}"\n[properties]\nsafe = "A[] p.y > 0"\n')
    return sweep(tandem, *[f"--vary=p.{name}=uniform(0,1)" for name in names], "--falsify", "safe",
                 "--runs", runs, system=system, **options)


@pytest.mark.parametrize("shape", ["bowl", "ridge", "corner"])
def test_a_search_needs_a_tenth_of_the_thousand_runs_of_a_random_one(tandem, shape):
    rng = random.Random(shape)
    counts = []
    for i, dimensions in enumerate([2, 2, 3, 3, 4]):
        margin = needle(rng, shape, dimensions)
        rows = falsify(tandem, margin, dimensions, 1000, status=1, out=str(i))
        assert [row["safe"] for row in rows] == ["satisfied"] * (len(rows) - 1) + ["violated"]
        counts.append(len(rows))
    assert statistics.mean(counts) < 100, counts
    tandem(*shlex.split(tandem.last.stdout.splitlines()[-1])[1:], status=1)


def test_a_search_gets_out_of_a_valley_that_holds_no_violation(tandem):
    margin = "min(abs(a0 - 0.9) + abs(a1 - 0.1) - 0.02, 0.05 + abs(a0 - 0.5) + abs(a1 - 0.5))"
    rows = falsify(tandem, margin, 2, 1000, status=1)
    assert float(rows[0]["safe.margin"]) == 0.05 and rows[-1]["safe"] == "violated"


def test_a_search_that_finds_nothing_says_so_and_can_be_carried_further(tandem):
    margin = "0.1 + (a0 - 0.3)^2 + a1"
    first = falsify(tandem, margin, 2, 12)
    assert len(first) == 12 and "proves nothing" in tandem.last.stdout
    assert falsify(tandem, margin, 2, 40) == falsify(tandem, margin, 2, 40, out="at once")


def test_the_report_plots_the_results_and_gives_each_runs_command(tandem):
    name = "a</script><b>it's"
    tandem.write(f"{name}/system.toml", DECAY)
    tandem("sweep", name, "--vary", "p.tau=0.5:2:4", "--measure", "final(p.x)", "--out", "s",
           status=1)
    browser = Browser(tandem.folder / "profile")
    try:
        browser.open(tandem.folder / "s/report.html")
        assert browser.evaluate("document.querySelectorAll('canvas').length") == 2
        assert "violated in 1 of 4 runs" in browser.evaluate("document.body.innerText")
        assert browser.evaluate("document.querySelector('h1').innerText") == name
        command = browser.evaluate("""const box = document.querySelector('input'); box.value = 2;
            box.oninput(); document.getElementById('command').innerText""")
        assert browser.errors == []
    finally:
        browser.close()
    assert shlex.split(command) == ["tandem", "run", name, "--set", "p.tau=1.5"]


def test_chosen_outputs_and_files_are_all_that_a_run_writes(tandem):
    whole = tandem.run(DECAY, "--set", "p.tau=0.5", status=1)
    tandem("run", ".", "--set", "p.tau=0.5", "--out", whole.out, "--record", "p.l*", "--files",
           "signals,events", status=1)
    assert sorted(os.listdir(whole.out)) == ["events.csv", "signals.csv", "summary.json"]
    assert (whole.out / "signals.csv").read_text().startswith("time,p.low\n0,0\n")
    assert [source for _, source, _ in csv.reader((whole.out / "events.csv").open())] == \
        ["source", "p.low"]
    assert json.loads((whole.out / "summary.json").read_text())["status"] == "violated"
    assert os.listdir(tandem.run(DECAY, "--files", "none").out) == ["summary.json"]
    assert "did you mean 'p.x'" in tandem.run(DECAY, "--record", "p.xx", status=2).stderr
    assert "add those" in tandem.run(DECAY, "--files", "report", status=2).stderr
