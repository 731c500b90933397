// For a simulator without cocotb, whose `main` has its own. Verilator's runtime refers to this,
// and only Linux's linker lets it go undefined.
double sc_time_stamp() { return 0; }
