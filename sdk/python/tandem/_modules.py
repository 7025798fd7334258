"""Imports a third party's module, which may be missing."""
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
