"""The units that a lead can have."""

from humless.errors import UserError

COUNTS = "counts"
MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3, COUNTS: 1.0}
"""The size of each unit. A count is one step of a core, which is 1 uV unless `lsb_uv` is set."""

_SPELLINGS = {
    "V": "v volt volts",
    "mV": "mv millivolt millivolts",
    "uV": "uv \N{GREEK SMALL LETTER MU}v microvolt microvolts",
    "nV": "nv nanovolt nanovolts",
    COUNTS: "counts count adu adc lsb raw",
}


def recognise(text: str) -> str | None:
    """The unit that `text` spells, if it is one of ours."""
    word = text.strip().casefold()
    return next((unit for unit, words in _SPELLINGS.items() if word in words.split()), None)


def named(text: str) -> str:
    """The unit that a user asked for."""
    unit = recognise(str(text))
    if unit is None:
        raise UserError(f"the unit must be V, mV, uV or counts, not {text!r}")
    return unit


def microvolts(unit: str, lsb_uv: float) -> float:
    """The size of one of our units, where a count is one step of a core."""
    return lsb_uv if unit == COUNTS else MICROVOLTS[unit]
