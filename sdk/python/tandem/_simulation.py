"""Runs a system on the engine, in this process: to its end, or step by step."""
import ctypes
import math
import os
import tempfile
import weakref
from collections.abc import Generator, Iterable
from pathlib import Path
from types import TracebackType
from typing import Self

from . import _engine
from ._engine import InputError, Place, Settings, Time, several
from ._results import Result


def _c_text(text: str) -> bytes:
    if "\0" in text:
        raise InputError(f"{text!r} has a null character")
    return os.fsencode(text)


def _watch_for_signals(caught: list[BaseException]) -> Generator[int, object, None]:
    """Python runs a signal's handler when the engine polls. That must be within a `try`, and only
    a generator can be entered there."""
    try:
        while True:
            yield 0
    except GeneratorExit:
        raise
    except BaseException as error:
        caught.append(error)
    while True:
        yield 1


class _Handle:
    def __init__(self, system: Place, settings: Settings | None, stop: Time | None,
                 out: Place | None, record: str | Iterable[str] | None,
                 files: str | Iterable[str] | None, inputs: Place | None) -> None:
        self.library = _engine.library()
        self._scratch = tempfile.TemporaryDirectory(prefix="tandem-") if out is None else None
        self._folder = Path(self._scratch.name if self._scratch else out or ".").absolute()
        self._warnings: dict[bytes, object] = {}
        self._caught: list[BaseException] = []
        watch = _watch_for_signals(self._caught)
        next(watch)
        callbacks = _engine.OnWarning(self._warnings.__setitem__), _engine.OnPoll(watch.send)
        self.pointer = self.library.tandem_simulation_new(_c_text(os.fspath(system)))
        weakref.finalize(self, self._free, self.pointer, os.getpid(), (callbacks, self._scratch))
        self.check(self.library.tandem_simulation_on_warning(self.pointer, callbacks[0], None))
        self.check(self.library.tandem_simulation_on_poll(self.pointer, callbacks[1], None))
        options = {"set": _engine.assignments(settings), "out": [str(self._folder)],
                   "stop": [] if stop is None else [_engine.toml(stop)], "record": several(record),
                   "files": [] if files is None else [",".join(several(files)) or "none"],
                   "input": [] if inputs is None else [os.fspath(inputs)]}
        for name, values in options.items():
            for value in values:
                self.check(self.library.tandem_simulation_option(self.pointer, name.encode(),
                                                                 _c_text(value)))

    @staticmethod
    def _free(pointer: int, process: int, _needed_until_then: object) -> None:
        if os.getpid() == process:  # a forked copy has none of the engine's threads
            _engine.library().tandem_simulation_free(pointer)

    def check(self, status: int) -> None:
        if self._warnings:
            lines = [line.decode(errors="replace") for line in self._warnings]
            self._warnings.clear()
            _engine.warn(lines)
        if self._caught:
            raise self._caught.pop()
        if status:
            message = self.library.tandem_simulation_error(self.pointer)
            raise _engine.error_for(status, message.decode(errors="replace"))

    def result(self) -> Result:
        return Result(self._folder, self._scratch)


def simulate(system: Place, set: Settings | None = None, stop: Time | None = None, *,
             out: Place | None = None, record: str | Iterable[str] | None = None,
             files: str | Iterable[str] | None = None, input: Place | None = None) -> Result:
    """Does what `tandem run` does with the flags of these names. A violation is no error."""
    handle = _Handle(system, set, stop, out, record, files, input)
    handle.check(handle.library.tandem_simulation_run(handle.pointer))
    return handle.result()


class Simulation:
    """A run that stands at time 0, and moves only when it is told to. It takes the arguments of
    `simulate`. Use it from one thread at a time."""

    def __init__(self, system: Place, set: Settings | None = None, stop: Time | None = None, *,
                 out: Place | None = None, record: str | Iterable[str] | None = None,
                 files: str | Iterable[str] | None = None, input: Place | None = None) -> None:
        self._handle = _Handle(system, set, stop, out, record, files, input)
        self._library, self._pointer = self._handle.library, self._handle.pointer
        self._check = self._handle.check
        self._value = ctypes.c_double()
        self._result: Result | None = None
        self._check(self._library.tandem_simulation_start(self._pointer))

    @property
    def time(self) -> float:
        """In seconds."""
        return float(self._library.tandem_simulation_time(self._pointer))

    @property
    def ended(self) -> bool:
        """Whether it is at its stop time, was closed, failed, or was ended by a component."""
        return bool(self._library.tandem_simulation_has_ended(self._pointer))

    def advance(self, seconds: float = math.inf,
                until: str | Iterable[str] | None = None) -> list[str]:
        """Advances by that much, but not past the stop time, nor past the first of these events.

        Returns those that happened. A change of a signal that holds its value is an event too.
        """
        if until is None:
            self._check(self._library.tandem_simulation_advance(self._pointer, float(seconds),
                                                                None, 0))
            return []
        events = several(until)
        names = (ctypes.c_char_p * len(events))(*map(_c_text, events))
        self._check(self._library.tandem_simulation_advance(self._pointer, float(seconds), names,
                                                            len(events)))
        return [event for event, name in zip(events, names)
                if self._library.tandem_simulation_happened(self._pointer, name)]

    def get(self, port: str) -> float:
        """The value of "component.port" now."""
        self._check(self._library.tandem_simulation_get(self._pointer, _c_text(port), self._value))
        return self._value.value

    def set(self, port: str, value: float) -> None:
        """Drives an input that has no connection, from now on. An event input fires."""
        self._check(self._library.tandem_simulation_set(self._pointer, _c_text(port), float(value)))

    def close(self) -> Result:
        """Ends the run where it is, and judges the properties there."""
        self._check(self._library.tandem_simulation_close(self._pointer))
        return self.result

    @property
    def result(self) -> Result:
        """Of a run that is closed, also if it failed."""
        if self._result is None:
            result = self._handle.result()
            if result.status == "running":
                raise InputError("the simulation has no result until it is closed")
            self._result = result
        return self._result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None,
                 traceback: TracebackType | None) -> None:
        status = self._library.tandem_simulation_close(self._pointer)
        self._check(status if kind is None else 0)
