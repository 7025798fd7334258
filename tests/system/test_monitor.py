"""Users' properties, and the monitors on live, stored, cut-off and foreign traces."""
import json
import math
import random
import shutil
import signal
import subprocess

import pytest

from harness import ROOT, TANDEM

SYSTEM = """
[system]
stop = 10
connect = ["wave.up -> lamp.on", "wave.down -> lamp.off"]
[component.wave]
kind = "ode"
rtol = 1e-11
atol = 1e-13
parameters = { limit = 0.9 }
states = { x = 0.0, v = 1.0 }
derivatives = { x = "v", v = "-x" }
events = { up = "x > 0.5", down = "x < -0.5" }
[component.line]
kind = "ode"
outputs = { y = "2.5 - t" }
[component.lamp]
kind = "devs"
inputs = ["on", "off"]
outputs = ["light"]
initial = "dark"
states = { dark = "inf", warming = "0.25 s", lit = "inf", cooling = "0 s" }
external = [{ from = "dark", on = "on", to = "warming" },
            { from = "lit", on = "off", to = "cooling" }]
internal = [{ from = "warming", to = "lit", emit = { light = 1 } },
            { from = "cooling", to = "dark", emit = { light = 0 } }]
[properties]
"""
PROPERTIES = {
    "bounded": ("A[] abs(wave.x) < 1.000001", "satisfied", None),
    "peak": ("A[] wave.x < wave.limit", "violated", math.asin(0.9)),
    "graze": ("A[] wave.x < 0.999999", "violated", math.asin(0.999999)),
    "across": ("A[] wave.x + line.y > wave.x / 2 + line.y / 2 || t < 1", "violated", None),
    "timed": ("A[] t >= 1.5 imply lamp.dark", "violated", 1.5),
    "mixed": ("E<> lamp.lit && wave.x < 0", "satisfied", math.pi),
    "fleeting": ("E<> lamp.cooling", "satisfied", 7 * math.pi / 6),
    "absent": ("E<> wave.x > 2", "violated", None),
    "in_time": ("wave.up --> lamp.light == 1 within 250 ms", "satisfied", None),
    "too_soon": ("wave.up --> lamp.lit within 0.249999999999", "violated", math.pi / 6 + 0.25),
    "at_once": ("wave.down --> lamp.light == 0 within 0 s", "satisfied", None),
    "open": ("wave.down --> wave.up", "inconclusive", None),
    "for_verify": ("A<> lamp.lit", "inconclusive", None),
}
PROTOCOL = ["P0", "P1", "P2", "P3", "P4", "conformance"]


def with_properties(*names):
    return SYSTEM + "".join(f'{name} = "{PROPERTIES[name][0]}"\n' for name in names)


def time_of(verdict):
    return float(verdict["detail"].split("t = ")[1].split()[0])


def test_properties_are_judged_with_exact_times_and_the_run_goes_on(tandem):
    run = tandem.run(with_properties(*PROPERTIES), "--json", status=1)
    verdicts = {verdict["name"]: verdict for verdict in json.loads(run.stdout)["verdicts"]}
    assert list(verdicts) == PROTOCOL + list(PROPERTIES)
    for name, (_, outcome, time) in PROPERTIES.items():
        assert verdicts[name]["outcome"] == outcome, name
        assert time is None or time_of(verdicts[name]) == pytest.approx(time, abs=1e-6), name
    crossing = time_of(verdicts["across"])
    assert math.sin(crossing) == pytest.approx(crossing - 2.5, abs=1e-5)
    assert run.summary["reached"] == 10 and run.summary["status"] == "violated"
    assert run.rows("events.csv") == tandem.run(SYSTEM).rows("events.csv")


def test_a_value_that_a_reset_takes_away_has_reached_its_threshold_and_not_passed_it(tandem):
    run = tandem.run("""
        [system]
        stop = 10
        [component.p]
        kind = "ode"
        states = { x = 0 }
        derivatives = { x = "0.7" }
        events.hit = { when = "x >= 4", reset = { x = "0" } }
        [properties]
        reaches = "E<> p.x >= 4"
        stays_below = "A[] p.x < 4"
        never_above = "A[] p.x <= 4"
        one_at_a_time = "A[] !(p.x >= 4 && p.x <= 1)"
        """, status=1)
    assert [name for name, outcome in run.verdicts.items() if outcome != "satisfied"] == [
        "stays_below"]
    assert "stays_below at t = 5.71428571" in run.stdout


