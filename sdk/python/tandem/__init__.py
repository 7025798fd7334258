"""Puts a simulator on the Tandem bus: derive from Discrete or Continuous, and call `run`.

The names below and `tandem.ivp` are public and stable. `wire` has the classes of tandem.proto.
"""
from ._continuous import Continuous, Stop
from ._discrete import Discrete, Instant
from ._modules import wire
from ._participant import run
from ._simulator import BadInput, Simulator
from ._waveform import Segment

__all__ = ["BadInput", "Continuous", "Discrete", "Instant", "Segment", "Simulator", "Stop", "run",
           "wire"]
