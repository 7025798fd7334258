"""`tandem bus` and `tandem join`, and runs whose processes, connections or disk fail."""
import itertools
import os
import random
import resource
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest

from harness import BUILD, EXAMPLES
from parts import ENDLESS, LOOP, free_address, has_events, same_results, wait_until
from proxy import Proxy

QUICK = ["--timeout", "2 s"]
TRANSPORTS = ["shm", "ipc", "tcp"]

SLEEPER = """
[system]
stop = "1 s"
[component.sleeper]
kind = "systemc"
sources = ["sleeper.h"]
module = "Sleeper"
parameters = { nap = 0 }
outputs = { slept = "int" }
"""
SLEEPER_SOURCE = r"""
#include <systemc.h>
#include <unistd.h>
SC_MODULE(Sleeper) {
  sc_out<int> slept;
  int nap = 0;
  SC_CTOR(Sleeper) { SC_THREAD(work); }
  void work() {
    std::cerr << "asleep\n";
    sleep(nap);
    slept.write(nap);
  }
};
"""


def assert_partial(parts, result):
    assert result.summary["partial"] and result.summary["status"] == "failed"
    assert has_events(result.out) and (result.out / "events.csv").read_text().endswith("\n")
    assert parts.tandem("monitor", result.out, status=4).verdicts


@pytest.mark.parametrize("order", ["bus plant control", "control plant bus", "plant bus control"])
def test_parts_started_in_any_order_give_the_results_of_a_local_run(tandem, parts, order):
    flags = ["--stop", "1.5 s", "--set", "plant.gain=3", "--set", "control.period=20 ms"]
    address, started = free_address(), {}
    for name in order.split():
        started[name] = (parts.bus(*flags, listen=address) if name == "bus"
                         else parts.join(name, address))
        time.sleep(0.2)
    for part in started.values():
        part.end()
    assert same_results(started["bus"].out, tandem.run(parts.system, *flags).out)
    assert not same_results(started["bus"].out, tandem.run(parts.system, *flags[:2]).out)


@pytest.mark.parametrize("scheme", ["host name", "socket file"])
def test_a_bus_listens_at_a_host_name_or_a_private_socket_file(parts, scheme):
    file = parts.scratch / "socket"
    address = (f"ipc://{file}" if scheme == "socket file"
               else free_address().replace("127.0.0.1", "localhost"))
    bus = parts.bus(listen=address)
    assert "in use" in parts.bus(listen=bus.address).end(2).stderr
    if scheme == "socket file":
        assert file.stat().st_mode & 0o777 == 0o600
    for part in [*parts.join_all(address), bus]:
        part.end()
    parts.assert_nothing_is_left()


def test_a_participant_with_other_ports_is_refused_with_the_difference(tandem, parts):
    other = tandem.write("other.toml", LOOP.replace("outputs = { u =", "outputs = { v ="))
    bus = parts.bus()
    for part in [parts.join("control", bus.address, system=other), bus]:
        error = part.end(2).stderr
        assert "control" in error and "'u'" in error and "'v'" in error


def test_a_second_or_an_unknown_participant_is_refused_and_the_run_goes_on(tandem, parts):
    bus = parts.bus(*ENDLESS)
    parts.join_all(bus.address)
    bus.under_way()
    other = tandem.write("other.toml", LOOP.replace("plant", "plants"))
    assert "joined already" in parts.join("plant", bus.address).end(2).stderr
    assert "did you mean 'plant'" in parts.join("plants", bus.address, system=other).end(2).stderr
    bus.process.terminate()
    assert bus.end(3).summary["error"] == "the run was interrupted"


def test_one_who_never_comes_is_named(parts):
    bus = parts.bus("--join-timeout", "3 s")
    plant = parts.join("plant", bus.address)
    lonely = parts.join("plant", address := free_address(), "--join-timeout", "200 ms")
    assert f"no bus answered at {address}" in lonely.end(3).stderr
    assert "waiting for" in bus.end(3).stderr
    assert all("control did not join" in part.end(3).stderr for part in [bus, plant])


def test_with_the_default_time_out_a_killed_participant_ends_all_within_ten_seconds(parts):
    bus = parts.bus(*ENDLESS)
    plant, control = parts.join_all(bus.address)
    bus.under_way()
    control.process.kill()
    assert "control: no sign of life" in plant.end(3, within=10).stderr
    assert "control: no sign of life" in bus.end(3).stderr
    assert_partial(parts, bus.end(3))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_a_killed_or_stopped_bus_ends_the_participants(parts, how):
    bus = parts.bus(*ENDLESS, *QUICK)
    others = parts.join_all(bus.address)
    bus.under_way()
    os.kill(parts.process("^tandem: the bus"), how)
    for part in others:
        assert f"the bus at {bus.address}" in part.end(3, within=10).stderr
    assert_partial(parts, bus.end(3, within=10))


