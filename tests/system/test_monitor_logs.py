"""`tandem monitor` on CSV and VCD files, and on lines from standard input."""
import json
import math
import subprocess

import pytest
from pytest import approx

from harness import EXAMPLES, TANDEM

LOG = "time,x,on\n0,0,0\n1,2,1\n3,-2,1\n4,0.5,0\n"
VCD = """$date today $end $timescale 10ns $end
$scope module top $end $var wire 1 ! clk $end $var event 1 e done $end
$scope module dut $end $var wire 1 ! clk $end $var reg 4 # q [3:0] $end
$var integer 32 $ n $end $var real 64 % v $end $upscope $end
$scope module other $end $var reg 1 & q $end $upscope $end $upscope $end $enddefinitions $end
#0 $dumpvars 0! bx # b0 $ r0 % 1e 0& $end
#1 1! b0 # #2 0! 1! 0! $comment 1! $end #3 1! b1010 # r2.5 % 1e
#4 b11111111111111111111111111111101 $ #6
"""


def verdict_on(tandem, content, formula, *flags):
    (tandem.folder / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
    result = tandem("monitor", "log", "-q", formula, "--json", *flags, status=None)
    assert result.status in (0, 1), result
    [verdict] = json.loads(result.stdout)["verdicts"]
    assert result.status == (verdict["outcome"] == "violated")
    return verdict


@pytest.mark.parametrize("formula, held, linear", [
    ("always x < 1", 1, 0.5), ("always x > -1", 3, 2.5), ("eventually x == 1", None, 0.5),
    ("eventually[1, 4] abs(x) < 0.1", 4, 1.95), ("eventually[1, 4] x^2 < 1e-4", 4, 1.995),
    ("always not on", 1, 1), ("always x > t - 2.5", 3, 13 / 6),
    ("always (rise(on) imply eventually[0, 2.5] not on)", 3.5, 3.5)])
def test_values_hold_between_rows_or_go_in_lines(tandem, formula, held, linear):
    assert verdict_on(tandem, LOG, formula).get("time") == held
    assert verdict_on(tandem, LOG, formula, "--linear")["time"] == approx(linear, abs=2e-12)


def test_a_row_that_changes_nothing_is_a_moment_of_its_instant(tandem):
    assert verdict_on(tandem, "t,x\n0,0\n2,0\n2,1\n5,1\n", "always[2, 4] x > 0")["time"] == 2


@pytest.mark.parametrize("formula, outcome", [
    ("A[] once -2 < 0", "violated"), ("E<> once -2 < 0", "violated"),
    ("once -6 < 0 --> once -2 < 0 within 0", "violated"), ("always (once) -2 < 0", "violated"),
    ("always once (-2 < 0)", "satisfied"), ("always historically -once < 0", "satisfied"),
    ("always - until < 0.5", "satisfied"), ("always -until > 0", "violated")])
def test_a_column_may_be_named_as_an_operator_is(tandem, formula, outcome):
    log = "t,once,always,until\n0,5,1,1\n1,5,1,0\n"
    assert verdict_on(tandem, log, formula)["outcome"] == outcome


@pytest.mark.parametrize("last", [10, 10 ** 6])
@pytest.mark.parametrize("formula, margin, within", [
    ("eventually[0, 5] always[0, 2] x > 1", 4, 1e-9),
    ("always[0, 10] (x > 6 || x < 7)", 0.5, 1e-9),
    ("always[0, 8] (x < 3 || eventually[0, 1] x > 3.3)", 0.35, 0.003),
    ("eventually[0, 7] always[0, 2] abs(x - 4.1) < 3", 2, 0.003)])
def test_margins_on_long_lines_are_those_of_the_closed_form(tandem, last, formula, margin, within):
    verdict = verdict_on(tandem, f"t,x\n0,0\n{last},{last}\n", formula, "--linear")
    assert verdict["margin"] == approx(margin, abs=within)
    assert abs(verdict["margin"] - margin) <= verdict["margin_error"] < 0.003


def test_rounding_at_the_points_of_a_margin_decides_nothing(tandem):
    log = "t,a,b,c\n0,1,2,3\n7,4,9,13\n"
    verdict = verdict_on(tandem, log, "always (a + b == c && a > 0)", "--linear")
    assert (verdict["outcome"], verdict["margin"]) == ("satisfied", 0)


@pytest.mark.parametrize("first, second, time", [
    ("2024-02-28T23:59:59Z", "2024-03-01T00:00:00.25Z", 86401.25),
    ("2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+0200", 60),
    ("1969-12-31 23:59:59.5", "1970-01-01 00:01", 60.5), ("2023-12-31", "2024-01-01", 86400)])
def test_dates_and_times_count_from_the_first_row(tandem, first, second, time):
    log = f"timestamp (UTC),x\n{first},0\n{second},2\n"
    assert verdict_on(tandem, log, "always x < 1")["time"] == time


def test_times_with_many_digits_are_not_rounded(tandem):
    log = "time (ns),x\n" + "".join(f"170000000000000000{i},{i % 2}\n" for i in range(4))
    assert verdict_on(tandem, log, "always[1 ns, 1.5 ns] x == 1")["outcome"] == "satisfied"


def test_a_file_is_refused_as_the_folder_for_results_before_any_verdict(tandem):
    tandem.write("log", LOG)
    for out in ("log", "log/below"):
        result = tandem("monitor", "log", "-q", "always x < 9", "--out", out, status=2)
        assert "log' is a file" in result.stderr and result.stdout == ""


def test_a_margin_on_held_values_is_exact(tandem):
    verdict = verdict_on(tandem, LOG, "always (on imply once[0, 0.5] x > -3)")
    assert [verdict[key] for key in ("margin", "margin_error")] == [1, 0]


@pytest.mark.parametrize("content", [
    b"\xef\xbb\xbfRig 7\r\n\r\nTime (ms);Note;X [V]\r\n100000;a;0,5\r\n101500;\"b\r\nc\";1,25\r\n",
    "t\tx\n100\t0.5\n101.5\t1.25\n".encode("utf-16"),
    b"x,time\r0.5,0:01:40\r,0:01:41\rx,time\r1.25,0:01:41.5",
    b"time,x\n100,0.5\n101.5,1.25\n101.5,0\n"])
def test_a_log_is_read_as_people_save_it_and_starts_at_its_first_row(tandem, content):
    verdict = verdict_on(tandem, content, "always[0, 2] x < 1")
    assert (verdict["time"], verdict["margin"]) == (101.5, -0.25)


def test_a_long_log_with_empty_cells_is_read_in_blocks(tandem):
    rows = "".join(f'{1_700_000_000 + i},"a\r\nb",{math.sin(i) if i % 2 else ""},{i}\r\n'
                   for i in range(1, 6000))
    log = "time,note,x,n\r\n" + rows
    verdict = verdict_on(tandem, log, "always x < 1 && always n < 5000.5", "--linear")
    assert verdict["time"] == 1_700_005_000.5
    tandem.write("log", log + "oops,,1,1\n")
    assert "log:12000:" in tandem("monitor", "log", "-q", "always x < 1", status=2).stderr


@pytest.mark.parametrize("formula, outcome, time", [
    ("always dut.q < 11", "inconclusive", None),
    ("always[10 ns, inf] dut.q < 11", "satisfied", None),
    ("always (!clk || dut.q < 10)", "violated", 3e-8), ("eventually dut.q[3]", "satisfied", 3e-8),
    ("eventually done", "satisfied", 3e-8), ("eventually top.dut.n == -3", "satisfied", 4e-8),
    ("always[15 ns, 25 ns] not rise(clk)", "satisfied", 2.5e-8),
    ("always v < 2", "violated", 3e-8)])
def test_a_vcd_file_with_scopes_vectors_events_and_unknown_values(tandem, formula, outcome, time):
    verdict = verdict_on(tandem, VCD, formula)
    assert (verdict["outcome"], verdict.get("time")) == (outcome, time)


def test_the_files_of_a_run_give_its_verdict_to_within_a_row(tandem):
    run = tandem.run(EXAMPLES / "first-system")
    tandem.write("asked.toml", '[properties]\nwarm = "always room.temp > 19.5"')
    for name in ("signals.csv", "waves.vcd"):
        result = tandem("monitor", run.out / name, "--properties", "asked.toml", "--linear",
                        "--json", status=1)
        assert json.loads(result.stdout)["verdicts"][0]["time"] == approx(
            2 * math.log(10 / 9.5), abs=1e-4)


@pytest.mark.parametrize("content, formula, complaint", [
    (LOG, "always y > 0", "no column 'y'"), (LOG + "2,0,0\n", "always x < 9", "log:6: the time"),
    (LOG + "5,high,0\n", "always x < 9", "log:6: 'high'"), ("", "always x < 9", "no header"),
    ("time;x\n0;1.234\n", "always x < 9", "--decimal"), ("time,x\n0,\n", "always x < 9", "empty"),
    ("t,once\n0,5\n", "always once -2 < 0", "'once' before a sign"),
    ("t,always,until\n0,5,5\n", "always until -2 < 0", "'until' before a sign"),
    (VCD.replace(" v ", " once "), "always once -2 < 0", "'once' before a sign"),
    ("t,a\n0,1\n1,-9007199254740993\n", "always a < 9", "log:3: '-9007199254740993' for 'a'"),
    ("t,a\n2023-02-28,1\n2023-02-29,1\n", "always a < 9", "log:3: '2023-02-29' is not a date"),
    ("t,a\n2023-02-28T01:00Z,1\n2023-02-28T02:00,1\n", "always a < 9", "has a zone"),
    ("time,{wt}.tank.level\n0,1\n", "always wt.tank.levl < 9", "'wt.tank.level'"),
    (LOG, "always[0, 1e30] x < 9", "'1e30' is too large"),
    (VCD, "always q < 9", "top.dut.q or top.other.q"), (VCD + "#5", "always v < 9", "earlier"),
    (VCD + "1?", "always v < 9", "code '?'"), (VCD[:99], "always v < 9", "$end")])
def test_a_bad_log_is_refused_with_its_place_and_satisfies_nothing(
        tandem, content, formula, complaint):
    tandem.write("log", content)
    result = tandem("monitor", "log", "-q", formula, status=2)
    assert complaint in result.stderr and result.stdout == ""


def test_a_verdict_on_standard_input_comes_with_the_line_that_decides_it():
    queries = ["-q", "always x < 5", "-q", "eventually x > 1", "-q", "always x > -1"]
    with subprocess.Popen([TANDEM, "monitor", *queries], text=True, bufsize=1,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as monitor:
        for lines, verdict in [("time,x\n0,0\n1,2\n", "satisfied query2 at t = 1 s\n"),
                               ("2,7\n", "violated query1 at t = 2 s\n")]:
            monitor.stdin.write(lines)
            assert monitor.stdout.readline() == verdict
        monitor.stdin.close()
        assert monitor.stdout.read().endswith("satisfied query3\n") and monitor.wait() == 1
