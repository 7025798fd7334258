"""Continuous simulators, and their side of the protocol: the automaton IContinu."""
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ._modules import automata
from ._simulator import BadInput, Ports, Simulator, describe, unknown

MAX_MICROSTEPS = 1000


@dataclass(frozen=True)
class Stop:
    """Where an advance ended. With nothing but `ticks` it is no state event."""

    ticks: int
    events: Sequence[str] = ()
    """The event outputs that fire here."""
    before: Mapping[str, float] = field(default_factory=dict)
    """The outputs that jump here, with their values just before."""
    ends_run: bool = False


class Continuous(Simulator):
    """A simulator whose "real" outputs vary between instants; a "held" one does not.

    Times are in ticks. The bus may take an advance back, so only `finish` may act on the world.
    """

    can_retreat: bool = False
    """Whether `retreat` is defined, and `read` takes any time within the last advance."""
    feeds_through: Collection[str] | None = None
    """The inputs on which some output depends directly. None, the safe choice, means all."""
    _signals: dict[str, tuple[int, Sequence[float]]]

    def input(self, name: str, ticks: int, after: float = 0.0) -> float:
        """An input's value at `after` seconds past `ticks`."""
        if name not in self._signals:
            raise LookupError(unknown("input", name, self._signals))
        since, (value, a, b, c) = self._signals[name]
        s = self.seconds(ticks - since) + after
        return value + s * (a + s * (b + s * c))

    def advance(self, start: int, until: int) -> Stop:
        """Advances to `until`, or to the first state event, which may be at `start` itself."""
        raise NotImplementedError(f"{type(self).__name__} must define advance(self, start, until)")

    def read(self, ticks: int) -> Mapping[str, float]:
        """The value of every output that is not an event."""
        raise NotImplementedError(f"{type(self).__name__} must define read(self, ticks)")

    def retreat(self, ticks: int) -> None:
        """Goes back, as if the last advance had been asked to end at `ticks`."""
        raise NotImplementedError(f"{type(self).__name__} sets can_retreat, but lacks retreat")


class ContinuousInterface:
    def __init__(self, simulator: Continuous, welcome: Any) -> None:
        self.simulator = simulator
        self.description = describe(simulator, continuous=True)
        self.description.can_retreat = simulator.can_retreat
        direct = simulator.inputs if simulator.feeds_through is None else simulator.feeds_through
        for name in set(direct) - set(simulator.inputs):
            raise BadInput(f"feeds_through: {unknown('input', name, simulator.inputs)}")
        for port in self.description.inputs:
            port.feeds_through = port.name in direct
        self.ports = Ports(self.description, welcome.description)
        simulator._signals = {name: (0, (value, 0, 0, 0))
                              for name, value in self.ports.initial.items()}
        self.automaton = automata.IContinu(CONTINUOUS=1, STOP=welcome.stop)
        self.automaton.irreversible = int(not simulator.can_retreat)

    def sample(self, request: Any, reply: Any) -> None:
        reply.samples.extend([value for time in request.sample_times for value in self._read(time)])

    def serve(self, request: Any, reply: Any) -> None:
        automaton = self.automaton
        automaton.Time, automaton.Until = request.time, request.until
        automaton.Inputs = bool(request.ports)
        automaton.receive(request.Kind.Name(request.kind).capitalize())
        task = automaton.send()
        for i, (port, value) in enumerate(zip(request.ports, request.values)):
            slopes = request.slopes[3 * i:3 * i + 3] or (0, 0, 0)
            self.simulator._signals[self.ports.inputs[port]] = request.time, (value, *slopes)
        stop = self._advance(request) if task == "DataToCont" else Stop(automaton.Until)
        if task == "BackToCont":
            self.simulator.retreat(stop.ticks)
        self._answer(request, stop, reply)
        reply.values.extend(self._read(request.time if task == "AskCont" else reply.time))
        for name in stop.events:
            reply.ports.append(self.ports.output(name))
        if stop.before:
            reply.before.extend(reply.values)
            for name, value in stop.before.items():
                reply.before[self.ports.output(name)] = value

    def _answer(self, request: Any, stop: Stop, reply: Any) -> None:
        automaton = self.automaton
        automaton.Time = stop.ticks
        automaton.StateEvent = bool(stop.events or stop.before or stop.ends_run)
        automaton.receive("DataFromCont")
        try:
            automaton.send()
        except automata.IllegalStep as error:
            raise automata.IllegalStep(f"{error} (asked to go from tick {request.time} to "
                                       f"{request.until}, it gave {stop})") from None
        reply.time, reply.stop = automaton.Time, stop.ends_run
        reply.state_event, reply.paused = bool(automaton.StateEvent), bool(automaton.Paused)

    def _advance(self, request: Any) -> Stop:
        events: list[str] = []
        before: dict[str, float] = {}
        reached, stalls = request.time, 0
        while stalls <= MAX_MICROSTEPS:
            stop = self.simulator.advance(reached, request.until)
            if not isinstance(stop, Stop) or not hasattr(stop.ticks, "__index__"):
                raise TypeError(f"advance must return a Stop at a whole tick, not {stop!r}")
            if not request.late_events:
                return stop
            events += stop.events
            before = {**stop.before, **before}
            if stop.ends_run or stop.ticks >= request.until:
                return Stop(max(stop.ticks, request.until), events, before, stop.ends_run)
            reached, stalls = stop.ticks, 0 if stop.ticks > reached else stalls + 1
        raise RuntimeError("its state events do not settle")

    def _read(self, ticks: int) -> list[float]:
        given = self.simulator.read(ticks)
        for name in given:
            self.ports.output(name)
        try:
            return [0.0 if name in self.ports.events else float(given[name])
                    for name in self.ports.outputs]
        except KeyError as name:
            raise LookupError(f"read gave no value for the output {name}") from None
