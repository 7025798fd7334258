"""Finds the installation, and declares the functions of its <tandem/simulation.h>."""
import ctypes
import functools
import os
import shutil
import subprocess
import warnings
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from pathlib import Path

Place = str | os.PathLike[str]
Time = str | float | Fraction
Settings = Mapping[str, object]

BAD_INPUT = 2
OnWarning = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p)
OnPoll = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)
_LIBRARY = "lib/libtandem_simulation.so.1"


class Error(Exception):
    """Its text is the message that the command would print."""


class InputError(Error, ValueError):
    """The system, a setting or a call is wrong. Nothing has changed."""


class RunError(Error, RuntimeError):
    """The run failed."""


class RunWarning(UserWarning):
    """A result may be off, or a part of the input was not used."""


def error_for(status: int, message: str) -> Error:
    return (InputError if status == BAD_INPUT else RunError)(message)


def warn(lines: Iterable[str]) -> None:
    for line in lines:
        warnings.warn(line.removeprefix("warning: "), RunWarning, stacklevel=4)


@functools.cache
def prefix() -> Path:
    """That of $TANDEM_PREFIX, else the one around this package, else that of the command."""
    if given := os.environ.get("TANDEM_PREFIX"):
        places = [Path(given).absolute()]
    else:
        command = shutil.which("tandem")
        places = [*Path(__file__).resolve().parents[2:5:2],  # in a build folder, or installed
                  *(Path(command).resolve().parents[1:2] if command else ())]
    for place in places:
        if (place / _LIBRARY).exists():
            return place
    raise RunError("Tandem is not installed here; put the command on PATH, or set TANDEM_PREFIX")


@functools.cache
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(prefix() / _LIBRARY))
    handle, text, number, whole = ctypes.c_void_p, ctypes.c_char_p, ctypes.c_double, ctypes.c_int
    for name, (result, *arguments) in {
        "new": (handle, text), "option": (whole, handle, text, text),
        "on_warning": (whole, handle, OnWarning, handle),
        "on_poll": (whole, handle, OnPoll, handle), "start": (whole, handle),
        "advance": (whole, handle, number, ctypes.POINTER(text), whole),
        "happened": (whole, handle, text), "time": (number, handle), "has_ended": (whole, handle),
        "get": (whole, handle, text, ctypes.POINTER(number)), "set": (whole, handle, text, number),
        "run": (whole, handle), "close": (whole, handle), "error": (text, handle),
        "free": (None, handle),
    }.items():
        function = getattr(loaded, f"tandem_simulation_{name}")
        function.restype, function.argtypes = result, arguments
    return loaded


def command(words: list[str], is_done: Callable[[int], bool] = lambda status: status == 0) -> str:
    """Runs `tandem`, and returns its output. Its warnings become Python's."""
    done = subprocess.run([prefix() / "bin/tandem", *words], capture_output=True, text=True,
                          errors="replace", stdin=subprocess.DEVNULL, check=False)
    warn(line for line in done.stderr.splitlines() if line.startswith("warning: "))
    if not is_done(done.returncode):
        raise error_for(done.returncode, done.stderr.split("error: ", 1)[-1].strip())
    return done.stdout


def toml(value: object, within: bool = False) -> str:
    """A value as `--set` takes it."""
    if hasattr(value, "tolist"):  # of NumPy
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return repr(value)
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(toml(item, True) for item in value) + "]"
    if not isinstance(value, (str, Fraction, os.PathLike)):
        raise InputError(f"a setting is a number, a truth value, a text or a list, not {value!r}")
    text = str(os.fspath(value) if isinstance(value, os.PathLike) else value)
    if not within:
        return text
    return '"' + "".join(c if c.isalnum() else f"\\U{ord(c):08x}" for c in text) + '"'


def assignments(settings: Settings | None) -> list[str]:
    return [f"{name}={toml(value)}" for name, value in (settings or {}).items()]


def several(names: str | Iterable[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())
