"""Kind vhdl: ports, generics, delays, delta cycles between components, and errors."""
import math

import pytest

from test_systemc import SYNCS, printed, read_vcd
from test_verilog_designs import RC, edges

CONTEXT = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n"
PROBE = CONTEXT + """
package kinds is
  subtype small is signed(7 downto 0); type whole is range -500 to 500;
end;
""" + CONTEXT + """use work.kinds.all;
-- entity probe is port (decoy : in bit);
entity Probe is
  generic (GAIN : real := 1.0; WIDTH : positive; LAG : time := 1 ns; FAULT : boolean := false);
  port (clk, Rst : in std_logic;  -- a comment; with a semicolon
        level : in real; seen : out real;
        slight : in small := (others => '1'); tripled : out whole;
        count : buffer unsigned(WIDTH - 1 downto 0); late : out std_logic := '0';
        spare : in bit_vector(3 downto 0); odd : out boolean; debug : out std_logic);
end;
architecture rtl of probe is
begin
  process (clk, rst) begin
    if rst = '1' then count <= to_unsigned(5, WIDTH);
    elsif rising_edge(clk) then count <= count + 1; seen <= GAIN * level;
    end if;
  end process;
  tripled <= whole(3 * to_integer(slight));
  late <= count(0) after LAG;
  odd <= count(0) = '1';
  assert not (FAULT and count = 7) report "seven" severity error;
end;
"""
SYSTEM = """
    [system]
    stop = "3.5 ms"
    connect = ["rc.v -> p.level"]
    [component.p]
    kind = "vhdl"
    sources = ["probe.vhd"]
    module = "probe"
    waves = true
    parameters = { gain = -0.5, WIDTH = 3, LAG = "100 us", FAULT = false }
    clocks.clk = "1 ms"
    resets.rst = "0.5 ms"
    outputs = { seen = "real", tripled = "int", count = "int", late = "bool", odd = "bool" }
    """ + RC


def probe(tandem, old="", new=""):
    tandem.write("a b/probe.vhd", PROBE.replace(old, new))
    return tandem.write("a b/system.toml", SYSTEM.replace(old, new))


@pytest.mark.parametrize("sync", SYNCS)
def test_every_type_of_port_carries_its_values(tandem, sync):
    result = tandem.run(probe(tandem), "--set", f"system.sync={sync}")
    assert result.events("p.seen") == [
        (k / 1000, pytest.approx((math.exp(-k) - 1) / 2, abs=1e-6)) for k in (1, 2, 3)]
    assert result.events("p.count") == [(0, 5), (0.001, 6), (0.002, 7), (0.003, 0)]
    assert result.events("p.odd") == [(0, 1), (0.001, 0), (0.002, 1), (0.003, 0)]
    assert result.events("p.late") == [(0.0001, 1), (0.0011, 0), (0.0021, 1), (0.0031, 0)]
    assert result.events("p.tripled") == [(0, -3)]
    assert "0: spare;" in result.stderr
    scale, changes = read_vcd(result.out / "p.module.vcd")
    assert (scale, changes["p.tandem_top.probe.count"][:2]) == ("1ps", [(0, "101"), (10**9, "110")])


@pytest.mark.parametrize("old, new, status, words", [
    ("FAULT = false", "FAULT = true", 3, ["seven", "0.002 s"]),
    ("odd <= count(0) = '1';", "odd <= not odd;", 3, ["delta"]),
    ("WIDTH = 3, ", "", 2, ["'WIDTH' (probe.vhd:10)", "no default"]),
    ("gain =", "gian =", 2, ["system.toml:9", "no such generic"]),
    ('"probe"', '"prob"', 2, ["no entity 'prob'"]),
    ('count = "int"', 'count = "bool"', 2, ["system.toml:12", "probe.vhd:14"]),
    ("3 * to_integer", "3 * to_intger", 2, ["probe.vhd:24", "to_intger"]),
])
def test_a_fault_is_named(tandem, old, new, status, words):
    result = tandem.run(probe(tandem, old, new), status=status)
    assert all(word in printed(result) for word in words), result


def components(tandem, source, connect, **keys):
    tandem.write("all.vhd", source.replace("entity", CONTEXT + "entity"))
    return f'[system]\nstop = "35 ns"\nconnect = {connect}\n' + "".join(
        f'[component.{name}]\nkind = "vhdl"\nsources = ["all.vhd"]\n{text}\n'
        for name, text in keys.items())


def test_a_forwarded_clock_keeps_its_delta_cycle_ahead_of_the_data(tandem):
    source = """
        entity sender is port (clk : in std_logic; sck : out std_logic; data : out natural); end;
        architecture a of sender is
          signal default : natural := 0;  -- a keyword of VHDL-2008
        begin
          sck <= clk;
          data <= default;
          default <= default + 1 when rising_edge(clk);
        end;
        entity receiver is port (sck : in std_logic; data : in natural; seen : out natural); end;
        architecture a of receiver is begin seen <= data when rising_edge(sck); end;
        """
    result = tandem.run(components(tandem, source, ["tx.sck -> rx.sck", "tx.data -> rx.data"],
                                   tx='module = "sender"\nclocks.clk = "10 ns"',
                                   rx='module = "receiver"\noutputs.seen = "int"'))
    assert edges(result, "rx.seen") == [(10, 1), (20, 2), (30, 3)]


def test_open_drain_ports_make_a_wired_and_until_the_design_finishes(tandem):
    source = """
        entity node is
          generic (START, LENGTH : time);
          port (line : inout std_logic; seen : out std_logic);
        end;
        architecture a of node is begin
          line <= 'Z', '0' after START, 'Z' after START + LENGTH;
          seen <= to_x01(line);
          process begin wait for 30 ns; std.env.finish; end process;
        end;
        """
    node = ('module = "node"\npulls.line = "up"\noutputs.seen = "bool"\n'
            'parameters = {{ START = "{} ns", LENGTH = "10 ns" }}')
    result = tandem.run(components(tandem, source, ["a.line -> b.line", "b.line -> a.line"],
                                   a=node.format(5), b=node.format(12)))
    assert edges(result, "a.seen") == edges(result, "b.seen") == [(0, 1), (5, 0), (22, 1)]
    assert result.signal("a.seen")[-1][0] == 30e-9
