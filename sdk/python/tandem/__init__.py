"""Runs Tandem systems, and puts Python simulators on the bus.

To run a system, see `simulate`, `Simulation`, `load`, `verify` and `sweep`. To take part in one,
derive from Discrete or Continuous, and call `run`.

The names below and `tandem.ivp` are public and stable. `wire` has the classes of tandem.proto.
"""
from ._continuous import Continuous, Stop
from ._discrete import Discrete, Instant
from ._engine import Error, InputError, RunError, RunWarning
from ._modules import wire
from ._participant import run
from ._results import Event, Result, Verdict, load
from ._simulation import Simulation, simulate
from ._simulator import BadInput, Simulator
from ._studies import Sweep, sweep, verify
from ._waveform import Segment

__all__ = ["BadInput", "Continuous", "Discrete", "Error", "Event", "InputError", "Instant",
           "Result", "RunError", "RunWarning", "Segment", "Simulation", "Simulator", "Stop",
           "Sweep", "Verdict", "load", "run", "simulate", "sweep", "verify", "wire"]
