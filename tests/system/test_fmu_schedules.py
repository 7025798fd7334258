"""The strict FMU under random schedules, in every coupling scheme.

It aborts on a call that the standard forbids, so every run that ends shows a legal order of calls.
The expected values come from the matrix exponential. FMU_SCHEDULES sets the number of seeds.
"""
import math
import os
import random

import numpy
import pytest
from scipy.linalg import expm

from strict_fmu import CS, FLAVOURS, pack

STOP = 1
STEP = 0.01
each_scheme = pytest.mark.parametrize("coupling", ["auto", "separate", "fixed"])
each_flavour = pytest.mark.parametrize("version, mode", FLAVOURS)
each_seed = pytest.mark.parametrize("seed", range(int(os.environ.get("FMU_SCHEDULES", 1))))


class Schedule:
    """A system around strict FMUs with random abilities, whose gain jumps at random times, beside
    a plant whose events interrupt their steps."""

    def __init__(self, tandem, *case):
        self.tandem, self.rng = tandem, random.Random(repr(case))
        self.coupling = case[0]
        self.parts, self.connections, self.periods = [], [], {}
        self.on_grid = False
        jumps = sorted(self.rng.sample(range(1, 1000), 3))
        self.gains = [(time / 1000, self.rng.choice([-2, -1, 1, 2])) for time in [0, *jumps]]
        tandem.write("gain.csv", "time,gain\n" + "".join(f"{t},{g}\n" for t, g in self.gains))
        self.parts.append(f"""
            [component.gain]
            kind = "table"
            file = "gain.csv"
            outputs = {{ gain = "int" }}
            [component.noise]
            kind = "ode"
            states = {{ x = 0.0 }}
            derivatives = {{ x = "{self.rng.uniform(3, 20)}" }}
            events.wrap = {{ when = "x > 1", reset = {{ x = "0" }} }}
            """)

    def add_fmu(self, name, version, mode, tau, x, direct=0):
        def chance(probability):
            return mode == CS and self.rng.random() < probability

        fixed_step = chance(0.25)
        self.on_grid |= fixed_step
        pack(self.tandem.folder / f"{name}.fmu", version, mode, saves_state=chance(0.6),
             fixed_step=fixed_step, event_mode=chance(0.7), interpolates=chance(0.5),
             feeds_through=direct != 0)
        self.periods[name] = self.rng.choice([0.07, 0.3, 1 / 7.3])
        self.parts.append(f"""
            [component.{name}]
            kind = "fmu"
            file = "{name}.fmu"
            step = {STEP}
            start_time = {self.rng.choice([0, 0, 0.1, -7.3])}
            parameters = {{ tau = {tau}, x = {x}, direct = {direct}, level = 0.3 }}
            period = {self.periods[name]}
            """)

    def run(self):
        result = self.tandem.run("\n".join([f"""
            [system]
            stop = {STOP}
            coupling = "{self.coupling}"
            output_step = {self.rng.choice([0.1, 0.037, 0.25])}
            connect = {self.connections}
            """, *self.parts]))
        for name, period in self.periods.items():
            assert result.final(f"{name}.ticks") == math.floor(STOP / period)
        return result

    def exact(self, matrix, start):
        """The states at the stop time, of x' = matrix(gain) x."""
        x = numpy.array(start, float)
        for (begin, gain), (end, _) in zip(self.gains, [*self.gains[1:], (STOP, 0)]):
            x = expm(numpy.array(matrix(gain), float) * (end - begin)) @ x
        return x

    def check(self, result, name, expected):
        """Right, or loud. Steps on a grid delay each jump and each input by up to a step."""
        by_design = self.on_grid or self.coupling == "fixed"
        is_loud = "warning: " in result.stderr.replace("warning: strict FMU", "")
        error = abs(result.final(name) - expected)
        assert error < (20 * STEP if by_design or is_loud else 1e-4), result.stderr


@each_scheme
@each_flavour
@each_seed
def test_a_chain_through_the_fmu(tandem, coupling, version, mode, seed):
    schedule = Schedule(tandem, coupling, version, mode, seed, "chain")
    omega, tau = schedule.rng.uniform(1, 6), schedule.rng.uniform(0.5, 2)
    direct = schedule.rng.choice([0, 0.5])
    schedule.add_fmu("m", version, mode, tau, 0.2, direct)
    schedule.parts.append(f"""
        [component.wave]
        kind = "ode"
        states = {{ s = 0.0, c = 1.0 }}
        derivatives = {{ s = "{omega} * c", c = "-{omega} * s" }}
        [component.sum]
        kind = "ode"
        inputs = {{ y = 0.0 }}
        states = {{ z = 0.0 }}
        derivatives = {{ z = "y" }}
        """)
    schedule.connections += ["gain.gain -> m.gain", "wave.c -> m.u", "m.y -> sum.y"]
    result = schedule.run()
    _, _, x, z = schedule.exact(lambda gain: [
        [0, omega, 0, 0], [-omega, 0, 0, 0], [0, gain / tau, -1 / tau, 0], [0, direct, 1, 0]],
        [0, 1, 0.2, 0])
    schedule.check(result, "m.x", x)
    schedule.check(result, "sum.z", z)


@each_scheme
@each_flavour
@each_seed
def test_a_loop_of_two_fmus(tandem, coupling, version, mode, seed):
    schedule = Schedule(tandem, coupling, version, mode, seed, "loop")
    a, b = schedule.rng.uniform(0.5, 2), schedule.rng.uniform(0.5, 2)
    direct = schedule.rng.choice([0, 0.5])
    schedule.add_fmu("m", version, mode, a, 1)
    schedule.add_fmu("n", *schedule.rng.choice(FLAVOURS), b, -0.5, direct)
    schedule.connections += ["gain.gain -> m.gain", "m.y -> n.u", "n.y -> m.u"]
    result = schedule.run()
    m, n = schedule.exact(lambda gain: [[(gain * direct - 1) / a, gain / a], [1 / b, -1 / b]],
                          [1, -0.5])
    schedule.check(result, "m.x", m)
    schedule.check(result, "n.x", n)