def test_each_value_that_an_event_carries_in_one_instant_is_judged(tandem):
    run = tandem.run("""
        [system]
        stop = 3
        [component.d]
        kind = "devs"
        outputs = ["o"]
        initial = "a"
        states = { a = 1, b = 0, c = "inf" }
        internal = [{ from = "a", to = "b", emit.o = 7 }, { from = "b", to = "c", emit.o = 0 }]
        [properties]
        first = "E<> d.o == 7"
        second = "E<> d.o == 0"
        """)
    assert run.verdicts["first"] == run.verdicts["second"] == "satisfied"


def test_an_event_at_the_stop_time_is_over_at_once_like_any_other(tandem):
    run = tandem.run("""
        [system]
        stop = 2
        [component.d]
        kind = "devs"
        outputs = ["o"]
        initial = "a"
        states = { a = 1 }
        internal = [{ from = "a", to = "a", emit = "o" }]
        [properties]
        brief = "d.o --> not d.o within 0 s"
        """)
    assert run.times("d.o") == [1, 2] and run.verdicts["brief"] == "satisfied"


@pytest.mark.parametrize("name", ["peak", "too_soon"])
def test_fail_fast_ends_the_run_at_the_violation(tandem, name):
    run = tandem.run(with_properties("bounded", name), "--fail-fast", status=1)
    assert run.signal("wave.x")[-1][0] == pytest.approx(PROPERTIES[name][2], abs=1e-8)
    assert run.verdicts["bounded"] == "inconclusive" and run.summary["partial"]
    assert tandem("monitor", run.out, status=1).stdout == run.stdout


def test_a_stored_trace_gives_the_same_verdicts_in_both_forms(tandem):
    run = tandem.run(with_properties(*PROPERTIES), status=1)
    assert tandem("monitor", run.out / "run.trace", status=1).stdout == run.stdout
    lines = tandem("trace", run.out / "run.trace").stdout
    assert tandem("monitor", "-", input=lines, status=1).stdout == run.stdout
    assert 2 * lines.count('"record":"reply"') == run.summary["counts"]["messages"]


def test_a_cut_off_trace_reads_to_its_last_whole_record_and_a_damaged_one_is_reported(tandem):
    run = tandem.run(with_properties("bounded"), "--stop", "1")
    whole, lines = (run.out / "run.trace").read_bytes(), tandem("trace", run.out).stdout
    rng, path = random.Random(1), tandem.folder / "copy.trace"
    for _ in range(15):
        at = rng.randrange(len(whole) // 2, len(whole))
        path.write_bytes(whole[:at])
        printed = tandem("trace", path).stdout
        assert lines.startswith(printed) and len(lines) > len(printed) > 0
        assert set(tandem("monitor", path, status=4).verdicts.values()) == {"inconclusive"}
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << rng.randrange(8)]) + whole[at + 1:])
        damaged = tandem("monitor", path, status=2)
        assert "damaged" in damaged.stderr and "satisfied" not in damaged.stdout
    assert tandem("monitor", "-", input=lines[:-9], status=4).verdicts["P1"] == "inconclusive"
    garbled = lines.replace('"welcome"', "[", 1)
    assert ":3:" in tandem("monitor", "-", status=2, input=garbled).stderr


def test_a_trace_with_messages_missing_is_never_satisfied(tandem):
    lines = tandem("trace", tandem.run(with_properties("bounded")).out).stdout.splitlines()
    for gone in ([len(lines) // 2], [i for i, line in enumerate(lines)
                                     if '"member":"line"' in line and '"sequence":1,' in line]):
        rest = "\n".join(line for i, line in enumerate(lines) if i not in gone)
        assert "satisfied" not in tandem("monitor", "-", input=rest, status=None).stdout


def test_results_stored_in_format_1_still_open(tandem):
    """stored/format-1 is never made anew: it stands for what users have kept."""
    stored = shutil.copytree(ROOT / "tests/system/stored/format-1", tandem.folder / "kept")
    verdicts = json.loads(tandem("monitor", stored, "--json", status=1).stdout)["verdicts"]
    kept = json.loads((stored / "summary.json").read_text())["verdicts"]
    assert [{key: verdict[key] for key in kept[0]} for verdict in verdicts] == kept
    assert len(tandem("trace", stored).stdout.splitlines()) > 20
    tandem("report", stored)
    page = (stored / "report.html").read_text()
    assert "cold fires" in page and f'"focus":{time_of(kept[-1])}' in page


