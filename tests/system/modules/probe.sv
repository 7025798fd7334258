`timescale 1ms / 1ms
`include "probe.svh"
module probe #(
    parameter real GAIN = 1.0
) (
    input clk,
    input pulse,
    input signed [7:0] slight,
    input real level,
    output real seen,
    output logic signed [69:0] tripled,
    output logic tick,
    output count_t pulses
);
  initial pulses = 0;
  real held;
  always @(posedge clk) held <= GAIN * level;
  assign seen = held;
  always @(posedge pulse) pulses <= pulses + 1;
  assign tripled = 3 * slight;

  initial begin
    #(64'd250) tick = 1;
    #1 tick = 0;
    #(64'd499) tick = 1;
    #(64'd100) if (slight == 99) $fatal(1, "ninety-nine");
    #(64'd50) $finish;
  end

  final $display("final after %0d pulses", pulses);
endmodule
