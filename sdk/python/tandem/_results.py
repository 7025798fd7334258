"""A run's folder, as arrays and verdicts."""
import csv
import difflib
import html
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ._engine import InputError, Place, command
from ._modules import require

if TYPE_CHECKING:
    import numpy
    import pandas
    Array = numpy.ndarray[Any, Any]


class Event(NamedTuple):
    """A row of events.csv."""

    time: float
    source: str
    value: float


@dataclass(frozen=True)
class Verdict:
    """It is true if it is satisfied."""

    name: str
    outcome: str
    """"satisfied", "violated" or "inconclusive"."""
    detail: str = ""
    time: float | None = None
    """When a run decided it, if one moment did."""
    margin: float | None = None
    """How near it came to failing, if a comparison bears on it."""
    evidence: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.outcome == "satisfied"


def verdicts_in(document: Mapping[str, Any]) -> dict[str, Verdict]:
    return {entry["name"]: Verdict(entry["name"], entry["outcome"], entry["detail"],
                                   entry.get("time"), entry.get("margin"), tuple(entry["evidence"]))
            for entry in document.get("verdicts", ())}


def rows_of(file: Path) -> Iterator[list[str]]:
    """The header too. A last line that is cut off is passed over."""
    try:
        with file.open(newline="", encoding="utf-8", errors="replace") as lines:
            yield from csv.reader(line for line in lines if line.endswith("\n"))
    except FileNotFoundError:
        raise InputError(f"{file.name} was not recorded") from None


def numbers(cells: Any) -> "Array":
    return require("numpy", "python3-numpy", "numpy").fromiter(  # type: ignore[no-any-return]
        (float(cell) if cell else math.nan for cell in cells), float)


def framed(page: Path) -> str:
    """A page of its own, for a notebook."""
    return (f'<iframe sandbox="allow-scripts" style="width:100%;height:720px;border:0" '
            f'srcdoc="{html.escape(page.read_text(encoding="utf-8"))}"></iframe>')


class Columns:
    """A table whose columns are NumPy arrays, by name."""

    @property
    def _columns(self) -> Mapping[str, "Array"]:
        raise NotImplementedError

    def __getitem__(self, name: str) -> "Array":
        if name not in self._columns:
            near = difflib.get_close_matches(name, self._columns, 1)
            raise KeyError(f"there is no column {name}" + "".join(f"; did you mean {other}?"
                                                                  for other in near))
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def to_pandas(self) -> "pandas.DataFrame":
        return require("pandas", "python3-pandas", "pandas").DataFrame(self._columns)


class Result(Columns):
    """`result["room.temp"]` has a signal's value at each of `result.time`.

    A state event has two rows, with the values before and after it.
    """

    def __init__(self, folder: Path, owner: object = None) -> None:
        self.folder = folder
        """With no `out`, a temporary one that lasts as long as this object."""
        self._owner = owner
        try:
            self.summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
            self.status: str = self.summary["status"]
            """"success", "violated", "failed", or "running"."""
            self.verdicts = verdicts_in(self.summary)
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(f"{folder} holds no results of `tandem run`: {error}") from None
        if owner is None:  # a later run may write there
            for file, table in ("signals.csv", "_table"), ("events.csv", "events"):
                if (folder / file).exists():
                    getattr(self, table)

    @cached_property
    def _table(self) -> dict[str, "Array"]:
        rows = rows_of(self.folder / "signals.csv")
        names = next(rows, ["time"])
        cells = numbers(cell for row in rows for cell in row).reshape(-1, len(names))
        return dict(zip(names, cells.T.copy()))

    @property
    def _columns(self) -> Mapping[str, "Array"]:
        return self._table

    @property
    def time(self) -> "Array":
        return self["time"]

    @cached_property
    def events(self) -> list[Event]:
        """The events, and the changes of signals that hold their values, in their order."""
        rows = rows_of(self.folder / "events.csv")
        next(rows, None)
        return [Event(float(time), source, float(value or "nan")) for time, source, value in rows]

    def times(self, source: str) -> "Array":
        """Those of one of `events`."""
        return numbers(repr(event.time) for event in self.events if event.source == source)

    def __repr__(self) -> str:
        violated = [one.name for one in self.verdicts.values() if one.outcome == "violated"]
        return (f"<Result of {self.summary.get('system')} to {self.summary.get('reached')} s: "
                f"{' '.join([self.status, *violated])}>")

    def _repr_html_(self) -> str | None:
        if not (self.folder / "report.html").exists():
            if not all((self.folder / name).exists() for name in ("run.trace", "signals.csv")):
                return None
            command(["report", str(self.folder)])
        return framed(self.folder / "report.html")


def load(folder: Place) -> Result:
    """The results that `tandem run` wrote there."""
    return Result(Path(folder).absolute())
