"""Kind systemc: what a module sees and does, its errors, the cache, and the examples."""
import math
import os
import random
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

from harness import EXAMPLES, ROOT, Tandem

MODULES = ROOT / "tests" / "system" / "modules"
SCENARIOS = ["sample_by_wait", "sample_by_clock", "count_pulses", "copy_integer", "write_in_turn",
             "stop", "report_error", "throw_exception", "fail_assertion", "start_loop",
             "write_unknown", "write_huge", "follow_late", "mix", "count_inside", "keep_reference"]
RAMP = 'states = { x = 3.0 }\nderivatives = { x = "1" }'
SYNCS = ["auto", "canonical"]


def probe(tandem, scenario, *, stop="1 s", clock="100 ms", delay="250 ms", plant=RAMP, table=None,
          connect=(), system="", extra=""):
    """Writes a system in which the plant's x, by default 3 + t, is the probe's `level`."""
    for name in ("probe.h", "probe_scale.h"):
        if not (tandem.folder / name).exists():
            shutil.copy(MODULES / name, tandem.folder)
    text = f"""
        [system]
        stop = "{stop}"
        connect = {["plant.x -> probe.level", *connect]}
        {system}
        [component.plant]
        kind = "ode"
        {plant}
        [component.probe]
        kind = "systemc"
        sources = ["probe.h"]
        module = "Probe"
        arguments = ['say "hi" \\ %s']
        parameters.scenario = {SCENARIOS.index(scenario)}
        parameters.keeps_early = false
        parameters.delay = "{delay}"
        clocks = {{ clk = "{clock}" }}
        inputs = {{ pulse = "event", small = "int", level = "real" }}
        outputs = {{ seen = "real", bits = "int", flag = "bool", ping = "event" }}
        {extra}
        """
    if table:
        tandem.write("table.ev", table)
        text += '[component.table]\nkind = "table"\nfile = "table.ev"\n'
    return tandem.write("system.toml", text)


def ramp_at(times):
    return [(pytest.approx(time, abs=1e-12), pytest.approx(3 + time)) for time in times]


def printed(result):
    return result.stdout + result.stderr


@pytest.mark.parametrize("sync", SYNCS)
@pytest.mark.parametrize("scenario, count", [("sample_by_wait", 4), ("sample_by_clock", 10)])
def test_a_process_reads_the_values_of_the_time_at_which_it_wakes(tandem, scenario, count, sync):
    result = tandem.run(probe(tandem, scenario, system=f'sync = "{sync}"'))
    assert result.events("probe.seen") == ramp_at(k / count for k in range(count + 1))
    assert printed(result).count("ended at 1 s") == 1
    assert "Accellera" not in printed(result) and "stopped by user" not in printed(result)


def test_a_clock_with_a_rational_period_does_not_drift(tandem):
    result = tandem.run(probe(tandem, "sample_by_clock", clock="1/60 s", stop="10 s"))
    times = [Fraction(row["time"]) for row in result.rows("events.csv")]
    assert times == [Fraction(round(Fraction(k * 10**12, 60)), 10**12) for k in range(601)]


def test_the_module_takes_the_resolution_of_a_long_run(tandem):
    result = tandem.run(probe(tandem, "sample_by_wait", stop="400 d", clock="50 d", delay="100 d"))
    assert result.events("probe.seen") == ramp_at(k * 8640000 for k in range(5))


def test_an_event_input_fires_at_each_occurrence(tandem):
    table = "00:00:00:000 a 1\n" + 3 * "00:00:00:300 a 1\n" + "00:00:01:000 a 1\n"
    result = tandem.run(probe(tandem, "count_pulses", table=table,
                              connect=["table.a -> probe.pulse"]))
    assert result.events("probe.ping") == [(0, 1), (0.3, 2), (0.3, 3), (0.3, 4), (1, 5)]


@pytest.mark.parametrize("misfit", ["128", "-129", "0.5"])
def test_an_integer_must_fit_its_port(tandem, misfit):
    table = f"00:00:00:100 n -128\n00:00:00:200 n 127\n00:00:00:300 n {misfit}\n"
    result = tandem.run(probe(tandem, "copy_integer", table=table,
                              connect=["table.n -> probe.small"]), status=3)
    assert result.events("probe.seen") == [(0.1, -128), (0.2, 127)]
    assert all(word in result.stderr for word in ("probe", "small", misfit))


def test_a_signal_drives_from_its_first_write_and_an_event_fires_at_each(tandem):
    plant = 'inputs = { u = 1.0 }\nstates = { x = 0.0 }\nderivatives = { x = "u" }'
    result = tandem.run(probe(tandem, "write_in_turn", plant=plant,
                              connect=["probe.seen -> plant.u"]))
    assert result.final("plant.x") == pytest.approx(0.25)
    assert result.events("probe.ping") == [(0.25, 0), (0.25, 0)]
    assert result.events("probe.flag") == [(0.75, 1)]
    assert result.events("probe.bits") == [(0.75, 2**52)]


