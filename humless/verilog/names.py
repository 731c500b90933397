"""The names that a user may give a module."""

from __future__ import annotations

import re

from humless.errors import UserError

KEYWORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule matches medium
modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or
output package packed parameter pmos posedge primitive priority program property protected pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct
super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order
wand weak weak0 weak1 while wildcard wire with within wor xnor xor
""".split()  # noqa: SIM905
"""SystemVerilog's (IEEE 1800), which include Verilog's."""


def checked_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,99}", name):
        raise UserError(
            f"{name!r} cannot name a module; "
            "use up to 100 letters, digits and underscores, and start with a letter"
        )
    return name


def refuse_clash(name: str, verilog: str) -> None:
    """Verilator also refuses a module named as one of its own ports, or as its wrapper `TOP`."""
    header = "".join(re.findall(rf"(?ms)^module {name} .*?^\);", re.sub(r"//.*", "", verilog)))
    ports = re.findall(r"(?m)^ *(?:input|output) .*?(\w+)(?: = .*)?,? *$", header)
    if name in (*KEYWORDS, "TOP", *ports):
        raise UserError(f"{name!r} is a keyword or a signal's name; choose another")
