"""Draws small Verilog designs in parts, and runs each whole in plain Icarus Verilog.

A design is free of races: a clock passes only through wires or dividers, and data only through
flip-flops, so the standard allows one result.
"""
import random
import subprocess
from dataclasses import dataclass, field

STOP_NS = 400
RESET_NS = 33


@dataclass
class Part:
    name: str
    inputs: dict = field(default_factory=dict)  # the output that drives each, or a root clock
    body: list = field(default_factory=list)

    def verilog(self):
        inputs = "".join(f"input {'[3:0] ' * port.startswith('d')}{port}, " for port in self.inputs)
        body = "\n  ".join(self.body)
        return (f"module {self.name} ({inputs}input rst_n, output reg [3:0] q, output [3:0] out,\n"
                f"    output forwarded, output reg divided);\n  {body}\nendmodule\n")


@dataclass
class Design:
    clocks: dict  # (period, phase, high) in ns
    parts: list


def draw(seed, *, delays, one_clock):
    """With `one_clock`, each part has a single clock, which is a port."""
    rng = random.Random(seed)
    clocks = {"root0": (10, 0, 5), "root1": rng.choice([(20, 0, 10), (15, 0, 5), (10, 5, 2)])}
    parts = [Part(f"part{i}") for i in range(rng.randint(2, 4))]
    for i, part in enumerate(parts):
        derived = [f"{other.name}.{port}" for other in parts[:i]
                   for port in ("forwarded", "forwarded", "divided")]
        part.inputs["c0"] = rng.choice([*clocks, *derived, *derived])
        part.inputs["d0"] = rng.choice([p for p in parts if p is not part]).name + ".q"
        part.inputs["d1"] = rng.choice([p for p in parts if p is not part]).name + ".out"
        second = "c0"
        if not one_clock:
            part.inputs["c1"] = rng.choice([*clocks, *derived])
            second = rng.choice(["c0", "c1", "c1", "divided"])
        edge = "posedge" if one_clock or rng.random() < 0.7 else "negedge"
        late = f"#{rng.randint(1, 4)} " if delays and rng.random() < 0.5 else ""
        wire = f"#({rng.randint(1, 3)}, {rng.randint(1, 3)}) " * (delays and rng.random() < 0.3)
        part.body = [
            "reg [3:0] r;",
            "always @(posedge c0 or negedge rst_n)",
            f"  if (!rst_n) q <= {rng.randint(1, 15)}; else q <= {late}q + d0 + (r ^ 4'd5);",
            f"always @({edge} {second} or negedge rst_n)",
            f"  if (!rst_n) r <= {rng.randint(1, 15)}; else r <= r + 4'd3 * d1 + q;",
            "always @(posedge c0 or negedge rst_n)",
            "  if (!rst_n) divided <= 0; else divided <= !divided;",
            "assign out = r;",
            f"assign {wire}forwarded = {rng.choice(['c0', 'c0', '!c0'])};"]
    return Design(clocks, parts)


def sources(design):
    return "`timescale 1ns / 1ps\n" + "".join(part.verilog() for part in design.parts)


def recorded(design):
    return [f"{part.name}.{port}" for part in design.parts for port in ("q", "out")]


def system(design, simulator):
    connect = [f"{source} -> {part.name}.{port}" for part in design.parts
               for port, source in part.inputs.items() if source not in design.clocks]
    text = f'[system]\nstop = "{STOP_NS} ns"\nconnect = {connect}\n'
    for part in design.parts:
        text += (f'[component.{part.name}]\nkind = "verilog"\nsources = ["parts.v"]\n'
                 f'module = "{part.name}"\nsimulator = "{simulator}"\n'
                 f'resets.rst_n = {{ active = "low", until = "{RESET_NS} ns" }}\n'
                 'outputs = { q = "int", out = "int" }\n')
        for port, source in part.inputs.items():
            if source in design.clocks:
                period, phase, high = design.clocks[source]
                text += (f'clocks.{port} = {{ period = "{period} ns", phase = "{phase} ns", '
                         f"duty = {high / period} }}\n")
    return text


def run_whole(design, folder):
    """The changes of each recorded output, as (ns, value), with the design in one test bench."""
    lines = ["module bench;", "reg rst_n;",
             f"initial begin #0 rst_n = 0; #{RESET_NS} rst_n = 1; end",
             f"initial #{STOP_NS}.5 $finish;"]
    for name, (period, phase, high) in design.clocks.items():
        lines.append(f"reg {name} = 0; initial begin #{phase}; forever begin "
                     f"{name} = 1; #{high} {name} = 0; #{period - high}; end end")
    for part in design.parts:
        name = part.name
        lines.append(f"wire [3:0] {name}_q, {name}_out; wire {name}_forwarded, {name}_divided;")
    for part in design.parts:
        wires = {port: source.replace(".", "_") for port, source in part.inputs.items()}
        wires |= {port: f"{part.name}_{port}" for port in ("q", "out", "forwarded", "divided")}
        connections = "".join(f".{port}({wire}), " for port, wire in wires.items())
        lines.append(f"{part.name} {part.name} ({connections}.rst_n(rst_n));")
    for name in recorded(design):
        wire = name.replace(".", "_")
        lines.append(f'always @({wire}) $strobe("{name} %0d %0d", $time, {wire});')
    (folder / "whole.v").write_text(sources(design) + "\n".join([*lines, "endmodule\n"]))
    subprocess.run(["iverilog", "-g2012", "-o", "whole.vvp", "whole.v"], cwd=folder, check=True)
    printed = subprocess.check_output(["vvp", "-n", "whole.vvp"], cwd=folder, text=True)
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