@pytest.mark.parametrize("sync", SYNCS)
def test_sc_stop_ends_the_run_at_its_time(tandem, sync):
    result = tandem.run(probe(tandem, "stop", system=f'sync = "{sync}"'))
    assert result.signal("plant.x")[-1:] == ramp_at([0.25])
    assert result.events("probe.seen") == [(0.25, 5)]
    assert printed(result).count("ended at") == printed(result).count("at 250 ms with 3.25") == 1


@pytest.mark.parametrize("scenario, words", [
    ("report_error", ["out of range", "probe.h:", "probe.play at 250 ms"]),
    ("throw_exception", ["no more fuel", "250 ms", 'say "hi" \\ %s']),
    ("fail_assertion", ["scenario == 0", "probe.h:"]),
    ("start_loop", ["does not settle", "250 ms", "probe.loop"]),
    ("write_unknown", ["'bits'", "X or Z"]),
])
def test_a_fault_in_the_module_fails_the_run_by_name(tandem, scenario, words):
    result = tandem.run(probe(tandem, scenario), status=3)
    assert all(word in printed(result) for word in ["probe", *words]), result


def test_an_integer_past_the_exact_ones_ends_the_run_only_if_it_is_read(tandem):
    assert "warning: probe: output 'bits'" in tandem.run(probe(tandem, "write_huge")).stderr
    read = probe(tandem, "write_huge", extra='[properties]\nsmall = "A[] probe.bits >= 0"')
    assert "'bits' at 0 s is too large" in tandem.run(read, status=3).stderr


@pytest.mark.parametrize("sync", SYNCS)
@pytest.mark.parametrize("scenario", ["report_error", "throw_exception"])
def test_the_results_reach_the_time_of_a_fault(tandem, scenario, sync):
    result = tandem.run(probe(tandem, scenario, clock="1 ms", delay="257.3 ms",
                              system=f'sync = "{sync}"'), status=3)
    assert "failed at t = 0.2573 s" in result.stderr
    assert result.signal("plant.x")[-1:] == ramp_at([0.2573])


@pytest.mark.parametrize("sync", SYNCS)
def test_a_process_may_begin_to_wait_for_a_continuous_input(tandem, sync):
    result = tandem.run(probe(tandem, "follow_late", delay="820 ms", system=f'sync = "{sync}"'))
    assert result.events("probe.seen") == ramp_at([0.85, 0.9, 0.95, 1])


@pytest.mark.parametrize("sync", SYNCS)
def test_end_of_simulation_reads_the_values_of_the_stop_time(tandem, sync):
    result = tandem.run(probe(tandem, "count_inside", clock="300 ms", system=f'sync = "{sync}"'))
    assert "ended at 1 s with 4\n" in printed(result)


@pytest.mark.parametrize("setting", ["probe.keeps_early=true", "system.sync=canonical"])
def test_a_kept_reference_is_right_if_taken_before_the_start_or_in_the_plain_cycle(tandem, setting):
    result = tandem.run(probe(tandem, "keep_reference"), "--set", setting)
    assert result.events("probe.seen") == ramp_at(k / 4 for k in range(5))


def random_plant(rng):
    """One to three lags in a row, from u to x. Its event may kick the first."""
    names = ["a", "b", "x"][rng.randrange(3):]
    lines = ["inputs.u = 0"]
    for source, name in zip(["u", *names], names):
        pull = rng.choice(["{}", "sin({})", "min({}, 0.5)"]).format(f"{source} - {name}")
        lines += [f"states.{name} = {rng.uniform(0, 0.4)}",
                  f'derivatives.{name} = "{rng.uniform(60, 200)} * ({pull})"']
    kick = rng.choice(["", f', reset.{names[0]} = "0.9 * {names[0]}"'])
    lines.append(f'events.high = {{ when = "x > {rng.uniform(0.5, 0.65)}"{kick} }}')
    lines.append(rng.choice(["", "", 'solver = "qss2"\nquantum = 1e-3']))
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(12))
def test_running_ahead_gives_the_results_of_the_plain_cycle(tandem, seed):
    rng = random.Random(seed)
    system = probe(tandem, "mix", plant=random_plant(rng), delay=f"{rng.randint(50, 150)} us",
                   clock=f"1/{rng.randint(500, 2000)} s", table=f"00:00:00:000 seed {seed}\n",
                   connect=["table.seed -> probe.small", "plant.high -> probe.pulse",
                            "probe.flag -> plant.u"])
    ahead, plain = (tandem.run(system, "--set", f"system.sync={sync}") for sync in SYNCS)
    for source in ("plant.high", "probe.ping", "probe.flag", "probe.seen"):
        assert len(plain.events(source)) > 5
    for name in ("events.csv", "signals.csv"):
        assert ahead.rows(name) == plain.rows(name)
    assert re.findall("ended at .*", printed(ahead)) == re.findall("ended at .*", printed(plain))
    assert (ahead.out / "run.trace").stat().st_size * 2 < (plain.out / "run.trace").stat().st_size


