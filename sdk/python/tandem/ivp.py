"""A plant on SciPy's solve_ivp, with state events located to the tick, and able to retreat.

It takes waveforms, and gives them from its dense output.
"""
import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ._continuous import Continuous, Stop
from ._modules import require
from ._simulator import unknown
from ._waveform import Segment
from ._waveform_fit import WIDEST_GAP, WaveformFit

__all__ = ["IvpPlant", "Values"]

_integrate = require("scipy.integrate", "python3-scipy", "scipy")
_PROBES_PER_STEP = 16
_SAMPLES_PER_STEP = 2  # the stages of each Runge-Kutta method are at most half a step apart

Values = Mapping[str, float]


class IvpPlant(Continuous):
    """Define `states`, `inputs`, `outputs` and `derivatives`; for events also `conditions`.

    The methods take the time `t` in seconds, and the states `x` and inputs `u` by name.
    """

    states: Values = {}
    """The initial values."""
    method = "DOP853"
    rtol = 1e-10
    atol = 1e-12
    max_step = math.inf
    """In seconds; unless set, two output steps or a 500th of the run, whichever is shorter. A
    condition is inspected at 16 points of each step."""
    can_retreat = takes_waveforms = gives_waveforms = True

    def derivatives(self, t: float, x: Values, u: Values) -> Values:
        raise NotImplementedError(f"{type(self).__name__} must define derivatives(self, t, x, u)")

    def conditions(self, t: float, x: Values, u: Values) -> Values:
        """For each event output, a number. The event fires when that turns positive."""
        return {}

    def reset(self, event: str, t: float, x: Values, u: Values) -> Values:
        """The states that an event changes, from their values just before."""
        return {}

    def observe(self, t: float, x: Values, u: Values) -> Values:
        """The real outputs, where they are not states."""
        return {}

    _now = 0
    _x: Values | None = None
    _holding: frozenset[str] = frozenset()
    # The last advance: a dense output for each segment of the inputs, in seconds from its origin.
    _paths: Sequence[tuple[int, Any]] = ()
    _waveform_fit: WaveformFit | None = None

    def read(self, ticks: int) -> Values:
        t, x, u = self._point(ticks)
        return {**{name: x[name] for name in self.outputs if name in x}, **self.observe(t, x, u)}

    def retreat(self, ticks: int) -> None:
        self._holding, self._x = self._true_at(ticks), self._point(ticks)[1]
        self._now = ticks

    def advance(self, start: int, until: int) -> Stop:
        holding = self._true_at(start)
        if holding - self._holding or until == start:
            return self._arrive(start)
        paths: list[tuple[int, Any]] = []
        self._holding, self._paths = holding, paths
        earlier = bound = start
        while earlier == bound < until:
            bound = min(until, self.next_segment(earlier))
            for later in self._solve(earlier, bound, paths):
                holding = self._true_at(later)
                if holding - self._holding:
                    return self._arrive(self._first_tick(earlier, later))
                self._holding, earlier = holding, later
        return self._arrive(earlier)

    def give_waveforms(self, start: int, stop: Stop, names: Collection[str],
                       tolerance: float) -> Mapping[str, Sequence[Segment]]:
        def arrival(ticks: int) -> Values:
            return {**self.read(ticks), **(stop.before if ticks == stop.ticks else {})}

        steps = {origin + math.floor(s * self.ticks_per_second)
                 for origin, path in self._paths for s in path.ts[:-1]}
        observed = self.observe(*self._point(start)).keys() & set(names)
        if observed:
            longest = math.ceil(self._sample_step / WIDEST_GAP)
            steps.update(range(start, stop.ticks, longest))
        bounds = [start, *sorted(step for step in steps if start < step < stop.ticks), stop.ticks]
        self._waveform_fit = self._waveform_fit or WaveformFit(self.ticks_per_second)
        fitted = self._waveform_fit.fit(arrival, names, bounds, tolerance)
        # An input's corner can show in an observed output. A state smooths it out.
        corners = {origin for origin, _ in self._paths if self.next_corner(origin - 1) == origin}
        for name in observed:
            fitted[name] = [replace(one, corner=one.ticks in corners) for one in fitted[name]]
        return fitted

    def _point(self, ticks: int) -> tuple[float, Values, Values]:
        if ticks == self._now:
            x = self._x or self.states
        else:
            origin, path = self._paths[bisect_right(self._paths, ticks, 1, key=lambda p: p[0]) - 1]
            x = dict(zip(self.states, map(float, path(self.seconds(ticks - origin)))))
        return self.seconds(ticks), x, {name: self.input(name, ticks) for name in self.inputs}

    def _true_at(self, ticks: int) -> frozenset[str]:
        return frozenset(name for name, value in self.conditions(*self._point(ticks)).items()
                         if value > 0)

    def _solve(self, origin: int, until: int, paths: list[tuple[int, Any]]) -> list[int]:
        """Integrates, at most to a tick past a crossing. Returns the ticks to inspect."""
        def point(s: float, y: Sequence[float]) -> tuple[float, Values, Values]:
            return (self.seconds(origin) + s, dict(zip(self.states, y)),
                    {name: self.input(name, origin, s) for name in self.inputs})

        def slopes(s: float, y: Sequence[float]) -> list[float]:
            rates = self.derivatives(*point(s, y))
            return [rates[name] for name in self.states]

        def crossing(name: str) -> Callable[[float, Sequence[float]], float]:
            def distance(s: float, y: Sequence[float]) -> float:
                return self.conditions(*point(s, y))[name] or -1e-300  # zero is not yet positive
            distance.__dict__.update(terminal=True, direction=1)
            return distance

        here = self._point(origin)
        result = _integrate.solve_ivp(
            slopes, (0, self.seconds(until - origin)), [here[1][name] for name in self.states],
            method=self.method, rtol=self.rtol, atol=self.atol,
            max_step=self.max_step if self.max_step < math.inf
            else self.seconds(self._sample_step) * _SAMPLES_PER_STEP,
            dense_output=True, events=[crossing(name) for name in self.conditions(*here)] or None)
        ends = [math.floor(s * self.ticks_per_second) for s in result.t]
        if result.status < 0 and ends[-1] == 0:  # trouble further on may yet be taken back
            if paths:
                return []
            raise ArithmeticError(f"the solver cannot go on at t = {here[0]} s: {result.message}")
        if result.status >= 0:
            ends[-1] = until - origin if result.status == 0 else ends[-1] + 2 + (ends[-1] >> 48)
        paths.append((origin, result.sol))
        probes = {a + (b - a) * k // _PROBES_PER_STEP for a, b in zip(ends, ends[1:])
                  for k in range(1, _PROBES_PER_STEP + 1)} if self.conditions(*here) else {ends[-1]}
        if self._holding:  # it may cease to hold for only a moment, as under a ball's last hops
            probes.update(1 << bit for bit in range(ends[-1].bit_length()))
        return sorted({min(origin + probe, until) for probe in probes} - {origin})

    def _first_tick(self, earlier: int, later: int) -> int:
        while later - earlier > 1:
            middle = (earlier + later) // 2
            if self._true_at(middle) - self._holding:
                later = middle
            else:
                earlier = middle
        return later

    def _arrive(self, ticks: int) -> Stop:
        t, x, u = self._point(ticks)
        holding = self._true_at(ticks)
        fired = [name for name in self.conditions(t, x, u) if name in holding - self._holding]
        changes = {state: value for event in fired
                   for state, value in self.reset(event, t, x, u).items()}
        for state in changes.keys() - x.keys():
            raise LookupError(f"reset: {unknown('state', state, x)}")
        before = self.read(ticks) if changes else {}
        self._now, self._x, self._holding = ticks, {**x, **changes}, holding
        return Stop(ticks, fired, before)
