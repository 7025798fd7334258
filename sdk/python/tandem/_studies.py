"""`tandem verify` and `tandem sweep`, which run as commands."""
import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ._engine import BAD_INPUT, Place, Settings, Time, assignments, command, several, toml
from ._modules import require
from ._results import Columns, Verdict, framed, numbers, rows_of, verdicts_in

if TYPE_CHECKING:
    from ._results import Array

_VIOLATED, _INCONCLUSIVE = 1, 4


def _flags(**flags: object) -> list[str]:
    """A list gives its flag once for each item."""
    return [f"--{name.replace('_', '-')}" + ("" if item is True else f"={toml(item)}")
            for name, value in flags.items() if value is not None and value is not False
            for item in (value if isinstance(value, list) else [value])]


def verify(system: Place, queries: str | Iterable[str] | None = None, *,
           set: Settings | None = None, until: Time | None = None,
           time_limit: Time | None = None, out: Place | None = None) -> dict[str, Verdict]:
    """The verdicts of `tandem verify`, by name."""
    words = _flags(json=True, query=several(queries), set=assignments(set), until=until,
                   time_limit=time_limit, out=out)
    output = command(["verify", *words, os.path.abspath(system)],
                     lambda status: status in (0, _VIOLATED, _INCONCLUSIVE))
    return verdicts_in(json.loads(output))


class Sweep(Columns):
    """The columns of sweep.csv: `sweep["room.tau"]`, `sweep["status"]`, and so on."""

    def __init__(self, folder: Path, owner: object = None) -> None:
        self.folder = folder
        """With no `out`, a temporary one that lasts as long as this object."""
        self._owner = owner
        self._table: dict[str, "Array"] = {}
        for name, *cells in zip(*rows_of(folder / "sweep.csv")):
            try:
                if name == "message":
                    raise ValueError
                self._table[name] = numbers(cells)
            except ValueError:
                self._table[name] = require("numpy", "python3-numpy", "numpy").array(cells)

    @property
    def _columns(self) -> Mapping[str, "Array"]:
        return self._table

    def __len__(self) -> int:
        return len(self["run"])

    def __repr__(self) -> str:
        return f"<Sweep of {len(self)} runs>"

    def _repr_html_(self) -> str:
        return framed(self.folder / "report.html")


def sweep(system: Place, vary: Mapping[str, str | Iterable[object]] | Place, *,
          set: Settings | None = None, stop: Time | None = None, out: Place | None = None,
          runs: int | None = None, seed: int | None = None,
          measure: str | Iterable[str] | None = None, falsify: str | None = None,
          keep: str | None = None, record: str | Iterable[str] | None = None,
          files: str | Iterable[str] | None = None, jobs: int | None = None,
          run_timeout: Time | None = None, slurm: bool = False, partition: str | None = None,
          time: str | None = None, account: str | None = None) -> Sweep:
    """Does what `tandem sweep` does with the flags of these names.

    `vary` gives each name a list of values, or a text such as "uniform(1,3)"; or it is a CSV file.
    Runs that violate a property or fail are rows like any other.
    """
    scratch = tempfile.TemporaryDirectory(prefix="tandem-") if out is None else None
    folder = Path(scratch.name if scratch else out or ".").absolute()
    axes = [os.fspath(vary)] if not isinstance(vary, Mapping) else [
        f"{name}={values if isinstance(values, str) else ','.join(map(toml, values))}"
        for name, values in vary.items()]
    words = _flags(vary=axes, set=assignments(set), stop=stop, out=folder, runs=runs, seed=seed,
                   measure=several(measure), falsify=falsify, keep=keep, record=several(record),
                   files=None if files is None else ",".join(several(files)) or "none", jobs=jobs,
                   run_timeout=run_timeout, slurm=slurm, partition=partition, time=time,
                   account=account)
    command(["sweep", *words, os.path.abspath(system)],  # the report is written last
            lambda status: status != BAD_INPUT and (folder / "report.html").exists())
    return Sweep(folder, scratch)
