"""Verilog that depends on the standard's scheduling: first values, loops, strengths, and what
`auto` must not give to Verilator. The expected edges follow from the sources by IEEE 1800.
"""
import pytest

from test_verilog import SIMULATORS
from test_verilog_designs import RC, design, edges


@pytest.mark.parametrize("name", ["do", "n"])  # `do` makes it Verilog-2005
def test_logic_follows_a_clock_before_its_first_edge(tandem, name):
    system = design(tandem, f"""
        module top (input clk, input slow, output reg [7:0] {name} = 0, output reg [7:0] falls = 0);
          wire low = ~slow;
          always @(posedge clk) if (low) {name} <= {name} + 1;
          always @(negedge slow) falls <= falls + 1;
        endmodule
        """, f"""simulator = "icarus"
        clocks = {{ clk = "10 ns", slow = {{ period = "200 ns", phase = "55 ns" }} }}
        outputs = {{ {name} = "int", falls = "int" }}
        """, file="top.v")
    result = tandem.run(system)
    assert (result.final(f"d.{name}"), result.final("d.falls")) == (6, 0)


def clocked(tandem, body):
    return design(tandem, "module top (input clk, output y);\n"
                  f"reg r = 0, x = 0; always @(posedge clk) r <= !r;\n{body}\nendmodule",
                  'clocks.clk = "10 ns"\noutputs.y = "bool"', stop="24 ns")


@pytest.mark.parametrize("body, expected, cause", [
    ("wire w = r; assign y = w; initial begin #2 force w = 0; #4 release w; end",
     [(0, 1), (2, 0), (6, 1), (10, 0), (20, 1)], "forces"),
    ("assign y = x; initial begin x <= 1; if (x) x <= 0; end", [(0, 1)], "`initial` block"),
    ("assign y = x; always @(r) x = clk;", [(0, 1)], "add 'clk' to the sensitivity list"),
    ("assign y = x; always @(r) x = !x;", None, "reads 'x' before it writes it"),
    ("assign y = x; always @* x <= r;", [(0, 1), (10, 0), (20, 1)], "take this <= for an ="),
    ("/* verilator lint_off MULTIDRIVEN */ assign y = r; assign y = clk;", None, "two drivers"),
    ("wire [3:0] w; assign w[2:0] = {3{r}}, w[3:2] = {2{clk}}, y = ^w;", None, "drivers of 'w'"),
    # The standard's generator starts with 'h12153524, 'hc0895e81 and 'h8484d609.
    ("assign y = x; always @(posedge clk) x <= $random;", [(10, 1)], "random numbers"),
    ("wire w; assign y = x; always @(posedge clk) if (!w) x <= 1;", [], "nothing drives 'w'"),
    ("reg p = 0; assign y = x; always @(posedge clk) begin p = 1; p = 0; end "
     "always @(posedge p) x <= !x;", [(0, 1), (10, 0), (20, 1)], "pulse of no length"),
    ("reg set; assign y = x; always @(posedge set) x <= 1; initial set = 1;", None, "first value"),
    ("reg t = 0; assign y = x; always @(posedge clk) t = !t; always @(posedge clk) x <= t;", None,
     "sets 't' with ="),
])
def test_auto_leaves_to_icarus_what_synthesis_would_read_otherwise(tandem, body, expected, cause):
    result = tandem.run(clocked(tandem, body))
    assert "d runs on Icarus Verilog, since top.sv:3" in result.stderr and cause in result.stderr
    assert expected is None or edges(result, "d.y") == expected


def test_auto_keeps_verilator_for_the_harmless_look_alikes(tandem):
    system = clocked(tandem, """
        reg [1:0] rom [0:1], a, b, first; wire [1:0] w; integer i;
        initial begin rom[0] = 1; rom[1] = 2; end
        initial first <= 1;
        assign w[0] = r, w[1] = clk, y = ^{a, b, first};
        always @(w[0]) begin a = 0; a = a + rom[w[0]]; end
        always @(posedge clk) for (i = 0; i < 2; i = i + 1) b[i] <= w[i];
        always @(posedge clk) for (i = 0; i < 2; i = i + 1) x <= a[i];
        """)
    assert "d runs on Verilator" in tandem("validate", system).stdout


@pytest.mark.parametrize("body", [
    "reg o = 0; initial begin #10; forever begin o <= !o; @(o); end end",
    "reg on = 0; wire w = on ? !w : 0; initial #10 on = 1;",
])
def test_a_loop_without_a_delay_ends_the_run(tandem, body):
    system = design(tandem, f"module top; {body} endmodule",
                    'simulator = "icarus"\ninstant_limit = "0.2 s"')
    assert "at t = 0.00000001 s, and time has not moved on" in tandem.run(system, status=3).stderr


