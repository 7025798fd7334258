"""What discrete and continuous simulators share: ports, parameters and time."""
import difflib
import inspect
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from ._modules import wire

Seconds = float | Fraction
NEVER = 2**63 - 1


class BadInput(Exception):
    """Something the user wrote is wrong. Raised from `start`, it ends the run with status 2."""


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    names = list(known)
    near = difflib.get_close_matches(str(name), names, 1)
    hint = f"; did you mean {near[0]!r}?" if near else f"; there are: {', '.join(names) or 'none'}"
    return f"there is no {what} {name!r}{hint}"


class Simulator:
    """The base of Discrete and Continuous.

    `inputs` and `outputs` map names to "event", "bool", "int" or "real". Each of the system
    file's `parameters` replaces the attribute of that name before `start` is called.
    """

    inputs: Mapping[str, str] = {}
    outputs: Mapping[str, str] = {}
    ticks_per_second: int
    """Known from `start` on, as is `stop_ticks`."""
    stop_ticks: int
    _sample_step: int  # the longest gap between two looks at the user's functions, in ticks

    def start(self) -> None:
        """Called once, before time 0."""

    def finish(self) -> Mapping[str, float] | None:
        """The run is over. May return statistics. Not called after this simulator has raised."""
        return None

    def seconds(self, ticks: int) -> float:
        return ticks / self.ticks_per_second

    def ticks(self, seconds: Seconds) -> int:
        """The nearest tick. A float stands for its shortest decimal, so 0.1 is one tenth."""
        if seconds == math.inf:
            return NEVER
        exact = seconds if isinstance(seconds, Fraction) else Fraction(repr(float(seconds)))
        return math.floor(exact * self.ticks_per_second + Fraction(1, 2))


def describe(simulator: Simulator, continuous: bool) -> Any:
    description = wire.Description(continuous=continuous)
    types = {"event": wire.Port.EVENT, "bool": wire.Port.BOOL, "int": wire.Port.INT,
             "real": wire.Port.REAL, "held": wire.Port.REAL, "continuous": wire.Port.REAL}
    for side in ("inputs", "outputs"):
        for name, word in getattr(simulator, side).items():
            if word not in types:
                raise BadInput(f"{name}: {unknown('type of port', word, types)}")
            varies = continuous and side == "outputs" and word in ("real", "continuous")
            getattr(description, side).add(
                name=name, type=wire.Port.CONTINUOUS if varies else types[word])
    return description


def set_parameters(simulator: Simulator, parameters: Iterable[Any]) -> None:
    known = [name for name in dir(simulator) if not name.startswith("_")
             and isinstance(inspect.getattr_static(simulator, name), (int, float, Fraction))]
    for parameter in parameters:
        name, value = parameter.name, parameter.value
        if name not in known:
            raise BadInput(unknown("parameter", name, known))
        default = getattr(simulator, name)
        if isinstance(default, int) and value.is_integer():
            value = type(default)(value)
        setattr(simulator, name, value)


class Ports:
    """Names by their positions on the wire: the bus's order, or the simulator's if it has none."""

    def __init__(self, own: Any, expected: Any) -> None:
        def names(ports: Iterable[Any]) -> list[str]:
            return [port.name for port in ports]

        agree = all(sorted(names(getattr(own, side))) == sorted(names(getattr(expected, side)))
                    for side in ("inputs", "outputs"))
        order = expected if agree else own  # a bus that expects other ports will say so
        self.inputs = names(order.inputs)
        self.outputs = names(order.outputs)
        self.initial: dict[str, float] = {port.name: port.initial for port in order.inputs}
        self.events = {port.name for port in (*own.inputs, *own.outputs)
                       if port.type == wire.Port.EVENT}
        self._positions = {name: position for position, name in enumerate(self.outputs)}

    def output(self, name: str) -> int:
        if name not in self._positions:
            raise LookupError(unknown("output", name, self.outputs))
        return self._positions[name]
