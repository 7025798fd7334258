"""Draws small Verilog designs in parts, and runs each whole in plain Icarus Verilog.

A design is free of races: a clock passes only through wires, gates or dividers, and data only
through flip-flops, so the standard allows one result. The clock `slow` has its edges between all
others, so its level can be data, and it can sample the open-drain line.
"""
import random
import subprocess
from dataclasses import dataclass, field

STOP_NS = 400
RESET_NS = 33.25
CLOCK_OUTPUTS = ("forwarded", "gated", "divided", "rippled")


@dataclass
class Part:
    name: str
    inputs: dict = field(default_factory=dict)  # the output that drives each, or a root clock
    body: list = field(default_factory=list)
    pull: str = ""  # what pulls its open-drain line up, if it has one

    def verilog(self):
        inputs = "".join(f"input {'[3:0] ' * port.startswith('d')}{port}, " for port in self.inputs)
        line = f", inout {'tri1 ' * (self.pull == 'tri1')}line" * bool(self.pull)
        body = "\n  ".join(self.body)
        return (f"module {self.name} ({inputs}input rst_n, output reg [3:0] q, output [3:0] out,\n"
                f"    output forwarded, gated, rippled, output reg divided{line});\n"
                f"  {body}\nendmodule\n")


@dataclass
class Design:
    clocks: dict  # (period, phase, high) in ns
    parts: list


def wire_up(rng):
    """Parts with no body. Clocks flow from earlier parts to later ones, and data any way."""
    roots = {"root0": (10, rng.choice([0, 0, 3]), 5),
             "root1": rng.choice([(20, 0, 10), (15, 0, 5), (10, 5, 2)])}
    parts = [Part(f"part{i}") for i in range(rng.randint(2, 4))]
    for i, part in enumerate(parts):
        derived = [f"{other.name}.{port}" for other in parts[:i]
                   for port in ("forwarded", *CLOCK_OUTPUTS)]
        others = [other.name for other in parts if other is not part]
        part.inputs = {"c0": rng.choice([*roots, *derived]), "c1": rng.choice([*roots, *derived]),
                       "d0": rng.choice(others) + ".q", "d1": rng.choice(others) + ".out",
                       "slow": "slow"}
    return Design(roots | {"slow": (30, rng.choice([56.5, 90.5]), 12)}, parts)


def register(name, edge, first, value):
    return (f"always @({edge} or negedge rst_n)\n"
            f"    if (!rst_n) {name} <= {first}; else {name} <= {value};")


def draw(seed, *, delays, one_clock):
    """With `one_clock`, each part has a single clock, which is a port."""
    rng = random.Random(seed)
    design = wire_up(rng)
    for part in design.parts:
        stages = 1 if one_clock else rng.randint(1, 5)
        ripple = ["c0", *(f"k{i}" for i in range(stages))]
        second = "c0" if one_clock else rng.choice(["c0", "c1", "c1", "gated", *ripple[-2:]])
        edge = "posedge" if one_clock or rng.random() < 0.7 else "negedge"
        late = f"#{rng.randint(1, 4)} " if delays and rng.random() < 0.5 else ""
        wire = f"#({rng.randint(1, 3)}, {rng.randint(1, 3)}) " * (delays and rng.random() < 0.3)
        part.body = [
            f"reg [3:0] r; reg enable, {', '.join(ripple[1:])}; wire low = !slow; reg heard = 0;",
            register("q", "posedge c0", rng.randint(1, 15),
                     f"{late}q + d0 + (r ^ 4'd5) + low + heard"),
            register("r", f"{edge} {second}", rng.randint(1, 15), "r + 4'd3 * d1 + q"),
            register("divided", "posedge c0", 0, "!divided"),
            register("enable", "negedge c0", 0, "q[0] | q[1]"),
            *(register(b, f"posedge {a}", 0, f"!{b}") for a, b in zip(ripple, ripple[1:])),
            f"assign out = r, gated = c0 & enable, rippled = {ripple[-1]};",
            f"assign {wire}forwarded = {rng.choice(['c0', 'c0', '!c0'])};"]
    for part in rng.sample(design.parts, 2 if not one_clock and rng.random() < 0.6 else 0):
        part.pull = rng.choice(["pullup", "tri1", "pulls"])
        part.body += ["assign line = q[1] & q[2] ? 1'b0 : 1'bz;",
                      "always @(posedge slow) heard <= line;",
                      "pullup (line);" * (part.pull == "pullup")]
    return design