def test_a_periodic_module_sees_samples_and_meets_the_bus_only_then(tandem):
    periodic = ('periodic = { sample = { period = "400 ms", offset = "100 ms" }, '
                'update = "250 ms" }')
    result = tandem.run(probe(tandem, "sample_by_wait", clock="100 us", extra=periodic,
                              system='sync = "canonical"'))
    assert result.events("probe.seen") == [(0, 3), (0.25, pytest.approx(3.1)),
                                           (0.5, pytest.approx(3.5)), (1, pytest.approx(3.9))]
    assert (result.out / "run.trace").stat().st_size < 20000  # the clock has as many edges


@pytest.mark.parametrize("periodic, status, words", [
    ('{ sample = "100 ms", update = "500 ms" }', 3, ["'seen'", "0.25 s", "update time"]),
    ('{ sample = "250 ms", update = "500 ms" }', 3, ["'seen'", "0.25 s", "update time"]),
    ('{ update = "250 ms" }', 2, ["system.toml:", "'level'", "periodic.sample"]),
    ('{ updates = "250 ms" }', 2, ["system.toml:", "did you mean 'update'"]),
])
def test_a_periodic_module_must_keep_to_its_times(tandem, periodic, status, words):
    system = probe(tandem, "sample_by_wait", extra=f"periodic = {periodic}")
    result = tandem.run(system, status=status)
    assert all(word in result.stderr for word in words), result


def test_waves_hold_the_modules_own_signals(tandem):
    result = tandem.run(probe(tandem, "count_inside", stop="250 ms", extra="waves = true",
                              system='resolution = "10 us"'))
    scale, changes = read_vcd(result.out / "probe.module.vcd")
    assert scale == "10us"
    assert changes["probe.count"] == [(0, "1111"), (10000, "1110"), (20000, "1101")]
    assert changes["probe.half"] == [(0, "0"), (10000, "-0.5"), (20000, "-1")]
    assert changes["probe.flag"] == [(0, "x")]


def read_vcd(path):
    """The time scale, and each variable's changes, as GTKWave's converters read them."""
    subprocess.run(["vcd2fst", path, path.with_suffix(".fst")], check=True, capture_output=True)
    words = iter(subprocess.check_output(["fst2vcd", path.with_suffix(".fst")], text=True).split())
    scale, scopes, by_code, by_name, time = None, [], {}, {}, None
    for word in words:
        if word == "$timescale":
            scale = next(words)
        elif word == "$scope":
            scopes.append([next(words), next(words)][1])
        elif word == "$upscope":
            scopes.pop()
        elif word == "$var":
            _, _, code, name = (next(words) for _ in range(4))
            by_name[".".join([*scopes, name])] = by_code.setdefault(code, [])
        elif word[0] == "#":
            time = int(word[1:])
        elif time is not None and word[0] != "$":
            value, code = (word[1:], next(words)) if word[0] in "br" else (word[0], word[1:])
            by_code[code].append((time, value))
    return scale, by_name


@pytest.mark.parametrize("setting, words", [
    ("scenario=300", ["system.toml:", "scenario", "does not fit"]),
    ("scenario=1 ms", ["scenario", "no sc_time"]),
    ("sources=prob.h", ["'prob.h'", "did you mean 'probe.h'"]),
    ("clocks.clk=1 ps", ["too short", "resolution"]),
    ("module=Probe;", ["not the name of a class"]),
    ("inputs.small=integer", ["'integer'", "int"]),
])
def test_bad_settings_are_refused(tandem, setting, words):
    result = tandem.run(probe(tandem, "stop"), "--set", f"probe.{setting}", status=2)
    assert all(word in result.stderr for word in words), result


