"""Verilog as people write it: delays, resets, open ports, tristates, and the choice of simulator.

The expected edges follow from the sources by IEEE 1800.
"""
import math

import pytest

from test_verilog import SIMULATORS


def design(tandem, source, keys="", *, stop="100 ns", connect=(), rest="", file="top.sv"):
    tandem.write(file, source)
    return tandem.write("system.toml", f"""
        [system]
        stop = "{stop}"
        connect = {list(connect)}
        [component.d]
        kind = "verilog"
        sources = ["{file}"]
        module = "top"
        {keys}
        {rest}
        """)


def table(tandem, rows):
    tandem.write("table.csv", "time (ns),a\n" + "".join(f"{t},{v}\n" for t, v in rows))
    return '[component.t]\nkind = "table"\nfile = "table.csv"\noutputs.a = "bool"'


def edges(result, port):
    return [(round(time * 1e9, 3), value) for time, value in result.events(port)]


@pytest.mark.parametrize("body, expected, cause", [
    ("assign #7 y = a;", [(17, 1), (47, 0)], "delay of this wire"),
    ("assign #(9, 2) y = a;", [(19, 1), (42, 0)], "top.sv:2"),
    ("assign #35 y = a;", [], "delay of this wire"),  # an inertial delay swallows the pulse
    ("buf #3 (y, a);", [(13, 1), (43, 0)], "delay of this wire or gate"),
    ("assign y = a; specify (a => y) = 6; endspecify", [(16, 1), (46, 0)], "specify"),
    ("reg r = 0; assign y = r; always @(a) r <= #35 a;", [(45, 1), (75, 0)], "within an assign"),
    ("reg r = 0; integer n = 20; assign y = r; always begin #n r = !r; n = n + 10; end",
     [(20, 1), (50, 0), (90, 1)], "overflow"),
    ("timeunit 10ns; timeprecision 1ns; reg r = 0; assign y = r; initial #6 r = 1;", [(60, 1)],
     "timeunit"),
    ("wire w = a ? 1'bz : 1'b0; assign y = w === 1'bz;", [(10, 1), (40, 0)], "no X or Z"),
])
def test_auto_takes_icarus_for_what_verilator_gets_wrong(tandem, body, expected, cause):
    system = design(tandem, f"module top (input a, output y);\n{body}\nendmodule",
                    'outputs.y = "bool"', connect=["t.a -> d.a"],
                    rest=table(tandem, [(0, 0), (10, 1), (40, 0)]))
    result = tandem.run(system)
    assert edges(result, "d.y") == expected
    assert "d runs on Icarus Verilog, since" in result.stderr and cause in result.stderr


def test_each_file_keeps_its_own_timescale(tandem):
    system = design(tandem, """
        `timescale 10ns / 1ns
        module slow (output reg y = 0); initial #3 y = 1; endmodule
        `timescale 1ns / 1ns
        module top (output y); slow s (y); endmodule
        """, 'outputs.y = "bool"')
    assert edges(tandem.run(system), "d.y") == [(30, 1)]


def test_verilator_is_refused_where_it_says_that_it_would_be_wrong(tandem):
    system = design(tandem, "module top (output reg y); initial #(1:2:3) y = 1; endmodule",
                    'simulator = "verilator"')
    assert "Unsupported" in tandem.run(system, status=2).stderr


def test_a_delay_finer_than_the_resolution_is_refused(tandem):
    system = design(tandem, "`timescale 1ps / 1fs\nmodule top (output reg y);\n"
                    "initial #1.5 y = 1; endmodule", 'outputs.y = "bool"')
    assert 'resolution = "1 fs"' in tandem.run(system, status=3).stderr


