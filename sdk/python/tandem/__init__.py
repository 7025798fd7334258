"""Runs Tandem systems, and puts Python simulators on the bus.

To run a system, see `simulate`, `Simulation`, `load`, `verify` and `sweep`. To take part in one,
derive from Discrete or Continuous, and call `run`.

The names below and `tandem.ivp` are public and stable. `wire` has the classes of tandem.proto.
"""
import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._continuous import Continuous, Stop
    from ._discrete import Discrete, Instant
    from ._engine import Error, InputError, RunError, RunWarning
    from ._participant import run
    from ._results import Event, Result, Verdict, load
    from ._simulation import Simulation, simulate
    from ._simulator import BadInput, Simulator
    from ._studies import Sweep, sweep, verify
    from ._waveform import Segment
    from ._wire import wire

__all__ = ["BadInput", "Continuous", "Discrete", "Error", "Event", "InputError", "Instant",
           "Result", "RunError", "RunWarning", "Segment", "Simulation", "Simulator", "Stop",
           "Sweep", "Verdict", "load", "run", "simulate", "sweep", "verify", "wire"]

# Each is imported when it is first used, so that neither use needs the other's dependencies.
_HOMES = {
    "_continuous": ("Continuous", "Stop"), "_discrete": ("Discrete", "Instant"),
    "_engine": ("Error", "InputError", "RunError", "RunWarning"), "_participant": ("run",),
    "_results": ("Event", "Result", "Verdict", "load"), "_simulation": ("Simulation", "simulate"),
    "_simulator": ("BadInput", "Simulator"), "_studies": ("Sweep", "sweep", "verify"),
    "_waveform": ("Segment",), "_wire": ("wire",)}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:
    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module 'tandem' has no attribute {name!r}")
