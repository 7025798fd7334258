"""SystemC as people write it: found and open ports, bare headers, a test bench, analog inputs."""
import math

import pytest

from test_verilog_designs import RC, edges, table

HEADER = """
    // It relies on its includer for SystemC, and has no guard.
    typedef double volts;
    struct Bell : sc_prim_channel {
      Bell() { async_attach_suspending(); }
    };
    SC_MODULE(Pins) {
      sc_in_clk clk;
      sc_in<bool> rst, preset, spare;
      sc_out<sc_uint<4> > taps[2];
    };
    struct Unit : Pins {
      sc_in<volts> level;
      sc_in<sc_uint<3>> code;
      sc_out<int> count, sample, debug;
      sc_out<bool> above;
      sc_out_resolved line;
      Bell bell;
      SC_HAS_PROCESS(Unit);
      Unit(sc_module_name) {
        SC_METHOD(tick); sensitive << clk.pos(); dont_initialize();
        SC_METHOD(compare); sensitive << level;
      }
      void tick();
      void compare() { above = level.read() > 0.5; }
    };
    """
SOURCE = """
    #include <systemc.h>
    #include "unit.h"
    void Unit::tick() {
      count = preset ? 100 : rst ? 50 : count + 1;
      debug = debug + 1;
      sample = code.read();
      line = sc_logic(debug % 2 == 0);
    }
    int sc_main(int, char*[]) { return 7; }
    """
CONNECT = ["t.a -> u.preset", "rc.v -> u.level", "rc.v -> u.code"]
CLOCK = 'clocks.clk = { period = "1 ms", duty = 0.9 }'


def unit(tandem, quantum=", quantum = 0.25", clock=CLOCK):
    tandem.write("unit.h", HEADER)
    tandem.write("unit.cpp", SOURCE)
    return f"""
        [system]
        stop = "3.5 ms"
        connect = {CONNECT}
        [component.u]
        kind = "systemc"
        sources = ["unit.h", "unit.cpp"]
        module = "Unit"
        {clock}
        resets.rst = "1 ms"
        inputs = {{ level = {{ initial = 0{quantum} }}, code = {{ range = [0, 1], bits = 3 }} }}
        outputs = {{ count = "int", sample = "int", line = "bool" }}
        {RC}
        {table(tandem, [(0, 1), (5, 0)])}
        [properties]
        rises = "E<> u.above"
        """


def test_a_module_joins_with_few_of_its_ports_listed(tandem):
    result = tandem.run(unit(tandem))
    assert edges(result, "u.count") == [(0, 100), (1e6, 50), (2e6, 51), (3e6, 52)]
    assert edges(result, "u.line") == [(0, 1), (1e6, 0), (2e6, 1), (3e6, 0)]
    assert result.events("u.sample") == [(k / 1000, int(8 * (1 - math.exp(-k)))) for k in (1, 2, 3)]
    assert result.events("u.above") == [(pytest.approx(1e-3 * math.log(2), abs=1e-8), 1)]
    assert "u.debug" not in result.rows("signals.csv")[0]
    assert result.stderr.count("warning") == 1 and "0: spare;" in result.stderr


def test_a_clock_may_start_late(tandem):
    result = tandem.run(unit(tandem, clock='clocks.clk = { period = "1/700 s", phase = "1.1 ms" }'))
    assert result.times("u.count") == pytest.approx([1.1e-3, 1.1e-3 + 1 / 700], abs=1e-12)


def test_a_module_that_is_sensitive_to_a_continuous_input_is_told_of_the_quantum(tandem):
    assert "inputs.level.quantum" in tandem.run(unit(tandem, quantum="")).stderr


def test_a_channel_that_waits_for_a_host_thread_does_not_hold_up_the_run(tandem):
    tandem.write("idle.h", """
        SC_MODULE(Idle) {
          struct Bell : sc_prim_channel { Bell() { async_attach_suspending(); } } bell;
          sc_out<bool> done;
          SC_CTOR(Idle) { SC_THREAD(run); }
          void run() { wait(1, SC_SEC); done = true; }
        };
        """)
    result = tandem.run("""
        [system]
        stop = "5 s"
        [component.idle]
        kind = "systemc"
        sources = ["idle.h"]
        module = "Idle"
        outputs.done = "bool"
        """)
    assert result.events("idle.done") == [(1, 1)]


def test_signed_reads_an_unsigned_type_as_twos_complement(tandem):
    tandem.write("negate.h", """
        SC_MODULE(Negate) {
          sc_in<sc_bv<8>> code;
          sc_in<unsigned short> word;
          sc_out<sc_uint<8>> less;
          sc_out<sc_lv<16>> same;
          SC_CTOR(Negate) { SC_METHOD(run); sensitive << code << word; }
          void run() { less = code.read().to_uint() - 1; same = word.read(); }
        };
        """)
    result = tandem.run("""
        [system]
        stop = "1 ns"
        [component.n]
        kind = "systemc"
        sources = ["negate.h"]
        module = "Negate"
        inputs.code = { range = [-1, 1], bits = 8, signed = true, initial = -0.25 }
        inputs.word = { type = "int", signed = true, initial = -300 }
        outputs = { less.signed = true, same.signed = true }
        """)
    assert (result.final("n.less"), result.final("n.same")) == (-33, -300)
