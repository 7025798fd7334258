"""x' = (u - x) / tau and y = x + direct * u, as a participant that has only cubics for inputs."""
import math

import tandem


def weights(z):
    """The integral of z exp(-z (1 - s)) s^k over [0, 1], for k from 0 to 3."""
    if z < 1:
        return [z * sum((-z) ** j * math.factorial(k) / math.factorial(k + j + 1)
                        for j in range(20)) for k in range(4)]
    found = [-math.expm1(-z)]
    for k in range(1, 4):
        found.append(1 - k / z * found[-1])
    return found


class Lag(tandem.Continuous):
    inputs = {"u": "real"}
    outputs = {"y": "real"}
    can_retreat = True
    tau, direct = 1.0, 0.0
    began, x, now, x_now = 0, 0.0, 0, 0.0

    def state(self, ticks):
        """Exact for a cubic input."""
        if ticks == self.now:
            return self.x_now
        span = self.seconds(ticks - self.began)
        a, b, c, d = (self.input("u", self.began, span * i / 3) for i in range(4))
        terms = (a, (-11 * a + 18 * b - 9 * c + 2 * d) / 2, 4.5 * (2 * a - 5 * b + 4 * c - d),
                 4.5 * (3 * (b - c) + d - a))
        z = span / self.tau
        return self.x * math.exp(-z) + sum(map(math.prod, zip(terms, weights(z))))

    def advance(self, start, until):
        self.began, self.x = start, self.x_now
        self.retreat(until)
        return tandem.Stop(until)

    def retreat(self, ticks):
        self.now, self.x_now = ticks, self.state(ticks)

    def read(self, ticks):
        return {"y": self.state(ticks) + self.direct * self.input("u", ticks)}


tandem.run(Lag())
