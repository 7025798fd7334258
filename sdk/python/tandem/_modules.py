"""The modules that may be missing: third parties', and those that the build generates."""
import importlib
import sys
from typing import Any


def require(module: str, debian: str, pip: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"Tandem needs the module {module}, which {sys.executable} cannot import ({error}). "
            f"Install it: `apt install {debian}` for Debian's Python, or else "
            f"`{sys.executable} -m pip install {pip}`") from None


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
