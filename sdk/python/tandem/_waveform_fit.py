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


def _keeps_order(terms: Sequence[float], nodes: Sequence[float], values: Sequence[float]) -> bool:
    """Whether the polynomial stays between each two neighbouring values."""
    return all(min(u, v) <= polynomial(terms, a + share * (b - a)) <= max(u, v)
               for a, b, u, v in zip(nodes, nodes[1:], values, values[1:])
               for share in (1 / 8, 1 / 2, 7 / 8))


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
            trials = {name: self._segment(name, times, samples, tolerance) for name in names}
            if halvings and end - start > 1 and any(
                    overshoots or error > _ERROR_SHARE * tolerance
                    for _, error, overshoots in trials.values()):
                middle = (start + end) // 2
                ranges += (start, middle), (middle, end)
                halvings -= 1
                continue
            for name, (segment, error, _) in trials.items():
                fitted[name].append(segment)
                if error > tolerance:
                    warnings.warn(f"the output {name} is too rough for its waveform to meet "
                                  "coupling_tolerance; set a smaller max_step in the plant")
        return {name: sorted(segments, key=lambda segment: segment.ticks)
                for name, segments in fitted.items()}

    def _segment(self, name: str, times: Sequence[int], samples: Mapping[int, Mapping[str, float]],
                 tolerance: float) -> tuple[Segment, float, bool]:
        """Also returns its relative error, and whether it overshoots samples that only rise or
        only fall. A signal that tends to a threshold would then cross it to and fro."""
        seconds = {time: (time - times[0]) / self._ticks_per_second for time in times}
        values = {time: float(samples[time][name]) for time in times}
        largest = max(self._scales.get(name, _LEAST_SCALE), *(abs(v) for v in values.values()))
        scale = self._scales[name] = min(largest, 1.0)
        nodes = sorted(set(times[::2]))
        heights = [values[time] for time in nodes]
        monotone = heights in (sorted(heights), sorted(heights, reverse=True))
        allowed = _ERROR_SHARE * tolerance * (scale + abs(heights[0]))
        if monotone and abs(heights[-1] - heights[0]) <= allowed:
            nodes, heights = [nodes[0], nodes[-1]], [heights[0], heights[-1]]
        places = [seconds[time] for time in nodes]
        terms = _interpolate(places, heights)
        overshoots = monotone and len(nodes) > 2 and not _keeps_order(terms, places, heights)
        errors = (abs(polynomial(terms, seconds[time]) - values[time]) / (scale + abs(values[time]))
                  for time in times if time not in nodes)
        return Segment(times[0], terms), max(errors, default=0.0), overshoots
