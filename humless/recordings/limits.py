"""Limits on a recording, well above real use. Past one, a file is refused at once."""

MAX_COLUMNS = 1024
MAX_LINE = 1 << 16
"""Characters in a line of text."""
MAX_HEADER_LINES = 1000
MAX_FS = 1_000_000
MAX_DAYS = 100
MAX_FRAME = 1 << 23
"""Samples in one EDF data record or WFDB frame."""
MAX_PAUSE_S = 3600
"""A longer skip of the times is more likely a clock being set than a pause."""
MAX_LOST_SHARE = 10
"""Lost samples for each row, beyond one longest pause."""
MAX_PAUSED = 1 << 27
"""Samples of all columns in the pauses that a header declares, beyond that share."""
MAX_ROW = 24_000_000
"""Samples of a lead that has one line of text. That is over a day at 250 Hz."""
MAX_HEADER_BYTES = 1 << 20
"""Of a WFDB header."""
MAX_TORN_SHARE = 0.01
"""Of the lines, beyond the first few that are torn."""
MAX_PACKING = 100
"""How many times gzip may have shrunk a file, beyond its first `SMALL_BYTES`."""
SMALL_BYTES = 1 << 24
MAX_MAT_BYTES = 200_000_000
"""Of a MATLAB file, unpacked. SciPy reads it whole."""
