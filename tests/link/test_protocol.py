"""The host's side of the serial protocol, on bytes and against a scripted board."""

import json

import numpy as np
import pytest
from amaranth.lib.crc.catalog import CRC14_DARC
from support.far_end import far_end

from humless.errors import CheckFailed, UserError
from humless.link.connection import connect
from humless.link.live import Live
from humless.link.protocol import Decoder, encode, find_description
from humless.rtl.io import framing
from humless.rtl.io.adc import Fault

WIDTHS = {"sequence": 7, "raw": 16}
FRAMES = [{"sequence": n, "raw": raw} for n, raw in enumerate([-32768, -1, 0, 1234, 32767])]
LINE = b"".join(encode(WIDTHS, **frame) for frame in FRAMES)
LENGTH = len(LINE) // len(FRAMES)
REPLY = {"kind": 1, "sequence": 14, "bypass": 1, "fault": 3, "channel": 1, "raw": 24, "cleaned": 24}


def test_the_checksum_is_crc14_darc():
    groups = bytes(range(1, 128, 3))
    assert framing.checksum(groups) == CRC14_DARC(data_width=7).compute(groups)


def test_the_manuals_example():
    assert encode(WIDTHS, sequence=5, raw=-2).hex(" ") == "85 7e 7f 03 7b 15"


@pytest.mark.parametrize("size", [1, 2, LENGTH - 1, LENGTH, LENGTH + 1, 100])
def test_frames_arrive_in_any_pieces(size):
    decoder = Decoder(WIDTHS)
    pieces = [LINE[start : start + size] for start in range(0, len(LINE), size)]
    assert [frame for piece in pieces for frame in decoder.feed(piece)] == FRAMES


def test_any_lost_or_damaged_byte_costs_exactly_its_frame():
    for place, sent in enumerate(LINE):
        others = [frame for n, frame in enumerate(FRAMES) if n != place // LENGTH]
        for received in [b"", *(bytes([byte]) for byte in range(256) if byte != sent)]:
            assert Decoder(WIDTHS).feed(LINE[:place] + received + LINE[place + 1 :]) == others


def description(version=framing.VERSION, **changes):
    settings = {"fs": 500, "mains": 50, "width": 24, "channels": 2}
    told = {"board": "b", "core": "notch", "settings": settings, "reply": REPLY, "adc": "ads1292r"}
    return framing.sealed(bytes([version << 1 | 1]) + json.dumps(told | changes).encode() + b"\n")


def test_a_description_is_found_among_other_bytes_unless_damaged():
    told, rest = find_description(LINE + description() + b"next")
    assert (told.core.name, told.parameters.channels, rest) == ("notch", 2, b"next")
    assert find_description(description().replace(b"500", b"501")) is None


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (description(version=2), "protocol 2, not 1"),
        (description(core="newer"), "no core 'newer'"),
        (description(settings={"fs": 1, "mains": 50}), "fs"),
        (description(settings=None), "not understood"),
    ],
)
def test_a_board_from_another_version_is_refused(frame, message):
    with pytest.raises(UserError, match=message):
        find_description(frame)


def scripted_board(answer):
    """A port that answers the first restart with `answer`, and then says nothing."""
    answers = iter([answer])
    return far_end(lambda _: next(answers, b""))


def reply(sequence, channel, raw=0, fault=Fault.NONE):
    fields = {"kind": 0, "sequence": sequence, "bypass": 0, "fault": fault}
    return encode(REPLY, **fields, channel=channel, raw=raw, cleaned=-raw)


def record(replies, rows):
    with scripted_board(description() + b"".join(replies)) as port, connect(port, 9600, 2) as board:
        live = Live(board, rows)
        list(live.steps())
        live.check()
        return live


def test_gaps_keep_their_place_in_time_as_the_sequence_wraps():
    replies = [reply(0, 0, 1), reply(0, 1, 2), reply(1, 0, fault=Fault.CORRUPT_FRAME)]
    replies += [reply(2, 1, 3), reply(16000, 0, 4), reply(16390, 0, 5), reply(16390, 1, 6)]
    live = record(replies, rows=16391)
    raw, cleaned = live.signals()
    places = [[0, 0], [0, 1], [2, 1], [16000, 0], [16390, 0], [16390, 1]]
    assert np.argwhere(np.isfinite(raw)).tolist() == places
    assert cleaned[np.isfinite(raw)].tolist() == [-1, -2, -3, -4, -5, -6]
    assert (live.counts["corrupt_conversions"], live.counts["lost_frames"]) == (1, raw.size - 8)


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([reply(0, 0, 0x1FF, Fault.WRONG_ID)], "ads1292r gave the wrong ID, 0xFF"),
        ([reply(0, 0, fault=Fault.WRONG_REGISTER)], "did not keep its settings"),
        ([reply(0, 0, fault=Fault.NO_DATA)], "gives no data"),
        ([reply(n, 0, fault=Fault.CORRUPT_FRAME) for n in range(3)], "every frame"),
        ([reply(0, 0)], "stopped sending"),
    ],
)
def test_faults_are_named(replies, message):
    with pytest.raises(CheckFailed, match=message):
        record(replies, rows=3)


@pytest.mark.parametrize("answer", [b"", b"login: "])
def test_something_else_on_the_port(answer):
    with scripted_board(answer) as port, pytest.raises(UserError, match=r"nothing.* answers on"):
        with connect(port, 9600, 0.3):
            pass
