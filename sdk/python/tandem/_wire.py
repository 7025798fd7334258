"""What a participant needs: ZeroMQ, Protobuf, and the modules that the build generates."""
import importlib
from typing import Any

from ._modules import require


def _generated(module: str) -> Any:
    try:
        return importlib.import_module(f"tandem.{module}")
    except ModuleNotFoundError:
        raise ImportError("this copy of the package lacks its generated modules; build Tandem, "
                          "and use the copy in build/python") from None


_WIRE = "python3-zmq python3-protobuf", "pyzmq protobuf"
zmq = require("zmq", *_WIRE)
require("google.protobuf", *_WIRE)
wire = _generated("tandem_pb2")
automata = _generated("_automata")
