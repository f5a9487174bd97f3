// A degree-5 check node for normalized, offset min-sum, written directly in Verilog.
// Words are sign and magnitude: 6 bits in, 5 bits out. Two stages, with valid and ready.
module check_node (
    input             clock,
    input             reset_n,
    input      [29:0] from_bits,
    input             in_valid,
    output            in_ready,
    output reg [24:0] to_bits,
    output reg        out_valid,
    input             out_ready
);
  localparam DEGREE = 5, OFFSET = 1, LARGEST = 15;

  reg [4:0] size, least, second, signs;
  reg [2:0] place;
  integer i, j;
  always @* begin
    least = 31;
    second = 31;
    place = 0;
    for (i = 0; i < DEGREE; i = i + 1) begin
      {signs[i], size} = from_bits[6*i +: 6];
      if (size < least) begin
        second = least;
        least = size;
        place = i;
      end else if (size < second) second = size;
    end
  end

  function [3:0] corrected(input [4:0] magnitude);
    reg [6:0] value;
    begin
      value = (7'd3 * magnitude) >> 2;
      value = value > OFFSET ? value - OFFSET : 0;
      corrected = value > LARGEST ? LARGEST : value;
    end
  endfunction

  reg [4:0] held_least, held_second, held_signs;
  reg [2:0] held_place;
  reg held_valid;
  assign in_ready = out_ready || !out_valid;

  always @(posedge clock) begin
    if (in_ready) begin
      {held_least, held_second, held_signs, held_place} <= {least, second, signs, place};
      for (j = 0; j < DEGREE; j = j + 1)
        to_bits[5*j +: 5] <= {^held_signs ^ held_signs[j], corrected(j == held_place ? held_second : held_least)};
      held_valid <= in_valid;
      out_valid <= held_valid;
    end
    if (!reset_n) {held_valid, out_valid} <= 0;
  end
endmodule
