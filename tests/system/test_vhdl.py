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


def test_a_delayed_clock_takes_the_data_that_its_own_edge_launched(tandem):
    source = """
        entity node is
          generic (STEP : real);
          port (clk : in std_logic; x : in real; y, early, late : out real := 0.0);
        end;
        architecture a of node is
          signal delayed : std_logic := '0';
        begin
          delayed <= clk;
          y <= y + STEP when rising_edge(clk);
          early <= x when rising_edge(clk);
          late <= x when rising_edge(delayed);
        end;
        """
    node = ('module = "node"\nclocks.clk = {{ period = "10 ns", phase = "15 ns" }}\n'
            'outputs = {{ early = "real", late = "real" }}\nparameters.STEP = {}\nwaves = true')
    result = tandem.run(components(tandem, source, ["a.y -> b.x", "b.y -> a.x"],
                                   a=node.format(0.5), b=node.format(-2.0)))
    assert edges(result, "b.late") == [(15, 0.5), (25, 1), (35, 1.5)]
    assert edges(result, "b.early") == [(25, 0.5), (35, 1)]
    assert edges(result, "a.late") == [(15, -2), (25, -4), (35, -6)]
    assert "a.tandem_top.node.delayed" in read_vcd(result.out / "a.module.vcd")[1]
    assert "VPI" not in printed(result)


def test_delta_cycles_that_cannot_be_counted_are_warned_of(tandem):
    source = """
        entity slow is port (clk : in std_logic; y : out std_logic := '0'); end;
        architecture a of slow is begin
          process begin
            wait until rising_edge(clk);
            for i in 1 to 20 loop wait for 0 ns; end loop;
            y <= not y;
          end process;
        end;
        entity sink is port (x : in std_logic); end;
        architecture a of sink is begin end;
        """
    result = tandem.run(components(tandem, source, ["a.y -> b.x"], b='module = "sink"',
                                   a='module = "slow"\nclocks.clk = "20 ns"'))
    assert edges(result, "a.y") == [(0, 1), (20, 0)]
    assert "order among the delta cycles" in result.stderr


CHOICES = """
    entity unit is port (digit : in integer range 1 to 9 := 3; y : out integer := 0); end;
    architecture copying of unit is begin y <= digit; end;
    architecture finishing of unit is begin
      process begin wait for 10 ns; y <= 1; wait for 1 ns; std.env.stop; end process;
    end;
    architecture spinning of unit is begin
      process begin wait for 10 ns; loop y <= 1 - y; wait for 0 ns; end loop; end process;
    end;
    architecture stuck of unit is begin
      process begin wait for 10 ns; loop null; end loop; end process;
    end;
    """


def choice(tandem, architecture, keys="", **options):
    unit = f'module = "unit({architecture})"\noutputs.y = "int"\n{keys}'
    return tandem.run(components(tandem, CHOICES, [], u=unit), **options)


def test_an_architecture_is_chosen_and_an_open_input_has_its_default(tandem):
    assert edges(choice(tandem, "copying"), "u.y") == [(0, 3)]
    assert choice(tandem, "finishing").signal("u.y")[-1] == (11e-9, 1)
    assert "did you mean 'stuck'" in choice(tandem, "stuk", status=2).stderr


@pytest.mark.parametrize("architecture, keys, words", [
    ("copying", "inputs.digit.initial = 12", "12 does not fit the type of input 'digit' (1 to 9)"),
    ("copying", 'inputs.digit = "int"', "give it an `initial`"),
    ("spinning", "", "--stop-delta"),
    ("finishing", 'plusargs = ["--stop-time=5ns"]', "--stop-time"),
    ("stuck", 'instant_limit = "0.2 s"', "at t = 0.00000001 s, and time has not moved on"),
])
def test_a_run_that_cannot_go_on_fails(tandem, architecture, keys, words):
    assert words in printed(choice(tandem, architecture, keys, status=3))


@pytest.mark.parametrize("active, warns", [(0, False), (1, True)])
def test_a_line_with_its_own_pull_up_is_shared(tandem, active, warns):
    source = """
        entity node is
          generic (START : time; LEVEL : std_logic);
          port (line : inout std_logic; low : out boolean);
        end;
        architecture a of node is begin
          line <= 'H';
          line <= 'Z', LEVEL after START, 'Z' after START + 10 ns;
          low <= line = '0';
        end;
        """
    node = 'module = "node"\noutputs.low = "bool"\nparameters = {{ START = "{} ns", LEVEL = {} }}'
    result = tandem.run(components(tandem, source, ["a.line -> b.line", "b.line -> a.line"],
                                   a=node.format(5, 0), b=node.format(12, active)))
    assert edges(result, "a.low") == [(5, 1), (15 if warns else 22, 0)]
    assert ("b: at 0.000000012 s, and perhaps later, the design drives" in result.stderr) == warns
    assert result.stderr.count("warning") == warns


def test_the_defaults_of_outputs_hold_until_they_are_assigned(tandem):
    source = """
        entity node is
          port (clk, other : in std_logic; level : out real := 2.0; high : out std_logic := '1';
                line : inout std_logic := 'Z'; seen : out std_logic);
        end;
        architecture a of node is begin
          process (clk) begin
            if falling_edge(clk) then level <= 3.0; high <= '0'; line <= '0'; end if;
          end process;
          seen <= to_x01(line);
        end;
        """
    node = ('module = "node"\nclocks.clk = "{} ns"\npulls.line = "up"\n'
            'outputs = {{ level = "real", seen = "bool" }}')
    connect = ["a.high -> b.other", "b.high -> a.other", "a.line -> b.line", "b.line -> a.line"]
    result = tandem.run(components(tandem, source, connect, a=node.format(40), b=node.format(60)))
    assert edges(result, "a.level") == [(0, 2), (20, 3)]
    assert edges(result, "a.high") == edges(result, "b.seen") == [(0, 1), (20, 0)]
    assert "warning" not in result.stderr


def test_the_default_of_another_entitys_output_is_no_edge(tandem):
    source = """
        entity sender is port (sck : out std_logic := '0'); end;
        architecture a of sender is begin sck <= '1' after 10 ns, '0' after 20 ns; end;
        entity counter is port (sck : in std_logic; falls : out natural); end;
        architecture a of counter is begin falls <= falls + 1 when sck'event and sck = '0'; end;
        """
    result = tandem.run(components(tandem, source, ["a.sck -> b.sck"], a='module = "sender"',
                                   b='module = "counter"\noutputs.falls = "int"'))
    assert edges(result, "b.falls") == [(20, 1)]


def test_a_shared_line_can_be_low_from_the_start(tandem):
    source = """
        entity node is generic (LEVEL : boolean); port (line : inout std_logic; low : out boolean);
        end;
        architecture a of node is begin
          line <= 'H';
          line <= 'Z' when LEVEL else '0';
          low <= line = '0';
        end;
        """
    node = 'module = "node"\noutputs.low = "bool"\nparameters.LEVEL = {}'
    result = tandem.run(components(tandem, source, ["a.line -> b.line", "b.line -> a.line"],
                                   a=node.format("false"), b=node.format("true")))
    assert edges(result, "b.low") == [(0, 1)]


def test_flags_reach_the_compiler(tandem):
    result = choice(tandem, "finishing", 'flags = ["--std=93"]', status=2)
    assert 'unit "env" not found' in result.stderr
