"""Fits segments to outputs that can be read at any time, as interfaces/waveform_fit.cpp does."""
import math
import warnings
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence

from ._waveform import MAX_TERMS, Segment, polynomial

# Chebyshev-Lobatto nodes. Every other one makes the polynomial, and the rest test it.
_NODES = [(1 - math.cos(math.pi * i / (2 * MAX_TERMS - 2))) / 2 for i in range(2 * MAX_TERMS - 1)]
WIDEST_GAP = max(b - a for a, b in zip(_NODES, _NODES[1:]))
_ERROR_SHARE = 1e-2  # of the tolerance, so that a receiver's events are as exact as the source's
_HALVINGS_PER_RANGE = 256  # enough to pin a few corners down to their ticks; noise uses up any
_LEAST_SCALE = 1e-6


def _interpolate(nodes: Sequence[float], values: Sequence[float]) -> list[float]:
    """Newton's divided differences, then multiplied out."""
    differences = list(values)
    for order in range(1, len(nodes)):
        for i in reversed(range(order, len(nodes))):
            differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order])
    terms: list[float] = []
    for node, difference in zip(reversed(nodes), reversed(differences)):
        terms = [low - node * high for low, high in zip([difference, *terms], [*terms, 0.0])]
    return terms


class WaveformFit:
    def __init__(self, ticks_per_second: int) -> None:
        self._ticks_per_second = ticks_per_second
        self._scales: dict[str, float] = {}  # the largest that each has been, up to 1

    def fit(self, read: Callable[[int], Mapping[str, float]], names: Collection[str],
            bounds: Sequence[int], tolerance: float) -> dict[str, list[Segment]]:
        """Each range between two bounds is halved until its segments meet the tolerance."""
        ranges = deque(zip(bounds, bounds[1:]))
        halvings = _HALVINGS_PER_RANGE * len(ranges)
        fitted: dict[str, list[Segment]] = {name: [] for name in names}
        while ranges:
            start, end = ranges.popleft()
            times = [start + round(node * (end - start)) for node in _NODES[:-1]] + [end]
            samples = {time: read(time) for time in times}
            trials = {name: self._segment(name, times, samples) for name in names}
            if halvings and any(error > _ERROR_SHARE * tolerance for _, error in trials.values()):
                middle = (start + end) // 2
                ranges += (start, middle), (middle, end)
                halvings -= 1
                continue
            for name, (segment, error) in trials.items():
                fitted[name].append(segment)
                if error > tolerance:
                    warnings.warn(f"the output {name} is too rough for its waveform to meet "
                                  "coupling_tolerance; set a smaller max_step in the plant")
        return {name: sorted(segments, key=lambda segment: segment.ticks)
                for name, segments in fitted.items()}

    def _segment(self, name: str, times: Sequence[int],
                 samples: Mapping[int, Mapping[str, float]]) -> tuple[Segment, float]:
        """Also returns its relative error."""
        seconds = {time: (time - times[0]) / self._ticks_per_second for time in times}
        values = {time: float(samples[time][name]) for time in times}
        largest = max(self._scales.get(name, _LEAST_SCALE), *(abs(v) for v in values.values()))
        scale = self._scales[name] = min(largest, 1.0)
        nodes = sorted(set(times[::2]))
        terms = _interpolate([seconds[time] for time in nodes], [values[time] for time in nodes])
        errors = (abs(polynomial(terms, seconds[time]) - values[time]) / (scale + abs(values[time]))
                  for time in times if time not in nodes)
        return Segment(times[0], terms), max(errors, default=0.0)