def test_data_does_not_overtake_a_clock_that_is_divided_many_times(tandem):
    tandem.write("b.v", "module b (input c, input [3:0] d, output reg [3:0] q = 9);\n"
                 "always @(posedge c) q <= d; endmodule")
    system = design(tandem, """
        module top (input clk, output c, output reg [3:0] d = 0);
          reg [6:0] k = 0;
          always @(posedge clk) k[0] <= !k[0];
          for (genvar i = 1; i < 7; i = i + 1) always @(posedge k[i - 1]) k[i] <= !k[i];
          always @(posedge k[6]) d <= d + 1;
          assign c = k[6];
        endmodule
        """, 'clocks.clk = { period = "1 ns", phase = "1 ns" }', stop="130 ns",
                    connect=["d.c -> b.c", "d.d -> b.d"],
                    rest='[component.b]\nkind = "verilog"\nsources = ["b.v"]\nmodule = "b"\n'
                         'simulator = "icarus"\noutputs.q = "int"')
    assert edges(tandem.run(system), "b.q") == [(0, 9), (1, 0), (129, 1)]


def shared_line(tandem, declaration, second_level):
    tandem.write("node.v", f"""
        module node #(parameter FROM = 0, LEVEL = 0) (line, seen);
          {declaration}
          output [1:0] seen;
          reg on = 0;
          initial begin #FROM on = 1; #20 on = 0; end
          assign line = on ? LEVEL[1:0] : 2'bz;
          assign seen = line;
        endmodule
        """)
    nodes = "".join(f"""
        [component.{name}]
        kind = "verilog"
        sources = ["node.v"]
        module = "node"
        parameters = {{ FROM = {start}, LEVEL = {level} }}
        outputs.seen = "int"
        """ for name, start, level in [("a", 10, 1), ("b", 20, second_level)])
    return tandem.run('[system]\nstop = "99 ns"\n'
                      'connect = ["a.line -> b.line", "b.line -> a.line"]' + nodes)


@pytest.mark.parametrize("declaration, idle", [
    ("inout [1:0] line; pullup up [1:0] (line);", 3), ("inout tri0 [1:0] line;", 0),
    ("inout [1:0] line; assign (weak1, weak0) line = 3;", 3)])
def test_a_line_yields_to_its_connection_despite_its_own_pull(tandem, declaration, idle):
    result = shared_line(tandem, declaration, 1)
    expected = [(0, idle)] * (idle != 0) + [(10, 1), (40, idle)]
    assert edges(result, "a.seen") == edges(result, "b.seen") == expected
    assert "warning" not in result.stderr


def test_drivers_that_contend_across_components_are_warned_of(tandem):
    stderr = shared_line(tandem, "inout tri1 [1:0] line;", 3).stderr
    assert "b: at 0.00000002 s, and perhaps later, the design drives port 'line' against" in stderr


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_signed_makes_twos_complement_of_a_plain_vector(tandem, simulator):
    system = design(tandem, """
        module top (input [15:0] code, output [15:0] less, raw); assign less = code - 1, raw = code;
        endmodule
        """, f"""simulator = "{simulator}"
        inputs.code = {{ range = [-1, 1], bits = 12, signed = true, initial = -0.25 }}
        outputs = {{ less.signed = true, raw = "int" }}
        """)
    result = tandem.run(system)
    assert (result.final("d.less"), result.final("d.raw")) == (-513, 2**16 - 512)


def test_a_continuous_output_on_an_integer_port_suggests_an_adc(tandem):
    system = design(tandem, "module top (input [7:0] code); endmodule", 'simulator = "icarus"',
                    connect=["rc.v -> d.code"], rest=RC)
    assert "ADC: inputs.code = { range" in tandem("validate", system, status=2).stderr


@pytest.mark.parametrize("flags, time", [([], 2), (["-Tmax"], 3)])
def test_flags_reach_the_compiler(tandem, flags, time):
    system = design(tandem, "module top (output reg y); initial #(1:2:3) y = 1; endmodule",
                    f'flags.icarus = {flags}\noutputs.y = "bool"')
    assert edges(tandem.run(system), "d.y") == [(time, 1)]


@pytest.mark.parametrize("use, expected", [
    ("n[1]", [(13, 1), (33, 0), (63, 1), (83, 0)]),
    ("n[1] & clk", [(13, 1), (15, 0), (23, 1), (25, 0), (63, 1), (65, 0), (73, 1), (75, 0)])])
def test_verilator_skips_falling_edges_only_if_nothing_sees_them(tandem, use, expected):
    system = design(tandem, f"""
        module top (input clk, input rst, output y);
          reg [1:0] n = 0;
          always @(posedge clk or posedge rst) n <= rst ? 0 : n + 1;
          assign y = {use};
        endmodule
        """, """simulator = "verilator"
        clocks.clk = { period = "10 ns", phase = "3 ns", duty = 0.2 }
        resets.rst = { until = "1 ns", again = { from = "44 ns", until = "47 ns" } }
        outputs.y = "bool"
        """, stop="90 ns")
    assert edges(tandem.run(system), "d.y") == expected
    assert edges(tandem.run(system, "--stop", "5 us"), "d.y")[:len(expected)] == expected
