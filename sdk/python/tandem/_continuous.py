"""Continuous simulators, and their side of the protocol: the automaton IContinu."""
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ._modules import automata, wire
from ._simulator import NEVER, BadInput, Ports, Simulator, describe, unknown
from ._waveform import MAX_TERMS, Segment, Waveform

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
    takes_waveforms: bool = False
    """Whether an input may have many segments within one advance; see `next_segment`."""
    gives_waveforms: bool = False
    """Whether `give_waveforms` is defined."""
    _signals: dict[str, Waveform]
    _asked_for_one_step: bool

    def input(self, name: str, ticks: int, after: float = 0.0) -> float:
        """An input's value at `after` seconds past `ticks`."""
        if name not in self._signals:
            raise LookupError(unknown("input", name, self._signals))
        return self._signals[name].value(ticks, after)

    def next_segment(self, ticks: int) -> int:
        """The first start of any input's segment after `ticks`, or a time past the stop.

        A solver that steps over a whole segment can miss a pulse.
        """
        return min((one.next_start(ticks, False) for one in self._signals.values()), default=NEVER)

    def next_corner(self, ticks: int) -> int:
        """Likewise, but only where a slope or a value jumps, so that a solver should restart."""
        return min((one.next_start(ticks, True) for one in self._signals.values()), default=NEVER)

    def wants_one_step(self) -> bool:
        """Whether this advance should end after one step of the solver, lest an input come late."""
        return self._asked_for_one_step

    def advance(self, start: int, until: int) -> Stop:
        """Advances to `until`, or to the first state event, which may be at `start` itself."""
        raise NotImplementedError(f"{type(self).__name__} must define advance(self, start, until)")

    def read(self, ticks: int) -> Mapping[str, float]:
        """The value of every output that is not an event."""
        raise NotImplementedError(f"{type(self).__name__} must define read(self, ticks)")

    def retreat(self, ticks: int) -> None:
        """Goes back, as if the last advance had been asked to end at `ticks`."""
        raise NotImplementedError(f"{type(self).__name__} sets can_retreat, but lacks retreat")

    def give_waveforms(self, start: int, stop: Stop, names: Collection[str],
                       tolerance: float) -> Mapping[str, Iterable[Segment]]:
        """The course of these outputs in the advance just made, to this relative error.

        Segments come in the order of time, the first by `start`. What is outside is dropped.
        """
        raise NotImplementedError(
            f"{type(self).__name__} sets gives_waveforms, but lacks give_waveforms")


class ContinuousInterface:
    def __init__(self, simulator: Continuous, welcome: Any) -> None:
        self.simulator = simulator
        self.description = describe(simulator, continuous=True)
        self.description.can_retreat = simulator.can_retreat
        self.description.takes_waveforms = simulator.takes_waveforms
        self.description.gives_waveforms = simulator.gives_waveforms
        direct = simulator.inputs if simulator.feeds_through is None else simulator.feeds_through
        for name in set(direct) - set(simulator.inputs):
            raise BadInput(f"feeds_through: {unknown('input', name, simulator.inputs)}")
        for port in self.description.inputs:
            port.feeds_through = port.name in direct
        self.ports = Ports(self.description, welcome.description)
        simulator._signals = {}
        simulator._asked_for_one_step = False
        for name, value in self.ports.initial.items():
            simulator._signals[name] = Waveform(simulator.ticks_per_second)
            simulator._signals[name].add(Segment(0, (value,)))
        self.automaton = automata.IContinu(CONTINUOUS=1, STOP=welcome.stop)
        self.automaton.irreversible = int(not simulator.can_retreat)

    def sample(self, request: Any, reply: Any) -> None:
        reply.samples.extend([value for time in request.sample_times for value in self._read(time)])

    def serve(self, request: Any, reply: Any) -> None:
        automaton = self.automaton
        automaton.Time, automaton.Until = request.time, request.until
        automaton.Inputs = bool(request.ports or request.waveforms)
        automaton.receive(request.Kind.Name(request.kind).capitalize())
        task = automaton.send()
        self._take_inputs(request)
        stop = self._advance(request, reply) if task == "DataToCont" else Stop(automaton.Until)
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

    def _take_inputs(self, request: Any) -> None:
        def take(port: int, segment: Segment) -> None:
            signal = self.simulator._signals[self.ports.inputs[port]]
            signal.add(segment)
            if request.kind == request.ADVANCE:  # until then, the last advance may still be read
                signal.forget(request.time)

        for i, (port, value) in enumerate(zip(request.ports, request.values)):
            smooth = bool(request.smooth) and request.smooth[i]
            take(port, Segment(request.time, (value, *request.slopes[3 * i:3 * i + 3]), not smooth))
        for waveform in request.waveforms:
            for i, (start, joint) in enumerate(zip(waveform.starts, waveform.joints)):
                each = len(waveform.terms) // len(waveform.starts)
                take(waveform.port, Segment(start, waveform.terms[each * i:each * (i + 1)],
                                            joint != wire.Waveform.SMOOTH))

    def _give_waveforms(self, request: Any, start: int, stop: Stop, reply: Any) -> None:
        names = [self.ports.outputs[port] for port in request.recorded]
        given = self.simulator.give_waveforms(start, stop, names, request.tolerance)
        for port, name in zip(request.recorded, names):
            waveform = self._checked(name, given.get(name, ()), start)
            message = reply.waveforms.add(port=port)
            for segment in waveform.between(start, stop.ticks):
                message.starts.append(segment.ticks)
                message.terms.extend([*segment.terms, *[0.0] * (MAX_TERMS - len(segment.terms))])
                message.joints.append(message.CORNER if segment.corner else message.SMOOTH)

    def _checked(self, name: str, segments: Iterable[Segment], start: int) -> Waveform:
        waveform = Waveform(self.simulator.ticks_per_second)
        for segment in segments:
            if not isinstance(segment, Segment) or not hasattr(segment.ticks, "__index__"):
                raise TypeError(f"{name} needs Segments at whole ticks, not {segment!r}")
            finite = all(map(math.isfinite, segment.terms))
            if not finite or not 1 <= len(segment.terms) <= MAX_TERMS:
                raise ValueError(f"{name} needs one to six finite terms in {segment}")
            if waveform.segments and segment.ticks < waveform.segments[-1].ticks:
                raise ValueError(f"the segments of {name} are not in the order of time")
            waveform.add(segment)
        if not waveform.segments or waveform.segments[0].ticks > start:
            raise ValueError(f"the waveform of {name} has no segment that starts by tick {start}")
        return waveform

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

    def _advance(self, request: Any, reply: Any) -> Stop:
        self.simulator._asked_for_one_step = request.one_step
        events: list[str] = []
        before: dict[str, float] = {}
        reached, stalls = request.time, 0
        while stalls <= MAX_MICROSTEPS:
            stop = self.simulator.advance(reached, request.until)
            if not isinstance(stop, Stop) or not hasattr(stop.ticks, "__index__"):
                raise TypeError(f"advance must return a Stop at a whole tick, not {stop!r}")
            if request.recorded and stop.ticks > reached:
                self._give_waveforms(request, reached, stop, reply)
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