def test_a_stopped_bus_of_a_local_run_is_named(parts):
    run = parts.launch("run", *ENDLESS, *QUICK)
    run.under_way()
    os.kill(parts.process("^tandem: plant and the bus"), signal.SIGSTOP)
    assert "plant and the bus was stopped" in run.end(3, within=10).stderr
    assert_partial(parts, run.end(3))
    parts.assert_nothing_is_left()


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_a_killed_or_stopped_participant_of_a_local_run_is_named(parts, transport, how):
    run = parts.launch("run", *ENDLESS, *QUICK, "--transport", transport)
    run.under_way()
    os.kill(parts.process(" join .* control"), how)
    assert "error: control: " in run.end(3, within=10).stderr
    assert_partial(parts, run.end(3))
    parts.assert_nothing_is_left()


def test_busy_is_not_dead_but_does_not_outlive_its_bus(tandem, parts):
    tandem.write("system.toml", SLEEPER)
    tandem.write("sleeper.h", SLEEPER_SOURCE)
    tandem("keys", parts.system)
    flags = [*QUICK, "--keys", "keys", "--join-timeout", "10 min", "--set"]
    bus = parts.bus(*flags, "sleeper.nap=4")
    parts.join("sleeper", bus.address, "--keys", "keys").end(within=600)
    assert bus.end().events("sleeper.slept") == [(0, 4)]
    bus = parts.bus(*flags, "sleeper.nap=600")
    sleeper = parts.join("sleeper", bus.address, "--keys", "keys")
    sleeper.said("asleep")
    os.kill(parts.process("^tandem: the bus"), signal.SIGKILL)
    assert "no sign of life" in sleeper.end(3, within=10).stderr


def test_each_message_may_be_lost_with_its_connection(tandem, parts):
    lost = set()

    def loses_once(message):
        is_new = message[0] <= 5 and message not in lost  # from Hello to Reply
        if is_new:
            lost.add(message)
        return is_new

    bus = parts.bus("--stop", "10 ms", "--timeout", "4 s")
    with Proxy(bus.address, loses_once) as proxy:
        for part in [parts.join("plant", bus.address), parts.join("control", proxy.address), bus]:
            part.end()
    assert {message[0] for message in lost} == {1, 2, 3, 4, 5}
    local = tandem.run(parts.system, "--stop", "10 ms")
    assert same_results(bus.out, local.out)
    assert bus.end().summary["counts"] == local.summary["counts"]


def test_a_network_that_goes_silent_and_returns_loses_and_repeats_nothing(tandem, parts):
    tandem("keys", parts.system)
    bus = parts.bus("--stop", "3 s", "--realtime", "--keys", "keys")
    with Proxy(bus.address) as proxy:
        others = parts.join_all(proxy.address, "--keys", "keys")
        bus.under_way()
        proxy.silent = True
        time.sleep(3)
        assert bus.process.poll() is None
        proxy.silent = False
        for part in [bus, *others]:
            part.end()
    assert proxy.connections > 4
    assert same_results(bus.out, tandem.run(parts.system, "--stop", "3 s", "--realtime=1e9").out)


def test_a_link_with_200_ms_of_delay_that_loses_messages_gives_the_same_results(tandem, parts):
    count = itertools.count(1)
    bus = parts.bus("--stop", "40 ms")
    with Proxy(bus.address, lambda message: message[0] <= 5 and next(count) % 7 == 0,
               delay=0.2) as proxy:
        for part in [parts.join("plant", bus.address), parts.join("control", proxy.address), bus]:
            part.end()
    assert next(count) > 14
    assert same_results(bus.out, tandem.run(parts.system, "--stop", "40 ms").out)


@pytest.mark.parametrize("example", [None, "python-controller"])
def test_a_longer_time_out_serves_a_link_on_which_a_handshake_takes_seconds(tandem, parts, example):
    parts.system = EXAMPLES / example / "system.toml" if example else parts.system
    *near, far = tomllib.loads(parts.system.read_text())["component"]
    tandem("keys", parts.system, "-o", "keys")
    bus = parts.bus("--stop", "1 ms", "--timeout", "18 s", "--keys", "keys")
    with Proxy(bus.address, delay=0.5) as proxy:
        joined = [parts.join(name, proxy.address if name == far else bus.address, "--keys", "keys")
                  for name in [*near, far]]
        for part in [bus, *joined]:
            part.end()
    assert same_results(bus.out, tandem.run(parts.system, "--stop", "1 ms").out)