def foreign_trace(**changes):
    """The example in docs/results.md, with fields of its numbered lines replaced."""
    text = (ROOT / "docs/results.md").read_text().split("```jsonl\n")[1].split("```")[0]
    records = [json.loads(line) for line in text.splitlines()]
    for line, fields in changes.items():
        records[int(line[1:]) - 1].update(fields)
    return "".join(json.dumps(record) + "\n" for record in records)


def test_another_tools_trace_is_checked(tandem):
    assert tandem("monitor", input=foreign_trace()).verdicts == dict.fromkeys(PROTOCOL, "satisfied")


@pytest.mark.parametrize("broken, changes", [
    ("P1", {"_7": {"state_event": False}}),
    ("P1", {"_6": {"time": 5}, "_7": {"time": 5}}),
    ("P1", {"_6": {"inputs": []}}),
    ("P1", {"_6": {"inputs": [{"port": "hit", "value": 2}]}}),
    ("P2", {"_3": {"state_event": True}}),
    ("P3", {"_9": {"time": 9}}),
    ("P4", {"_7": {"time": 5}}),
    ("conformance", {"_4": {"time": 1}}),
])
def test_a_fault_in_another_tools_trace_names_property_and_messages(tandem, broken, changes):
    result = tandem("monitor", input=foreign_trace(**changes), status=1)
    assert result.verdicts[broken] == "violated" and "\n  bus -> " in result.stdout


def test_a_trace_whose_deliveries_are_struck_out_violates_p1(tandem):
    lines = tandem("trace", tandem.run(SYSTEM).out).stdout.splitlines()
    records = [json.loads(line) for line in lines]
    fed = [record for record in records if record["record"] == "step" and record.get("inputs")]
    fed[-1]["inputs"] = []
    result = tandem("monitor", input="".join(json.dumps(r) + "\n" for r in records), status=1)
    assert result.verdicts["P1"] == "violated" and "was not delivered to lamp.o" in result.stdout


def start(tandem, *arguments):
    return subprocess.Popen([TANDEM, *map(str, arguments)], cwd=tandem.folder, text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def start_published(tandem, *flags):
    system = tandem.write("system.toml", with_properties("bounded", "peak"))
    run = start(tandem, "run", system, "--out", "live", "--publish", "tcp://127.0.0.1:*", *flags)
    return run, run.stderr.readline().split()[-1]


def test_a_live_monitor_tells_of_a_violation_at_once_and_a_late_one_misses_nothing(tandem):
    run, address = start_published(tandem, "--await-monitor", "--realtime", "--stop", "1 h")
    early = start(tandem, "monitor", "--connect", address)
    assert early.stdout.readline().startswith("violated peak at t = 1.119")
    late = start(tandem, "monitor", "--connect", address)
    assert late.stdout.readline().startswith("violated peak at t = 1.119")
    assert run.poll() is None
    run.send_signal(signal.SIGINT)
    for monitor in (early, late):
        assert "satisfied" not in monitor.stdout.read() and monitor.wait() == 1
    assert run.wait() == 3


def test_a_stopped_monitor_does_not_alter_the_run_and_a_live_one_agrees_with_it(tandem):
    run, address = start_published(tandem, "--await-monitor", "--realtime=4")
    stopped = start(tandem, "monitor", "--connect", address, "--timeout", "1 s")
    attentive = start(tandem, "monitor", "--connect", address)
    assert stopped.stdout.readline().startswith("violated peak")
    stopped.send_signal(signal.SIGSTOP)
    verdicts = run.stdout.read()
    assert run.wait() == 1 and "satisfied bounded" in verdicts
    assert sorted(attentive.stdout.read().splitlines()) == sorted(verdicts.splitlines())
    stopped.send_signal(signal.SIGCONT)
    assert "satisfied" not in stopped.stdout.read() and stopped.wait() == 1
    alone = tandem.run(tandem.folder / "system.toml", status=1)
    watched = (tandem.folder / "live/signals.csv").read_bytes()
    assert (alone.out / "signals.csv").read_bytes() == watched
