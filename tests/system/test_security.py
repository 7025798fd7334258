"""Keys, and what the bus does with callers and messages that it should not have."""
import contextlib
import resource
import socket
import time
import tomllib

import pytest
import zmq

from parts import ENDLESS, LOOP, PATIENCE_S, same_results, wait_until

HELLO, WELCOME, REPLY, HEARTBEAT, REFUSAL = (bytes([number]) for number in [1, 2, 5, 6, 7])
KEYS = ["--keys", "keys"]


def naming(component):
    return b"\x0a" + bytes([len(component)]) + component.encode()


def hello(component, version=1):
    return HELLO + naming(component) + bytes([0x10, version, 0x18, version])


@pytest.fixture
def dial():
    """Makes a socket like a participant's, with the key in a file or none."""
    context, sockets = zmq.Context(), []

    def connect(address, key=None):
        sockets.append(peer := context.socket(zmq.DEALER))
        peer.rcvtimeo = PATIENCE_S * 1000
        if key:
            keys = tomllib.loads(key.read_text())
            peer.curve_secretkey = keys["secret"].encode()
            peer.curve_publickey = zmq.curve_public(keys["secret"].encode())
            peer.curve_serverkey = keys["bus"].encode()
        peer.connect(address)
        return peer

    yield connect
    context.destroy(linger=0)


def plain_connection(address):
    return socket.create_connection(("127.0.0.1", int(address.rsplit(":", 1)[1])), PATIENCE_S)


def assert_undisturbed(parts, bus):
    for _ in range(2):  # what the first write holds may be older than the disturbance
        size = (bus.out / "events.csv").stat().st_size
        wait_until(lambda: (bus.out / "events.csv").stat().st_size > size)
    bus.process.terminate()
    assert bus.end(3).summary["error"] == "the run was interrupted"
    assert "violated" not in parts.tandem("monitor", bus.out, status=4).stdout


def test_keys_are_private_and_are_kept_when_the_system_grows(tandem, parts):
    tandem("keys", parts.system)
    folder = tandem.folder / "keys"
    before = {file.name: file.read_text() for file in folder.glob("*.key")}
    assert set(before) == {"plant.key", "control.key", "tandem-bus.key", "tandem-monitor.key"}
    assert all(path.stat().st_mode & 0o077 == 0 for path in [folder, *folder.glob("*.key")])
    assert len({tomllib.loads(text)["secret"] for text in before.values()}) == 4
    tandem.write("system.toml", LOOP.replace("control", "relay"))
    assert "no key for relay" in parts.bus(*KEYS).end(2).stderr
    tandem("keys", parts.system)
    assert (folder / "plant.key").read_text() == before["plant.key"]
    parties = tomllib.loads((folder / "tandem-bus.key").read_text())["parties"]
    assert set(parties) == {"plant", "relay", "tandem-monitor"}


@pytest.mark.parametrize("text, cause", [
    (None, "no such key file"), ('secret = "short"\nbus = ""', "k:1: secret: this is not a key"),
    (f'secret = "{"é" * 20}"\nbus = ""', "not a key"), ("", "'secret' is missing"),
    ("[parties]", "the bus's key file")])
def test_a_bad_key_file_is_explained(tandem, parts, text, cause):
    if text is not None:
        tandem.write("k", text)
    assert cause in parts.join("plant", "tcp://127.0.0.1:1", "--keys", "k").end(2).stderr


def test_an_address_beyond_loopback_needs_keys_or_insecure(tandem, parts):
    for part in [parts.bus(listen="tcp://*:*"), parts.bus(listen="0.0.0.0:0"),
                 parts.launch("run", "--publish", "tcp://*:*"),
                 parts.join("plant", "tcp://0.0.0.0:1"),
                 parts.start("monitor", "--connect", "tcp://0.0.0.0:1")]:
        assert "--insecure" in part.end(2).stderr
    bus = parts.bus("--insecure", listen="tcp://*:*")
    for part in [*parts.join_all(bus.address.replace("0.0.0.0", "127.0.0.1")), bus]:
        part.end()