@pytest.mark.parametrize("file, old, new, words", [
    ("relay.h", "heat.write(true)", "heat.wirte(true)", ["relay.h:17", "wirte"]),
    ("system.toml", '{ heat = "bool" }', '{ heat = "real" }', ["system.toml:19", "'heat'", "real"]),
    ("relay.h", "heat", "heats", ["system.toml:19", "heat", "heats", "relay.h"]),
    ("relay.h", "cold, hot;", "cold, hot; sc_core::sc_fifo_in<int> queue{\"queue\"};",
     ["system.toml:17", "relay.queue", "not bound"]),
])
def test_a_module_that_does_not_fit_points_at_the_users_files(tandem, file, old, new, words):
    folder = shutil.copytree(EXAMPLES / "thermostat", tandem.folder / "example")
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    result = tandem.run(folder, status=2)
    assert all(word in result.stderr for word in words), result
    assert "main.cpp" not in result.stderr


def test_the_cache_goes_by_content(tmp_path):
    odd = "a b%20 \"c\" 'é' $x #1"
    compiler = tmp_path / "counting c++"
    compiler.write_text('#!/bin/sh\necho >> "$0.calls"\nexec c++ "$@" -O0\n')
    compiler.chmod(0o755)
    environment = {**os.environ, "CXX": str(compiler), "TANDEM_CACHE": str(tmp_path / odd / "c")}
    first, second = Tandem(tmp_path / odd / "1"), Tandem(tmp_path / "2")

    def run(tandem, **settings):
        tandem.folder.mkdir(parents=True, exist_ok=True)
        result = tandem.run(probe(tandem, "sample_by_wait", **settings), env=environment)
        return result.events("probe.seen")[0][1]

    def calls():
        return len((tmp_path / "counting c++.calls").read_text())

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(run, [first, second])) == [3, 3]
    assert calls() == 2  # one to compile and one to link
    assert (run(first, clock="1 ms", delay="1 s"), calls()) == (3, 2)
    header = first.folder / "probe_scale.h"
    original, times = header.read_text(), header.stat()
    header.write_text(original.replace("= 1", "= 2"))
    os.utime(header, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert (run(first), calls()) == (6, 4)
    header.write_text(original)
    assert (run(first), run(second), calls()) == (3, 3, 4)


def test_a_module_may_span_files_and_folders(tandem):
    tandem.write("my include/sum.h", """
        #include <systemc>
        namespace lib {
        struct Sum : sc_core::sc_module {
          sc_core::sc_vector<sc_core::sc_out<float>> out{"out", 1};
          SC_CTOR(Sum) {
            sc_core::sc_set_time_resolution(1, sc_core::SC_NS);
            SC_THREAD(run);
          }
          void run() { wait(1.4, sc_core::SC_NS); out[0] = value(); }
          static float value();
        };
        }
        """)
    tandem.write("sum.cpp", '#include "sum.h"\nextern "C" int two(void);\nint three();\n'
                 "float lib::Sum::value() { return two() + three() + EXTRA; }\n")
    tandem.write("two.c", "int two(void) { int class = 2; return class; }\n")
    tandem.write("three.cc", '#include "three.h"\nint three() { return THREE; }\n')
    tandem.write("my include/three.h", "#define THREE 3\n")
    system = tandem.write("system.toml", """
        [system]
        stop = "1 us"
        [component.sum]
        kind = "systemc"
        sources = ["sum.cpp", "two.c", "three.cc"]
        include_dirs = ["my include"]
        defines = { EXTRA = 0.5 }
        libraries = ["m"]
        module = "lib::Sum"
        outputs.first = { type = "real", port = "out[0]" }
        """)
    assert tandem.run(system).events("sum.first") == [(1e-9, 5.5)]
    tandem.write("three.h", "#define THREE 4\n")  # hides the other
    assert tandem.run(system).events("sum.first") == [(1e-9, 6.5)]


def test_the_thermostat_switches_when_the_closed_form_says(tandem):
    result = tandem.run(EXAMPLES / "thermostat")
    first = 2 * math.log(10 / 9)
    half_period = 0.05 + 2 * math.log((20 - 9 * math.exp(-0.025)) / 9)
    assert result.events("relay.heat") == [
        (pytest.approx(first + 0.05 + k * half_period, abs=1e-4), 1 - k % 2) for k in range(20)]
    assert result.verdicts["comfortable"] == result.verdicts["responsive"] == "satisfied"
    quick = tandem.run(EXAMPLES / "thermostat", "--set", "room.tau=0.5", status=1)
    assert quick.verdicts["comfortable"] == "violated"
    assert "compiling" not in quick.stderr


def test_the_converter_trips_at_its_limit_and_then_regulates(tandem):
    result = tandem.run(EXAMPLES / "pwm-converter")
    trips = result.times("buck.overcurrent")
    assert trips and all((time, 0) in result.events("controller.gate") for time in trips)
    assert max(value for _, value in result.signal("buck.current")) == pytest.approx(4, abs=1e-6)
    assert result.final("buck.voltage") == pytest.approx(5, abs=0.03)