GUESTS = {"python": """
    import sys, time, tandem
    class Sleeper(tandem.Discrete):
        inputs, outputs = {"y": "real"}, {"u": "real"}
        def step(self, now):
            print("asleep", flush=True)
            time.sleep(4)
    try:
        tandem.run(Sleeper(), bus=sys.argv[1], component="control")
    except SystemExit as failure:
        print("the host goes on after", failure.code)
    """, "c": """
    import ctypes, sys, time
    DISCRETE, REAL = 0, 3
    library = ctypes.CDLL(sys.argv[2])
    library.tandem_open.restype = ctypes.c_void_p
    session = ctypes.c_void_p(library.tandem_open(DISCRETE))
    library.tandem_input(session, b"y", REAL), library.tandem_output(session, b"u", REAL)
    library.tandem_address(session, sys.argv[1].encode(), b"control")
    library.tandem_next(session), library.tandem_next(session)
    print("asleep", flush=True)
    time.sleep(4)
    library.tandem_next(session)
    print("the host goes on after", library.tandem_close(session))
    """}


@pytest.mark.parametrize("sdk", GUESTS)
def test_a_program_that_joins_by_itself_outlives_the_bus(tandem, parts, sdk):
    bus = parts.bus(*QUICK)
    parts.join("plant", bus.address)
    script = tandem.write("host.py", GUESTS[sdk])
    with subprocess.Popen([sys.executable, script, bus.address, BUILD / "lib/libtandem.so"],
                          env={**os.environ, "PYTHONPATH": str(BUILD / "python")},
                          stdout=subprocess.PIPE, text=True) as host:
        assert host.stdout.readline() == "asleep\n"
        os.kill(parts.process("^tandem: the bus"), signal.SIGKILL)
        assert host.stdout.read() == "the host goes on after 3\n"


def test_a_participant_that_is_cut_off_and_the_bus_name_each_other(parts):
    bus = parts.bus(*ENDLESS, *QUICK)
    with Proxy(bus.address) as proxy:
        plant, control = parts.join("plant", bus.address), parts.join("control", proxy.address)
        bus.under_way()
        proxy.silent = True
        assert "the bus at" in control.end(3, within=10).stderr
        assert all("control: no sign of life" in part.end(3).stderr for part in [plant, bus])


@pytest.mark.parametrize("name", ["events.csv", "signals.csv", "waves.vcd", "run.trace"])
def test_a_full_disk_is_an_error(tandem, name):
    out = tandem.folder / "out"
    out.mkdir()
    (out / name).symlink_to("/dev/full")
    run = tandem("run", tandem.write("system.toml", LOOP), "--out", out, status=3, out=out)
    assert f"{name}: No space left" in run.stderr and run.summary["partial"]


def test_a_disk_that_fills_up_leaves_whole_rows_and_a_readable_trace(parts):
    run = parts.launch("run", "--stop", "1000 s", "--transport", "ipc", preexec_fn=lambda:
                       resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)))
    assert "cannot write" in run.end(3).stderr
    assert_partial(parts, run.end(3))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_or_killed_launcher_leaves_partial_results_and_nothing_else(parts, how):
    run = parts.launch("run", *ENDLESS, start_new_session=True)
    run.under_way()
    for pid in parts.processes():  # memory with no name goes with the last process that has it
        assert "/dev/shm" not in Path(f"/proc/{pid}/maps").read_text()
    os.killpg(run.process.pid, how)  # as a terminal does
    parts.assert_nothing_is_left()
    assert_partial(parts, run.end(-how if how == signal.SIGKILL else 3))


def test_two_runs_at_once_keep_apart(tandem, parts):
    runs = [parts.start("run", parts.system, "--realtime=0.5") for _ in range(2)]
    first, second = [tandem.folder / run.end().stderr.split()[-1] for run in runs]
    assert first != second and same_results(first, second)
    busy = parts.launch("run", *ENDLESS)
    busy.under_way()
    assert "another run" in tandem("run", parts.system, "--out", busy.out, status=2).stderr


@pytest.mark.parametrize("seed", range(int(os.environ.get("TANDEM_KILLS", 30))))
def test_a_kill_at_a_random_moment_leaves_no_process_and_a_readable_trace(tandem, parts, seed):
    chance = random.Random(seed)
    run = parts.launch("run", "--stop", "1e6 s", "--transport", TRANSPORTS[seed % 3])
    begun = chance.random() < 0.6
    if begun:
        run.under_way()
    time.sleep(chance.uniform(0, 0.06))
    victim = chance.choice(sorted(wait_until(parts.processes)))
    os.kill(victim, signal.SIGKILL)
    result = run.end(-signal.SIGKILL if victim == run.process.pid else 3, within=10)
    parts.assert_nothing_is_left()
    if begun:
        assert_partial(parts, result)
    elif (run.out / "run.trace").exists():
        tandem("trace", run.out)