def sources(design):
    return "`timescale 1ns / 1ps\n" + "".join(part.verilog() for part in design.parts)


def recorded(design):
    return [f"{part.name}.{port}" for part in design.parts for port in ("q", "out")]


def system(design, kind, file, simulator):
    connect = [f"{source} -> {part.name}.{port}" for part in design.parts
               for port, source in part.inputs.items() if source not in design.clocks]
    sharing = [part.name for part in design.parts if part.pull]
    connect += [f"{a}.line -> {b}.line" for a in sharing for b in sharing if a != b]
    text = f'[system]\nstop = "{STOP_NS} ns"\nconnect = {connect}\n'
    for part in design.parts:
        text += (f'[component.{part.name}]\nkind = "{kind}"\nsources = ["{file}"]\n'
                 f'module = "{part.name}"\nsimulator = "{simulator}"\n'
                 f'resets.rst_n = {{ active = "low", until = "{RESET_NS} ns" }}\n')
        own_name = "o" if kind == "vhdl" else "out"  # which is a keyword of VHDL
        text += f'outputs = {{ q = "int", out.port = "{own_name}" }}\n'
        text += 'pulls.line = "up"\n' * (part.pull == "pulls")
        for port, source in part.inputs.items():
            if source in design.clocks:
                period, phase, high = design.clocks[source]
                text += (f'clocks.{port} = {{ period = "{period} ns", phase = "{phase} ns", '
                         f"duty = {high / period} }}\n")
    return text


def wires_of(part):
    """The test bench's signal for each port."""
    wires = {port: source.replace(".", "_") for port, source in part.inputs.items()}
    wires |= {port: f"{part.name}_{port}" for port in ("q", "out", *CLOCK_OUTPUTS)}
    return wires | {"rst_n": "rst_n"} | ({"line": "line"} if part.pull else {})


def run_whole(design, folder):
    """The changes of each recorded output, as (ns, value), with the design in one test bench."""
    lines = ["module bench;", "reg rst_n; tri1 line;",
             f"initial begin #0 rst_n = 0; #{RESET_NS} rst_n = 1; end",
             f"initial #{STOP_NS}.25 $finish;"]
    for name, (period, phase, high) in design.clocks.items():
        lines.append(f"reg {name} = 0; initial begin #{phase}; forever begin "
                     f"{name} = 1; #{high} {name} = 0; #{period - high}; end end")
    for part in design.parts:
        clocks = ", ".join(f"{part.name}_{port}" for port in CLOCK_OUTPUTS)
        lines.append(f"wire [3:0] {part.name}_q, {part.name}_out; wire {clocks};")
    for part in design.parts:
        connections = ", ".join(f".{port}({wire})" for port, wire in wires_of(part).items())
        lines.append(f"{part.name} {part.name} ({connections});")
    for name in recorded(design):
        wire = name.replace(".", "_")
        lines.append(f'always @({wire}) $strobe("{name} %0d %0d", $time, {wire});')
    (folder / "whole.v").write_text(sources(design) + "\n".join([*lines, "endmodule\n"]))
    subprocess.run(["iverilog", "-g2012", "-o", "whole.vvp", "whole.v"], cwd=folder, check=True)
    return changes_in(subprocess.check_output(["vvp", "-n", "whole.vvp"], cwd=folder, text=True),
                      design)


def changes_in(printed, design):
    changes = {name: [] for name in recorded(design)}
    for name, time, value in (line.split() for line in printed.splitlines() if "part" in line):
        changes[name].append((int(time), int(value)))
    return {name: settled(pairs) for name, pairs in changes.items()}


def settled(changes):
    """Those that outlast their instant."""
    kept = []
    for time, value in dict(changes).items():
        if value != (kept[-1][1] if kept else 0):
            kept.append((time, value))
    return kept
