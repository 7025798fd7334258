"""A participant's end of its connection to the bus: joining, heartbeats and retransmission."""
import contextlib
import os
import secrets
import sys
import threading
import time
from typing import Any

from ._keys import curve_options
from ._modules import wire, zmq

VERSION = 1
JOIN_TIMEOUT_S = 60
_DEFAULT_TIMEOUT_MS = 6000
_HELLO_PERIOD_S = 2
_POLL_MS = 100
_MESSAGES = {wire.HELLO: wire.Hello, wire.WELCOME: wire.Welcome, wire.READY: wire.Ready,
             wire.REQUEST: wire.Request, wire.REPLY: wire.Reply, wire.HEARTBEAT: wire.Heartbeat,
             wire.REFUSAL: wire.Refusal}
_TYPES = {message: bytes([number]) for number, message in _MESSAGES.items()}


class BusLost(Exception):
    """The bus is gone, or has sent this participant away."""

    def __init__(self, reason: str, bad_input: bool = False) -> None:
        super().__init__(reason)
        self.bad_input = bad_input


class _Socket:
    """A DEALER that carries messages. It connects again whenever the connection drops."""

    def __init__(self, context: Any, address: str, options: dict[str, bytes],
                 timeout_ms: int) -> None:
        self._address, self.timeout_ms = address, timeout_ms
        socket = self.socket = context.socket(zmq.DEALER)
        socket.linger = 0
        for name, value in options.items():
            setattr(socket, name, value)
        socket.maxmsgsize = 64 << 20
        socket.rcvtimeo = _POLL_MS
        socket.ipv6 = "[" in address
        self._connect()

    def _connect(self) -> None:
        if self._address.startswith("tcp://"):
            # A silent connection is noticed, and replaced, within the time-out.
            self.socket.heartbeat_ivl = self.timeout_ms // 12
            self.socket.heartbeat_timeout = self.timeout_ms // 3
            self.socket.connect_timeout = self.timeout_ms // 6
            self.socket.handshake_ivl = self.timeout_ms // 3
        try:
            self.socket.connect(self._address)
        except zmq.ZMQError as error:
            raise BusLost(f"cannot connect to {self._address!r}: {error}", True) from None

    def set_timeout(self, timeout_ms: int) -> None:
        """ZeroMQ takes a change only for a new connection, which may lose what is under way."""
        changed, self.timeout_ms = timeout_ms != self.timeout_ms, timeout_ms
        if changed and self._address.startswith("tcp://"):
            self.socket.disconnect(self._address)
            self._connect()

    def send(self, message: Any) -> None:
        try:
            self.socket.send(_TYPES[type(message)] + message.SerializeToString(), zmq.NOBLOCK)
        except zmq.Again:
            pass  # as good as lost on the way, which the protocol mends

    def receive(self, wait: bool = True) -> Any:
        """None if nothing has come, or a frame of a later version. A Refusal raises BusLost."""
        try:
            frame = self.socket.recv(0 if wait else zmq.NOBLOCK)
        except zmq.Again:
            return None
        if not frame or frame[0] not in _MESSAGES:
            return None
        message = _MESSAGES[frame[0]].FromString(frame[1:])
        if frame[0] == wire.REFUSAL:
            raise BusLost(f"refused by the bus: {message.reason}", message.bad_input)
        return message


class Connection:
    """Calls come as: `join`, `send` of a Ready, then `receive` and `send` in turn, and `close`."""

    def __init__(self, address: str, component: str, owns_process: bool = False) -> None:
        self._owns_process = owns_process
        self._address = address if "://" in address else f"tcp://{address}"
        self._component = component
        self._options = {"routing_id": secrets.token_hex(8).encode(),
                         **curve_options(self._address, component)}
        self._context = zmq.Context()
        self._socket = _Socket(self._context, self._address, self._options, _DEFAULT_TIMEOUT_MS)
        self._sent: Any = None
        self._state = (0, 0, False)  # received, answered, waiting; replaced whole, for the thread
        self._loss: BusLost | None = None
        self._closing = threading.Event()
        self._heart: threading.Thread | None = None

    def join(self) -> Any:
        """Returns the Welcome, and starts the heartbeats."""
        hello = wire.Hello(component=self._component, oldest_version=VERSION,
                           newest_version=VERSION)
        started = next_hello = time.monotonic()
        while time.monotonic() - started < JOIN_TIMEOUT_S:
            if 1000 * (time.monotonic() - started) > self._socket.timeout_ms:
                self._socket.set_timeout(2 * self._socket.timeout_ms)  # the link may be slow
            if time.monotonic() >= next_hello:
                self._socket.send(hello)
                next_hello += _HELLO_PERIOD_S
            if isinstance(welcome := self._socket.receive(), wire.Welcome):
                if welcome.version != VERSION:
                    reason = (f"the bus chose protocol version {welcome.version}, and this "
                              f"package speaks version {VERSION}")
                    self.send(wire.Refusal(reason=reason, bad_input=True))
                    raise BusLost(reason, True)
                self._socket.set_timeout(welcome.timeout_ms)
                self._heart = threading.Thread(target=self._live, args=[welcome.timeout_ms / 1000],
                                               daemon=True)
                self._heart.start()
                return welcome
        raise BusLost(f"no bus answered at {self._address} within {JOIN_TIMEOUT_S} s; "
                      "a bus does not answer a participant whose keys are wrong")

    def send(self, message: Any) -> None:
        self._sent = message
        self._socket.send(message)
        self._state = (self._state[0], self._state[0], False)

    def receive(self) -> Any:
        """Waits for the next request."""
        received, answered, _ = self._state
        self._state = (received, answered, True)
        while self._loss is None:
            message = self._socket.receive()
            if isinstance(message, wire.Request) and message.sequence > received:
                self._state = (message.sequence, answered, False)
                return message
            if (isinstance(message, wire.Request) and message.sequence == answered
                    or isinstance(message, wire.Welcome) and received == 0):
                self._socket.send(self._sent)
        raise self._loss

    def await_farewell(self) -> None:
        """Over TCP the reply to FINISH may be lost, and be asked for again."""
        if self._address.startswith("tcp://"):
            with contextlib.suppress(BusLost):
                self.receive()

    def close(self, linger_ms: int) -> None:
        """Lets what was sent leave for up to that long."""
        self._closing.set()
        if self._heart is not None:
            self._heart.join()
        self._socket.socket.close(linger_ms)
        self._context.term()

    def _live(self, timeout: float) -> None:
        options = {**self._options, "routing_id": self._options["routing_id"] + b"h"}
        socket = _Socket(self._context, self._address, options, self._socket.timeout_ms)
        try:
            self._beat(socket, timeout)
        except BusLost as loss:
            self._loss = loss
        finally:
            socket.socket.close()
        # A simulator that computes cannot be interrupted, and a process that exists only for it
        # must not outlive the run.
        if self._owns_process and not self._closing.wait(1):
            print(f"error: {self._component}: {self._loss}", file=sys.stderr, flush=True)
            os._exit(3)

    def _beat(self, socket: _Socket, timeout: float) -> None:
        period = min(max(timeout / 16, 0.01), 0.5)
        unanswered = 0  # counted in beats, so that a pause of this process is not the bus's silence
        while not self._closing.wait(period):
            while socket.receive(wait=False) is not None:
                unanswered = 0
            if unanswered * period > timeout:
                raise BusLost(f"the bus at {self._address} has given no sign of life for "
                              f"{timeout:g} s")
            received, answered, waiting = self._state
            socket.send(wire.Heartbeat(component=self._component, received=received,
                                       answered=answered, waiting=waiting))
            unanswered += 1
