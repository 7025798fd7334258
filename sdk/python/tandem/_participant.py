"""A simulator's whole run: it joins, serves the requests, and reports what goes wrong."""
import os
import sys
import time
import traceback
from typing import Any

from ._connection import BusLost, Connection
from ._continuous import Continuous, ContinuousInterface
from ._discrete import Discrete, DiscreteInterface
from ._modules import wire
from ._simulator import BadInput, set_parameters

_BAD_INPUT, _FAILED = 2, 3
_LEAST_SAMPLES = 1000  # in a run, however few rows the user wants


def _report(error: Exception) -> str:
    """Shows the traceback here, and returns one line for the bus."""
    if isinstance(error, BadInput):
        text = str(error)
    else:
        traceback.print_exception(error)
        sys.stderr.flush()
        text = f"{type(error).__name__}: {error}"
    return text.encode(errors="replace").decode()


def _prepare(simulator: Discrete | Continuous,
             welcome: Any) -> DiscreteInterface | ContinuousInterface:
    if not isinstance(simulator, (Discrete, Continuous)):
        raise TypeError(f"run takes an instance of Discrete or Continuous, not {simulator!r}")
    set_parameters(simulator, welcome.parameters)
    simulator.ticks_per_second = 10 ** -welcome.tick_exponent
    simulator.stop_ticks = welcome.stop
    longest = max(1, welcome.stop // _LEAST_SAMPLES)
    simulator._sample_step = min(welcome.sample_step or longest, longest)
    interface: DiscreteInterface | ContinuousInterface
    interface = (DiscreteInterface(simulator, welcome) if isinstance(simulator, Discrete)
                 else ContinuousInterface(simulator, welcome))
    simulator.start()
    return interface


def _serve(connection: Connection, interface: DiscreteInterface | ContinuousInterface) -> str:
    """Returns why the run failed, if it did."""
    failure, busy = "", 0.0
    while True:
        request = connection.receive()
        reply = wire.Reply(sequence=request.sequence)
        started = time.perf_counter()
        try:
            if not failure:
                interface.sample(request, reply)
                if request.kind != request.FINISH:
                    interface.serve(request, reply)
                else:
                    interface.automaton.receive("Finish")
                    counts = {**(interface.simulator.finish() or {}),
                              "requests": request.sequence, "busy_seconds": busy}
                    reply.statistics.extend(wire.Parameter(name=name, value=value)
                                            for name, value in counts.items())
        except Exception as error:
            failure = _report(error)
        if failure:
            reply = wire.Reply(sequence=request.sequence, kind=wire.Reply.FAILED, error=failure,
                               samples=reply.samples)
        busy += time.perf_counter() - started
        connection.send(reply)
        if request.kind == request.FINISH:
            return f"the run failed: {request.failure}" if request.failure else failure


def _participate(simulator: Discrete | Continuous, address: str, component: str,
                 owns_process: bool) -> int:
    connection = Connection(address, component, owns_process)
    linger_ms = 200
    try:
        welcome = connection.join()
        try:
            interface = _prepare(simulator, welcome)
        except Exception as error:
            failure, bad_input = _report(error), isinstance(error, BadInput)
            connection.send(wire.Refusal(reason=failure, bad_input=bad_input))
        else:
            connection.send(wire.Ready(description=interface.description))
            failure, bad_input = _serve(connection, interface), False
            connection.await_farewell()
        linger_ms = min(welcome.timeout_ms, 1000)
    finally:
        sys.stdout.flush()
        connection.close(linger_ms)
    if failure and not welcome.results:  # `tandem run` shares this output, and does the telling
        print(f"error: {component}: {failure}", file=sys.stderr)
    return _BAD_INPUT if bad_input else _FAILED if failure else 0


def run(simulator: Discrete | Continuous, *, bus: str | None = None,
        component: str | None = None) -> None:
    """Serves the bus until the run ends. If the run fails, it raises SystemExit with status 2 or 3.

    The address and the name default to TANDEM_BUS and TANDEM_COMPONENT, which the launcher sets.
    A process that takes the address from there exits if the bus is lost while it computes.
    """
    owns_process = not bus
    bus = bus or os.environ.get("TANDEM_BUS")
    component = component or os.environ.get("TANDEM_COMPONENT")
    if not bus or not component:
        print("error: this program is a Tandem participant: start it with tandem run, join or "
              "conform, or set TANDEM_BUS and TANDEM_COMPONENT", file=sys.stderr)
        sys.exit(_BAD_INPUT)
    try:
        status = _participate(simulator, bus, component, owns_process)
    except (BusLost, BadInput) as error:
        print(f"error: {component}: {error}", file=sys.stderr)
        status = _FAILED if isinstance(error, BusLost) and not error.bad_input else _BAD_INPUT
    if status:
        sys.exit(status)