def test_only_the_right_key_joins_or_watches(tandem, parts):
    tandem("keys", parts.system)
    tandem("keys", parts.system, "-o", "foreign")
    bus = parts.bus(*KEYS, "--publish", "tcp://127.0.0.1:*", "--await-monitor")
    feed = bus.said(r"publishing the trace at (\S+)\n")[1]
    for flags, cause in [([], "asks for a key"),
                         (["--keys", "keys/control.key"], "the key is that of 'control'"),
                         (["--keys", "keys/tandem-monitor.key"], "does not accept this key")]:
        assert cause in parts.join("plant", bus.address, *flags).end(2).stderr
    for flags in [[], ["--keys", "keys/plant.key"]]:
        assert parts.start("monitor", "--connect", feed, *flags).end(2).stdout == ""
    parts.join("plant", bus.address, "--keys", "foreign").said("from the same set")
    monitor = parts.start("monitor", "--connect", feed, *KEYS)
    parts.join("plant", bus.address, env={"TANDEM_KEYS": "keys/plant.key"})
    parts.join("control", bus.address, *KEYS)
    assert monitor.end().verdicts == bus.end().verdicts != {}
    assert same_results(bus.out, tandem.run(parts.system, *KEYS).out)


def test_another_protocol_version_is_refused_with_both_versions(parts, dial):
    bus = parts.bus()
    peer = dial(bus.address)
    peer.send(hello("plant", version=7))
    difference = "plant speaks protocol versions 7 to 7, and the bus speaks version 1"
    assert difference.encode() in peer.recv() and difference in bus.end(2).stderr


@pytest.mark.parametrize("keyed", [False, True])
def test_a_stranger_is_refused_whatever_it_sends(tandem, parts, dial, keyed):
    tandem("keys", parts.system)
    flags = KEYS if keyed else []
    bus = parts.bus(*ENDLESS, *flags)
    parts.join_all(bus.address, *flags)
    bus.under_way()
    peer = dial(bus.address, tandem.folder / "keys/control.key" if keyed else None)
    stuck = [HEARTBEAT + naming(name) + b"\x10\x01\x20\x01" for name in ["plant", "control"]]
    for message in [[b""], [b"\xff" * 9], [HELLO + b"\xff"], [REPLY + b"\x08\x7f"], [REFUSAL],
                    [hello("plant")], [hello("control", 9)], [stuck[0]], [stuck[1]],
                    [hello("plant")] * 1000, [hello("plant") + b"\x18\x01" * 40_000]]:
        peer.send_multipart(message)
        assert peer.recv().startswith(REFUSAL)
    with plain_connection(bus.address) as connection:
        connection.sendall(b"GET / HTTP/1.0\r\n\r\n" * 10)
    assert_undisturbed(parts, bus)


@pytest.mark.parametrize("message, cause", [
    ([b"\xff"], "malformed or out of turn"), ([REPLY, REPLY], "malformed or out of turn"),
    ([b"\x03\xff"], "malformed"), ([REPLY + b"\x08\x01"], "floods")])
def test_a_participant_that_talks_nonsense_ends_the_run_and_is_named(parts, dial, message, cause):
    bus = parts.bus()
    peer = dial(bus.address)
    peer.send(hello("control"))
    assert peer.recv().startswith(WELCOME)
    for _ in range(65):
        peer.send_multipart(message)
    error = bus.end(3).summary["error"]
    assert error.startswith("control: ") and cause in error


@pytest.mark.parametrize("part_bytes", [65 << 20, 1 << 20])
def test_a_message_past_the_limit_closes_its_connection(parts, part_bytes):
    bus = parts.bus(*ENDLESS)
    parts.join_all(bus.address)
    bus.under_way()
    greeting = (b"\xff" + bytes(8) + b"\x7f\x03\x00NULL").ljust(64, b"\0")
    ready = b"\x05READY\x0bSocket-Type\0\0\0\x06DEALER"
    unfinished_part = b"\x03" + part_bytes.to_bytes(8, "big") + bytes(1 << 20)
    with plain_connection(bus.address) as connection, pytest.raises(ConnectionError):
        connection.sendall(greeting + bytes([4, len(ready)]) + ready)
        for megabytes in range(400 if part_bytes == 1 << 20 else 60):
            connection.sendall(unfinished_part)
            time.sleep(0.01 if megabytes > 64 else 0)
    assert_undisturbed(parts, bus)


def test_the_oldest_of_too_many_silent_connections_is_closed(parts):
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4096), most))
    bus = parts.bus(*ENDLESS)
    parts.join_all(address := bus.address)
    bus.under_way()
    greeting = b"\x01\x00"  # of ZMTP 1.0, which completes the handshake
    with contextlib.ExitStack() as stack:
        connections = []
        for _ in range(1030):
            connections.append(stack.enter_context(plain_connection(address)))
            connections[-1].sendall(greeting)
        while connections[0].recv(4096):
            pass
        connections[-1].settimeout(0.3)
        with pytest.raises(TimeoutError):
            while connections[-1].recv(4096):
                pass
    assert_undisturbed(parts, bus)