OLD_STYLE = """
    module top (input clk, input rst, input rst_n, input spare, output reg [7:0] do,
                output reg [7:0] gated, output reg [2:0] hot, output reg [7:0] option,
                output reg [63:0] wide, output reg [15:0] debug, output reg [3:0] falls);
      wire reset = !rst_n;
      wire gated_clock = clk & rst_n;
      initial begin
        wide = 64'hF000000000000001; debug = 0; falls = 0;
        if (!$value$plusargs("option=%d", option)) option = `DEFAULT;
      end
      always @(posedge clk) do <= rst ? 8'd50 : do + 8'd1 + spare;
      always @(posedge gated_clock or posedge reset) if (reset) gated <= 9; else gated <= 10;
      always @(posedge clk) debug <= debug + 1;
      always @(negedge clk) falls <= falls + 1;
      reg [2:0] after;
      always @(hot)
        case (1'b1) // synopsys full_case parallel_case
          hot[0]: after = 3'b010;
          hot[1]: after = 3'b100;
          hot[2]: after = 3'b001;
        endcase
      always @(posedge clk) hot <= rst ? 3'b001 : after;
    endmodule
    """


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_design_in_verilog_2001_starts_as_in_its_test_bench(tandem, simulator):
    keys = f"""simulator = "{simulator}"
        flags = ["-DDEFAULT=3"]
        clocks.clk = "10 ns"
        resets.rst_n = {{ active = "low", until = "15 ns" }}
        outputs = {{ do = "int", gated = "int", hot = "int", option = "int", wide = "int" }}
        """
    system = design(tandem, OLD_STYLE, keys, stop="25 ns", connect=["t.a -> d.rst"], file="top.v",
                    rest=table(tandem, [(0, 1), (5, 0)]) +
                    '\n[properties]\nedges = "A[] d.falls <= 3"')
    result = tandem.run(system)
    assert edges(result, "d.do") == [(0, 50), (10, 51), (20, 52)]
    assert edges(result, "d.gated") == [(0, 9), (20, 10)]
    assert edges(result, "d.hot") == [(0, 1), (10, 2), (20, 4)]
    assert edges(result, "d.falls") == [(5, 1), (15, 2), (25, 3)]
    assert edges(result, "d.option") == [(0, 3)]
    assert result.events("d.wide") == [(0, pytest.approx(0xF000000000000001))]
    assert "'wide' at 0 s reaches 2^53" in result.stderr
    assert "inputs are open" in result.stderr and "spare" in result.stderr
    assert "d.debug" not in result.rows("signals.csv")[0]
    assert edges(tandem.run(system, "--set", "d.plusargs=+option=7"), "d.option") == [(0, 7)]


def test_packed_arrays_and_structs_are_vectors(tandem):
    system = design(tandem, """
        typedef struct packed { logic [2:0] high; logic [1:0] low; } pair_t;
        module top (input clk, output logic [1:-1][1:0] legs, output pair_t pair);
          initial legs = 1;
          always_ff @(posedge clk) legs <= {legs[0:-1], legs[1]};
          assign pair = '{high: 3'd5, low: 2'd1};
        endmodule
        """, 'clocks.clk = "10 ns"\noutputs = { legs = "int", pair = "int" }', stop="25 ns")
    result = tandem.run(system)
    assert edges(result, "d.legs") == [(0, 4), (10, 16), (20, 1)]
    assert edges(result, "d.pair") == [(0, 0b10101)]
    assert "d runs on Verilator" in result.stderr


def test_a_clock_has_its_phase_and_duty_and_a_reset_its_sequence(tandem):
    system = design(tandem, """
        module top (input clk, input rst, output seen, output reg [3:0] count);
          assign seen = clk;
          always @(posedge clk) count <= rst ? 0 : count + 1;
        endmodule
        """, """simulator = "icarus"
        clocks.clk = { period = "10 ns", phase = "3 ns", duty = 0.2 }
        resets.rst = { until = "13 ns", again = { from = "40 ns", until = "45 ns" } }
        outputs = { seen = "bool", count = "int" }
        """, stop="54 ns")
    result = tandem.run(system)
    assert edges(result, "d.seen")[:4] == [(3, 1), (5, 0), (13, 1), (15, 0)]
    assert edges(result, "d.count") == [(23, 1), (33, 2), (43, 0), (53, 1)]


@pytest.mark.parametrize("keys, words", [
    ('clocks.clk = { period = "10 ns", duty = 1 }', "between 0 and 1"),
    ('clocks.clk = { period = "10 ns", duty = 1e-6 }', "less than the run's resolution"),
    ('clocks.y = "10 ns"', "is an output"),
    ('resets.clk = { until = "5 ns", again = { from = "4 ns", until = "6 ns" } }', "later than"),
    ('resets.clk = "5 ns"\nclocks.clk = "1 ns"', "listed twice"),
    ('pulls.clk = "up"', "no output or inout"),
    ("outputs.y = { range = [1, 0], bits = 2 }", "LOW below HIGH"),
    ("outputs.y = { range = [0, 1], bits = 5 }", "has 4 bits"),
    ('inputs.clk = { type = "bool", quantum = 1 }', "only a real input"),
    ("parameters.N = 1", "no such parameter"),
])
def test_bad_keys_are_refused(tandem, keys, words):
    system = design(tandem, "module top (input clk, output [3:0] y); endmodule",
                    'simulator = "icarus"\n' + keys)
    assert words in tandem("validate", system, status=2).stderr


