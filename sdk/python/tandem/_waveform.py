"""The course of a signal between instants, as polynomial segments."""
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from ._simulator import NEVER

MAX_TERMS = 6
_START = attrgetter("ticks")


@dataclass(frozen=True)
class Segment:
    """A polynomial that holds from `ticks` to the start of the next segment."""

    ticks: int
    terms: Sequence[float]
    """One to six: the coefficients of 1, s, s^2, ..., where s is the seconds since `ticks`."""
    corner: bool = False
    """The slope jumps at `ticks`, so a solver should restart there."""


def polynomial(terms: Sequence[float], s: float) -> float:
    value = 0.0
    for term in reversed(terms):
        value = value * s + term
    return value


class Waveform:
    """The segments of one port, in the order of time. The first also serves before its start."""

    def __init__(self, ticks_per_second: int) -> None:
        self.ticks_per_second = ticks_per_second
        self.segments: list[Segment] = []

    def add(self, segment: Segment) -> None:
        """Replaces all that starts at the same time or later."""
        self.segments[bisect_left(self.segments, segment.ticks, key=_START):] = [segment]

    def forget(self, ticks: int) -> None:
        del self.segments[:self._position(ticks)]

    def value(self, ticks: int, after: float) -> float:
        """A step of `after` seconds that ends on a segment's start stays on the one before."""
        position = self._position(ticks)
        if after > 0 and position + 1 < len(self.segments):
            position = bisect_left(self.segments, after, position + 1,
                                   key=lambda later: self._seconds(later.ticks - ticks)) - 1
        segment = self.segments[position]
        return polynomial(segment.terms, self._seconds(ticks - segment.ticks) + after)

    def next_start(self, ticks: int, corners_only: bool) -> int:
        for i in range(bisect_right(self.segments, ticks, key=_START), len(self.segments)):
            if self.segments[i].corner or not corners_only:
                return self.segments[i].ticks
        return NEVER

    def between(self, start: int, end: int) -> list[Segment]:
        """The part from `start` to `end`. Its first segment starts at `start`."""
        first, *rest = self.segments[self._position(start):]
        if first.ticks < start:
            terms, shift = list(first.terms), self._seconds(start - first.ticks)
            for lowest in range(len(terms) - 1):  # a Taylor shift, by Horner's rule
                for k in reversed(range(lowest, len(terms) - 1)):
                    terms[k] += shift * terms[k + 1]
            first = Segment(start, terms)
        return [first, *(segment for segment in rest if segment.ticks < end)]

    def _position(self, ticks: int) -> int:
        return max(0, bisect_right(self.segments, ticks, key=_START) - 1)

    def _seconds(self, ticks: int) -> float:
        return ticks / self.ticks_per_second
