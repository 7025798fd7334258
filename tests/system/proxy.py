"""A TCP proxy on loopback that loses and delays what it is told to."""
import collections
import contextlib
import select
import socket
import threading
import time


def split_frames(buffer):
    """Takes the whole ZMTP frames from the buffer's start, as (bytes, content) pairs. A command
    has no content."""
    while len(buffer) >= 2:
        head = 9 if buffer[0] & 2 else 2
        end = head + int.from_bytes(buffer[1:head], "big")
        if len(buffer) < end:
            return
        frame = bytes(buffer[:end])
        del buffer[:end]
        yield frame, b"" if frame[0] & 4 else frame[head:]


class Proxy:
    """While `silent`, it swallows everything, and those connections stay dead. A message for
    which `loses` is true is dropped with its connection. All else arrives `delay` seconds late."""

    def __init__(self, target, loses=lambda message: False, delay=0):
        self.delay = delay
        self.target = ("127.0.0.1", int(target.rsplit(":", 1)[1]))
        self.loses, self.silent, self.connections = loses, False, 0
        self.server = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.server.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self.accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.server.shutdown(socket.SHUT_RDWR)
        self.server.close()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                caller, _ = self.server.accept()
                self.connections += 1
                threading.Thread(target=self.carry, args=[caller], daemon=True).start()

    def carry(self, caller):
        with contextlib.suppress(OSError), caller, socket.create_connection(self.target) as bus:
            other = {caller: bus, bus: caller}
            greeting = {caller: 64, bus: 64}
            buffers = {caller: bytearray(), bus: bytearray()}
            dead = False
            for side in other:
                side.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            delayed = collections.deque()
            sides = list(other)
            while sides or delayed:
                while delayed and delayed[0][0] <= time.monotonic():
                    _, receiver, data = delayed.popleft()
                    receiver.sendall(data)
                wait = max(0, delayed[0][0] - time.monotonic()) if delayed else None if sides else 0
                if not (ready := select.select(sides, [], [], wait)[0]):
                    continue
                side, due = ready[0], time.monotonic() + self.delay
                if not (data := side.recv(1 << 16)):
                    sides = []
                    continue
                if dead := dead or self.silent:
                    continue
                delayed.append((due, other[side], data[:greeting[side]]))
                buffers[side] += data[greeting[side]:]
                greeting[side] = max(0, greeting[side] - len(data))
                for frame, message in split_frames(buffers[side]):
                    if message and self.loses(message):
                        sides = []
                        break
                    delayed.append((due, other[side], frame))
