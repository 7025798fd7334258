"""Draws small VHDL designs in parts, and runs each whole in plain GHDL.

VHDL has no races, so clocks and data may pass through any number of signals. Each is a delta cycle,
and those decide whether a flip-flop takes the old value or the new.
"""
import random
import subprocess

from random_designs import (CLOCK_OUTPUTS, RESET_NS, STOP_NS, changes_in, wire_up, wires_of)

CONTEXT = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n"
TYPES = {"q": "unsigned(3 downto 0)", "d0": "unsigned(3 downto 0)",
         "out": "natural range 0 to 15", "d1": "natural range 0 to 15"}


class Architecture:
    def __init__(self, rng, records):
        self.rng, self.records = rng, records
        self.declarations, self.statements = [], []

    def signal(self, kind):
        name = f"s{len(self.declarations)}"
        kind += " := (others => '0')" * kind.startswith("unsigned")
        if self.records and self.rng.random() < 0.5:
            self.declarations.append(f"type t{name} is record f : {kind.split(' :=')[0]}; "
                                     f"end record; signal {name} : t{name};")
            return name + ".f"
        self.declarations.append(f"signal {name} : {kind};")
        return name

    def skewed(self, value, kind="std_logic"):
        for _ in range(self.rng.choice([0, 0, 1, 2, 3])):
            value, source = self.signal(kind), value
            self.statements.append(f"{value} <= {source};")
        return value

    def register(self, name, edge, first, value):
        self.statements.append(f"{name} <= {first} when rst_n = '0' else {value} when {edge};")


def draw(seed, *, delays, records):
    rng = random.Random(seed)
    design = wire_up(rng)
    for part in design.parts:
        a = Architecture(rng, records)
        q, r = a.signal(TYPES["q"]), a.signal(TYPES["out"])
        enable, heard, half, quarter = (a.signal("std_logic") for _ in range(4))
        late = f" after {rng.randint(1, 4)} ns" * (delays and rng.random() < 0.5)
        second = a.skewed(rng.choice(["c0", "c1", "c1", half, quarter]))
        a.register(q, f"rising_edge({a.skewed('c0')})", f'x"{rng.randint(1, 9)}"',
                   f"{q} + {a.skewed('d0', TYPES['d0'])} + {r} + "
                   f"unsigned'({heard} & (not slow)){late}")
        a.register(r, f"{rng.choice(['rising', 'rising', 'falling'])}_edge({second})",
                   rng.randint(1, 15), f"({r} + 3 * d1 + to_integer({q})) mod 16")
        a.register(half, "rising_edge(c0)", "'0'", f"not {half}")
        a.register(quarter, f"rising_edge({half})", "'0'", f"not {quarter}")
        a.register(enable, "falling_edge(c0)", "'0'", f"{q}(0) or {q}(1)")
        a.register(heard, "rising_edge(slow)", "'0'", "to_x01(line)")
        a.statements += [f"q <= {a.skewed(q, TYPES['q'])};", f"o <= {a.skewed(r, TYPES['out'])};",
                         f"forwarded <= {rng.choice(['', 'not '])}{a.skewed('c0')};",
                         f"gated <= c0 and {enable}; divided <= {half}; rippled <= {quarter};",
                         f"line <= '0' when {q}(2 downto 1) = \"11\" else 'Z';"]
        part.body = [*a.declarations, "begin", *a.statements]
    for part in rng.sample(design.parts, 2):
        part.pull = rng.choice(["H", "pulls"])
    for part in design.parts:
        part.body += ["line <= 'H';"] * (part.pull != "pulls")
    return design


def sources(design):
    text = ""
    for part in design.parts:
        ports = "".join(f"{port} : in {TYPES.get(port, 'std_logic')}; " for port in part.inputs)
        body = "\n  ".join(part.body)
        text += (f"{CONTEXT}entity {part.name} is port ({ports}rst_n : in std_logic;\n"
                 f"  q : out {TYPES['q']}; o : out {TYPES['out']}; line : inout std_logic;\n"
                 f"  {', '.join(CLOCK_OUTPUTS)} : out std_logic); end;\n"
                 f"architecture a of {part.name} is\n  {body}\nend;\n")
    return text


def run_whole(design, folder):
    signals = ["signal rst_n : std_logic := '0'; signal line : std_logic;"]
    lines = [f"rst_n <= '1' after {RESET_NS} ns; line <= 'H';"]
    for name, (period, phase, high) in design.clocks.items():
        signals.append(f"signal {name} : std_logic := '0';")
        # Like a delayed assignment, each edge is in the first delta cycle of its time.
        edges = ", ".join(f"'1' after {rise} ns, '0' after {rise + high} ns"
                          for rise in (phase + k * period for k in range(STOP_NS // period + 1)))
        lines.append(f"{name} <= {edges};")
    for part in design.parts:
        signals += [f"signal {part.name}_{port} : {TYPES.get(port, 'std_logic')};"
                    for port in ("q", "out", *CLOCK_OUTPUTS)]
        ports = ", ".join(f"{'o' if port == 'out' else port} => {wire}"
                          for port, wire in wires_of(part).items())
        lines.append(f"{part.name} : entity work.{part.name} port map ({ports});")
        for port, value in [("q", f"to_integer({part.name}_q)"), ("out", f"{part.name}_out")]:
            lines.append(f'postponed process ({part.name}_{port}) begin write(output, "{part.name}.'
                         f'{port} " & to_string(now / 1 ns) & " " & to_string({value}) & LF); '
                         "end process;")
    bench = [CONTEXT, "use std.textio.all; entity bench is end; architecture a of bench is",
             *signals, "begin", *lines, "end;"]
    (folder / "whole.vhd").write_text(sources(design) + "\n".join(bench))
    command = ["ghdl", "-c", "--std=08", "whole.vhd", "-r", "bench", f"--stop-time={STOP_NS}ns",
               "--ieee-asserts=disable"]
    printed = subprocess.check_output(command, cwd=folder, text=True)
    changes = changes_in(printed, design)
    return {name: [pair for pair in pairs if pair[0] <= STOP_NS] for name, pairs in changes.items()}
