"""Discrete simulators, and their side of the protocol: the automaton IDiscrete."""
from collections.abc import Collection
from typing import Any

from ._modules import automata
from ._simulator import NEVER, BadInput, Ports, Seconds, Simulator, describe, unknown


class Discrete(Simulator):
    """A simulator that acts at instants: at time 0, when it asks to, and when inputs change."""

    passive: Collection[str] = ()
    """Signal inputs that are read, but whose change is no reason for a step."""

    def step(self, now: "Instant") -> None:
        raise NotImplementedError(f"{type(self).__name__} must define step(self, now)")


class Instant:
    """One step of a discrete simulator. It is valid until `step` returns."""

    def __init__(self, interface: "DiscreteInterface", request: Any, reply: Any) -> None:
        self._interface, self._reply = interface, reply
        self.ticks: int = request.time
        self.time: float = interface.simulator.seconds(request.time)
        """In seconds."""
        self.microstep: int = request.microstep
        self.due: bool = interface.next == request.time
        """Whether this is the time it asked for, or the first step."""
        ports = interface.ports
        changes = [(ports.inputs[i], value) for i, value in zip(request.ports, request.values)]
        interface.values.update(changes)
        self.arrivals: list[tuple[str, float]] = [c for c in changes if c[0] in ports.events]
        """The events that arrive, in order."""
        self.events: dict[str, float] = dict(self.arrivals)
        """The same by port, with the last value of each."""

    def __getitem__(self, name: str) -> float:
        """An input's value at this time."""
        if name not in self._interface.values:
            raise LookupError(unknown("input", name, self._interface.values))
        return self._interface.values[name]

    def emit(self, name: str, value: float = 1) -> None:
        """Emits an event, or writes a signal."""
        self._require_open()
        position, number = self._interface.ports.output(name), float(value)
        self._reply.ports.append(position)
        self._reply.values.append(number)

    def wake_in(self, seconds: Seconds) -> None:
        """Asks for a step, in place of any asked for before. 0 is a microstep; math.inf, never."""
        self._require_open()
        self._interface.next = self.ticks + self._interface.simulator.ticks(seconds)

    def wake_at(self, seconds: Seconds) -> None:
        self._require_open()
        self._interface.next = self._interface.simulator.ticks(seconds)

    def end_run(self) -> None:
        """Ends the whole run cleanly, once this instant has settled."""
        self._require_open()
        self._reply.stop = True

    def _require_open(self) -> None:
        if self._interface.instant is not self:
            raise RuntimeError("this Instant's step is over")


class DiscreteInterface:
    def __init__(self, simulator: Discrete, welcome: Any) -> None:
        self.simulator = simulator
        self.description = describe(simulator, continuous=False)
        for name in set(simulator.passive) - set(simulator.inputs):
            raise BadInput(f"passive: {unknown('input', name, simulator.inputs)}")
        for port in self.description.inputs:
            port.passive = port.name in simulator.passive
        self.ports = Ports(self.description, welcome.description)
        self.values = self.ports.initial
        self.automaton = automata.IDiscrete(DISCRETE=1, STOP=welcome.stop)
        self.instant: Instant | None = None
        self.next = 0
        self._ended = False

    def sample(self, request: Any, reply: Any) -> None:
        """A discrete simulator has no past to read."""

    def serve(self, request: Any, reply: Any) -> None:
        automaton = self.automaton
        automaton.Time, automaton.Until = request.time, request.until
        automaton.StateEvent = request.state_event
        automaton.receive("Step" if request.kind == request.STEP else "Advance")
        automaton.send()
        self.instant = Instant(self, request, reply)
        self.next = NEVER if self.instant.due else self.next
        if not self._ended:
            self.simulator.step(self.instant)
        self.instant = None
        self._ended = self._ended or reply.stop
        self.next = NEVER if self._ended else self.next
        automaton.NextTime = min(self.next, automaton.NEVER)
        automaton.receive("DataFromDisc")
        try:
            automaton.send()
        except automata.IllegalStep as error:
            raise automata.IllegalStep(f"{error} (in a step at tick {request.time}, the simulator "
                                       f"asks to wake at tick {self.next})") from None
        reply.time, reply.next = automaton.Time, automaton.NextTime
        reply.state_event = bool(automaton.StateEvent)
