// The stream contract of a core, as seen from its ports.
// The only assumption is a reset in the first cycle. Later resets may come at any time.
module protocol #(
  parameter CYCLES = 0, FIRST_CYCLES = 0, WAKE_CYCLES = 0, CHANNELS = 0, OUTPUT_BITS = 0,
  parameter SHARED_CYCLES = 0, FIRST_SHARED_CYCLES = 0  // what channel 0 takes besides
) (
  input wire clk, rst, in_valid, in_ready, out_valid, out_ready, out_last,
  input wire [OUTPUT_BITS-1:0] outputs,
  // Where the contract stands. Once `awake`, it decides the core's control registers.
  output wire awake,
  output wire [AGE_BITS+CHANNEL_BITS:0] phase
);
  localparam AGE_BITS = $clog2(FIRST_CYCLES + FIRST_SHARED_CYCLES + 1);
  localparam CHANNEL_BITS = $clog2(CHANNELS + 1);

  reg started = 0, stalled, first;
  reg [$clog2(WAKE_CYCLES + 1)-1:0] waking;
  reg [CHANNEL_BITS-1:0] channel;
  reg [AGE_BITS-1:0] age;  // cycles since the sample in hand was taken, or 0 if there is none
  reg [OUTPUT_BITS-1:0] offered;

  wire [AGE_BITS-1:0] shared = channel != 0 ? 0 : first ? FIRST_SHARED_CYCLES : SHARED_CYCLES;
  wire [AGE_BITS-1:0] cycles = shared + (first ? FIRST_CYCLES : CYCLES);
  wire taken = in_valid && in_ready, given = out_valid && out_ready;
  wire last = channel == CHANNELS - 1;
  assign awake = started && waking == 0;
  assign phase = {first, channel, age};

  always @(posedge clk) begin
    started <= 1;
    stalled <= out_valid && !out_ready;
    offered <= outputs;
    if (waking != 0) waking <= waking - 1;
    if (given) age <= 0;
    else if (taken || (age != 0 && age != cycles)) age <= age + 1;
    if (given) channel <= last ? 0 : channel + 1;
    if (given && last) first <= 0;
    if (rst) begin
      waking <= WAKE_CYCLES;
      {stalled, age, channel} <= 0;
      first <= 1;
    end
  end

`ifdef FORMAL
  always @* if (!started) assume (rst);
  else begin
    none_dropped: assert (!(in_ready && age != 0));
    none_repeated: assert (!(out_valid && age == 0));
    answers_on_time: assert (age == 0 || out_valid == (age >= cycles - 1));
    ready_when_empty: assert (in_ready || age != 0 || !awake);
    holds_while_stalled: assert (!stalled || (out_valid && outputs == offered));
    marks_last_channel: assert (!out_valid || out_last == last);
    phase_in_range: assert (age <= cycles && channel < CHANNELS && waking <= WAKE_CYCLES);
  end
`endif

  always @(posedge clk) if (started && !rst) begin
    waits_for_input: cover (awake && in_ready && !in_valid);
    gives_first_sample: cover (given && first);
    gives_later_sample: cover (given && !first);
    gives_after_stall: cover (given && stalled);
    gives_last_channel: cover (given && out_last);
  end
endmodule
