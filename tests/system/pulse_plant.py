"""A participant that gives and takes waveforms.

`pulse` is a triangle of height 1 from 0.4 s to 0.401 s, and `area` is the integral of `u`.
"""
import tandem
from tandem import Segment


def integral(initial, u, length):
    """Of a cubic, which is known by its values at four evenly spaced times."""
    h, first, second = length / 3, u[1] - u[0], u[2] - 2 * u[1] + u[0]
    third = u[3] - 3 * u[2] + 3 * u[1] - u[0]
    return [initial, u[0], (first - second / 2 + third / 3) / h / 2, (second - third) / h**2 / 6,
            third / h**3 / 24]


class Pulse(tandem.Continuous):
    inputs = {"u": "real"}
    outputs = {"pulse": "real", "area": "real"}
    feeds_through = ()
    can_retreat = takes_waveforms = gives_waveforms = True

    def start(self):
        self.areas = [Segment(0, [0])]
        self.pulses = [Segment(self.ticks(time), terms, corner=True) for time, terms in
                       [(0, [0]), (0.4, [0, 2000]), (0.4005, [1, -2000]), (0.401, [0])]]

    def value(self, segments, ticks):
        last = [segment for segment in segments if segment.ticks <= ticks][-1]
        return sum(term * self.seconds(ticks - last.ticks)**k for k, term in enumerate(last.terms))

    def advance(self, start, until):
        self.areas = [Segment(start, [self.value(self.areas, start)])]
        while start < until:
            end = min(until, self.next_segment(start))
            length = self.seconds(end - start)
            u = [self.input("u", start, length * i / 3) for i in range(4)]
            self.areas.append(Segment(start, integral(self.value(self.areas, start), u, length)))
            start = end
        return tandem.Stop(until)

    def give_waveforms(self, start, stop, names, tolerance):
        return {"pulse": self.pulses, "area": self.areas}

    def read(self, ticks):
        return {"pulse": self.value(self.pulses, ticks), "area": self.value(self.areas, ticks)}

    def retreat(self, ticks):
        pass


tandem.run(Pulse())
