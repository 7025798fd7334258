"""Draws a plant, and writes it both as one `ode` and cut into components of mixed kinds.

A plant is a chain of blocks, each with one output that is named after it: a source, a sum that may
close a loop, lags, perhaps a limiter, and a meter with events. Its source dies away within about
ACTIVE seconds, so a run that is a thousand times as long has little more to do.
"""
import math
import random
from dataclasses import dataclass
from pathlib import Path

import fmu_builder

ACTIVE = 2
TOLERANCE = 1e-6
# A result agrees if it is within so many tolerances of the largest value of its signal. ngspice
# has a tolerance of its own, a thousand times as large.
MULTIPLE, MULTIPLE_WITH_SPICE = 100, 2000


@dataclass
class Block:
    name: str
    reads: list
    lines: list
    lag: tuple = None  # its time constant and its direct gain
    solved: list = None  # its lines with an algebraic loop solved by hand, for the whole plant


def source(rng):
    at, width, rate = rng.uniform(0.3, 1.5), 10 ** rng.uniform(-5, -2), rng.uniform(2, 12)
    return Block("src", [], [f"outputs.src = '{rng.choice(shapes(rng, at, width, rate))}'"])


def shapes(rng, at, width, rate):
    return [f"sin({rate} * t) * exp(-t^2)",
            f"if(t < {ACTIVE} && t * {rate} - floor(t * {rate}) < {rng.uniform(0.2, 0.8)}, 1, 0)",
            f"{0.1 / width} * exp(-((t - {at}) / {width})^2)",
            f"{0.1 / width} * max(0, 1 - abs(t - {at}) / {width})",
            f"{0.1 / width} * (tanh((t - {at}) / {width}) - tanh((t - {at}) / {width} - 5)) / 10"]


def lag(name, read, tau, direct):
    through = f" + {direct} * {read}" if direct else ""
    return Block(name, [read], [f"states.{name}_x = 0",
                                f"derivatives.{name}_x = '({read} - {name}_x) / {tau}'",
                                f"outputs.{name} = '{name}_x{through}'"], (tau, direct))


def draw(rng):
    """The blocks, and how they are connected."""
    shape = rng.choice(["open", "open", "loop", "stiff loop", "algebraic loop", "relay"])
    count = 1 if shape == "stiff loop" else rng.randrange(1, 3)
    last = f"lag{count - 1}"
    gain = 10 ** rng.uniform(2, 7) if shape == "stiff loop" else 1
    feedback = rng.uniform(0.5, 2)
    formula = {"open": "src", "relay": "src - 0.2 * on"}.get(
        shape, f"{gain} * (src - {feedback} * {last})")
    blocks = [source(rng),
              Block("sum", ["src"] + {"open": [], "relay": ["on"]}.get(shape, [last]),
                    [f"outputs.sum = '{formula}'"])]
    if shape not in ("stiff loop", "algebraic loop") and rng.random() < 0.4:
        limit = rng.uniform(0.3, 0.9)
        blocks.append(Block("sat", ["sum"], [f"outputs.sat = 'min({limit}, max(-{limit}, sum))'"]))
    for i in range(count):
        stiff = shape in ("open", "loop") and rng.random() < 0.25
        tau = 10 ** (rng.uniform(-8, -3) if stiff else rng.uniform(-1.3, -0.3))
        direct = rng.uniform(0.2, 0.9) if shape == "algebraic loop" else 0
        blocks.append(lag(f"lag{i}", blocks[-1].name, tau, direct))
    if shape == "algebraic loop":
        rest, through = "0", 1  # the last lag's output is rest + through * sum
        for block in blocks[2:]:
            rest, through = f"({block.name}_x + {block.lag[1]} * {rest})", through * block.lag[1]
        blocks[1].solved = [
            f"outputs.sum = '(src - {feedback} * {rest}) / {1 + feedback * through}'"]
    high = rng.uniform(0.02, 0.2)
    blocks.append(Block("on", [last], [
        "states.on = 0", "states.energy = 0",
        "derivatives.on = '0'", f"derivatives.energy = '{last}^2'",
        f"events.rise = {{ when = '{last} > {high}', reset = {{ on = '1' }} }}",
        f"events.fall = {{ when = '{last} < {high / 2}', reset = {{ on = '0' }} }}"]))
    return blocks, shape


def ode(name, blocks, whole=False):
    own = {block.name for block in blocks}
    inputs = sorted({read for block in blocks for read in block.reads} - own)
    lines = [f"inputs.{read} = 0" for read in inputs] + ["rtol = 1e-10", "atol = 1e-13"] * whole
    lines += [line for b in blocks for line in (whole and b.solved or b.lines)]
    return f'[component.{name}]\nkind = "ode"\n' + "\n".join(lines) + "\n"