def test_an_output_that_holds_x_is_reported(tandem):
    system = design(tandem, """
        module top (output reg never, output reg lost);
          initial begin lost = 1; #20 lost = 1'bx; #20 lost = 0; end
        endmodule
        """, 'simulator = "icarus"\noutputs = { never = "bool", lost = "bool" }')
    result = tandem.run(system)
    assert edges(result, "d.lost") == [(0, 1), (40, 0)]
    assert "'lost' holds X or Z at 0.00000002 s" in result.stderr
    assert "'never' held X or Z throughout" in result.stderr


def test_an_error_ends_a_run_on_icarus(tandem):
    system = design(tandem, 'module top;\ninitial #20 assert (0) else $error("no");\nendmodule',
                    'simulator = "icarus"')
    stderr = tandem.run(system, status=3).stderr
    assert "top.sv:2: stopped by" in stderr and "failed at t = 0.00000002 s" in stderr


def test_two_open_drain_ports_make_a_wired_and(tandem):
    tandem.write("node.v", """
        module node #(parameter FROM = 0, UNTIL = 0) (inout line, output seen);
          reg low = 0;
          initial begin #FROM low = 1; #(UNTIL - FROM) low = 0; end
          assign line = low ? 1'b0 : 1'bz;
          assign seen = line;
        endmodule
        """)
    nodes = "".join(f"""
        [component.{name}]
        kind = "verilog"
        sources = ["node.v"]
        module = "node"
        parameters = {{ FROM = {start}, UNTIL = {end} }}
        pulls.line = "up"
        outputs.seen = "bool"
        """ for name, start, end in [("a", 10, 30), ("b", 20, 50)])
    result = tandem.run('[system]\nstop = "99 ns"\n'
                        'connect = ["a.line -> b.line", "b.line -> a.line"]' + nodes)
    assert edges(result, "a.seen") == edges(result, "b.seen") == [(0, 1), (10, 0), (50, 1)]
    assert edges(result, "a.line") == [(0, 1), (10, 0), (30, 1)]


RC = '[component.rc]\nkind = "ode"\nstates.v = 0.0\nderivatives.v = "(1 - v) / 1e-3"'
COMPARATOR = "module top (input clk, input real v, output y); assign y = v > 0.5; endmodule"


def comparator(tandem, keys):
    return design(tandem, COMPARATOR, f'simulator = "icarus"\noutputs.y = "bool"\n{keys}',
                  stop="3 ms", connect=["rc.v -> d.v"], rest=RC)


def test_a_quantum_wakes_a_module_when_its_input_passes_a_multiple(tandem):
    result = tandem.run(comparator(tandem, "inputs.v.quantum = 0.1"))
    assert result.events("d.y") == [(pytest.approx(1e-3 * math.log(2), abs=1e-8), 1)]


def test_a_module_is_never_left_asleep_in_silence(tandem):
    assert "nothing would wake" in tandem.run(comparator(tandem, ""), status=2).stderr
    late = tandem.run(comparator(tandem, 'clocks.clk = "1 ms"'))
    assert "may react late" in late.stderr


@pytest.mark.parametrize("signed, first", [("", 0), ("signed", -4)])
def test_an_adc_and_a_dac_make_a_staircase_of_a_wave(tandem, signed, first):
    wave = ('[component.w]\nkind = "ode"\nstates = { v = 0.0, u = 1.2 }\n'
            'derivatives = { v = "u", u = "-v" }')
    system = design(tandem, f"""
        module top (input {signed} [2:0] code, output {signed} [2:0] level, copy);
          assign level = code, copy = code;
        endmodule
        """, """simulator = "icarus"
        inputs.code = { range = [-1, 1], bits = 3, quantum = "lsb" }
        outputs = { level = { range = [0, 8], bits = 3 }, copy = "int" }
        """, stop="5 s", connect=["w.v -> d.code"], rest=wave)
    result = tandem.run(system)
    rising = [(math.asin(k / 4 / 1.2), 4 + k) for k in range(4)]  # it clips at code 7
    falling = [(math.pi - math.asin(k / 4 / 1.2), 3 + k) for k in range(3, -4, -1)]
    steps = [(pytest.approx(time, abs=1e-5), code) for time, code in rising + falling]
    assert result.events("d.level") == steps
    assert result.events("d.copy")[-1][1] == first