def lag_component(rng, folder, name, block, shape):
    """Its text and its kind. Its input is u (vu in a circuit), and its output y."""
    tau, direct = block.lag
    kinds = ["model_exchange", "python"]
    # The test FMU's own solver is explicit, and no tool can follow a circuit around a loop exactly.
    kinds += ["co_simulation"] * (tau > 0.01) + ["spice"] * (shape == "open")
    kind = rng.choice(kinds)
    head = f"[component.{name}]\n"
    if kind == "python":
        return head + f"""kind = "process"
            command = ["/usr/bin/python3", "{Path(__file__).with_name('lag_plant.py')}"]
            domain = "continuous"
            inputs.u = 0
            outputs.y = "real"
            parameters = {{ tau = {tau}, direct = {direct} }}\n""", kind
    if kind == "spice":
        (folder / f"{name}.cir").write_text(
            f"lag\nVu a 0 0\nR1 a y 1\nC1 y 0 {tau}\n.ic v(y)=0\n.end\n")
        return head + f"""kind = "spice"\nfile = "{name}.cir"
            inputs.vu = 0\noutputs.y = "v(y)"\n""", kind
    fmu_builder.pack(folder / f"{name}.fmu", "lag", rng.choice([2, 3]))
    return head + f"""kind = "fmu"\nfile = "{name}.fmu"\nmode = "{kind}"
        parameters = {{ tau = {tau}, direct = {direct} }}\n""", kind


def cut(rng, folder, blocks, shape):
    """The text of the components, the connections, where each output is, and the kinds."""
    ends = sorted(rng.sample(range(1, len(blocks)), min(rng.randrange(1, 5), len(blocks) - 1)))
    if blocks[1].solved and 2 not in ends:  # one `ode` cannot hold an algebraic loop
        ends = sorted(ends[1:] + [2])
    parts = [blocks[a:b] for a, b in zip([0] + ends, ends + [len(blocks)])]
    texts, kinds, inputs, place = [], set(), [], {}
    for i, part in enumerate(parts):
        name = f"c{i}"
        if len(part) == 1 and part[0].lag and rng.random() < 0.85:
            text, kind = lag_component(rng, folder, name, part[0], shape)
            place[part[0].name] = f"{name}.y"
            inputs.append((part[0].reads[0], f"{name}.vu" if kind == "spice" else f"{name}.u"))
        else:
            text, kind = ode(name, part), "ode"
            own = [block.name for block in part]
            meter = ["energy", "rise", "fall"] if "on" in own else []
            place.update({x: f"{name}.{x}" for x in own + meter})
            inputs += [(read, f"{name}.{read}")
                       for read in sorted({r for b in part for r in b.reads} - set(own))]
        texts.append(text)
        kinds.add(kind)
    rng.shuffle(texts)
    return "".join(texts), [f"{place[read]} -> {port}" for read, port in inputs], place, kinds


@dataclass
class Comparison:
    what: str
    multiples: float  # the largest difference, in units of what agrees
    warned: bool
    detail: str = ""

    @property
    def agrees(self):
        return self.multiples <= 1


def difference(whole, split, place, lags):
    """Relative to each signal's largest value. For an event, by how far its signal had moved."""
    worst = (0, "")
    for name in lags + ["energy"]:
        expected = dict(whole.signal(f"all.{name}"))
        events = {time for x in ("rise", "fall") for time in whole.times(f"all.{x}")}
        times = [time for time, _ in whole.signal(f"all.{name}")]
        jumps = {a for a, b in zip(times, times[1:]) if a == b} | events
        size = max(map(abs, expected.values())) + 1e-3
        for time, value in split.signal(place[name]):
            if time in expected and time not in jumps:
                worst = max(worst, (abs(value - expected[time]) / size, f"{name} at {time}"))
    for name in ("rise", "fall"):
        expected, found = whole.times(f"all.{name}"), split.times(place[name])
        if len(expected) != len(found):
            return math.inf, f"{len(found)} of {name} for {len(expected)}"
        worst = max([worst] + [(abs(a - b) / ACTIVE, f"{name} at {a}")
                               for a, b in zip(expected, found)])
    return worst


def compare(tandem, seed):
    rng = random.Random(seed)
    blocks, shape = draw(rng)
    head = f"[system]\nstop = {ACTIVE * rng.choice([1, 10, 1000])}\n"
    whole = tandem.run(tandem.write(
        "whole.toml", head + ode("all", blocks, whole=True)))
    text, connect, place, kinds = cut(rng, tandem.folder, blocks, shape)
    coupling = rng.choice(["auto"] * 3 + ["separate"] if shape != "stiff loop" else ["auto"])
    split = tandem.run(f'{head}coupling = "{coupling}"\nconnect = {connect!r}\n{text}', status=None)
    what = f"seed {seed}: {shape}, {coupling}, {' '.join(sorted(kinds))}, {head.split()[-1]} s"
    if split.status != 0:
        return Comparison(what, math.inf, split.status == 3, split.stderr)
    size, where = difference(whole, split, place, [block.name for block in blocks if block.lag])
    allowed = TOLERANCE * (MULTIPLE_WITH_SPICE if "spice" in kinds else MULTIPLE)
    warned = any(group["warnings"] for group in split.summary["coupling"])
    return Comparison(what, size / allowed, warned, where)
