"""The top levels at their pins: UART timing, button and LEDs."""

import pickle

import numpy as np
import pytest

from humless import catalogue
from humless.cocotb_tests.top_level import SEEN_FILE, Scene, Settings
from humless.link.device import TOP, Device, find_board
from humless.link.protocol import Decoder, encode, find_description
from humless.rtl.adc import Fault
from humless.rtl.framing import FILL, RESTART
from humless.simulation.bench import Design, require_passed, run_bench

DESCRIPTION_MS = 5


def play(device, scenes, folder, baud_error=0, **adc):
    """The description and, for each scene, the replies and whether each LED is lit."""
    released = device.board.button_active_low
    scenes = [scene._replace(button=scene.button ^ released) for scene in scenes]
    settings = Settings(device.board.clock_hz, device.baud * (1 + baud_error), scenes, **adc)
    design = Design(device.verilog, TOP, ports=tuple(device.top.signature.members))
    require_passed(run_bench(design, "humless.cocotb_tests.top_level", folder, settings))
    seen = pickle.loads((folder / SEEN_FILE).read_bytes())
    told, rest = find_description(seen[0].received)
    seen[0] = seen[0]._replace(received=rest)
    decoder, dark = Decoder(told.reply), device.board.leds_active_low
    return told, [(decoder.feed(s.received), s.led_lock != dark, s.led_fault != dark) for s in seen]


@pytest.mark.parametrize(("board", "baud_error"), [("icestick", 0.025), ("orangecrab", -0.025)])
def test_replay(board, baud_error, tmp_path):
    device = Device.choose(find_board(board), catalogue.find("notch"), {"fs": 500, "mains": 50})
    x = np.random.default_rng(0).integers(-30000, 30000, 40)

    def requests(numbers):
        frames = (encode({"sequence": 7, "raw": 16}, sequence=n, raw=int(x[n])) for n in numbers)
        return b"".join(frame.ljust(device.top.pace, FILL) for frame in frames)

    damaged = bytearray(requests([30]))
    damaged[2] ^= 4
    scenes = [
        Scene(RESTART, 0, DESCRIPTION_MS),
        Scene(requests(range(20)), 0, 1),
        Scene(requests(range(20, 30)), 1, 1),
        Scene(requests([29, 31]), 0, 1),
        Scene(bytes(damaged), 0, 1),
        Scene(requests(range(30, 40)), 0, 1),
        Scene(RESTART, 0, DESCRIPTION_MS),
        Scene(requests(range(5)), 0, 1),
    ]
    told, seen = play(device, scenes, tmp_path, baud_error)
    replies, lock, fault = zip(*seen, strict=True)

    assert (told.core, told.parameters) == (device.core, device.parameters)
    y = device.core.model(device.parameters).process(x)
    expected = [[], y[:20], x[20:30], [], [], y[30:], [], y[:5]]
    assert [[reply["cleaned"] for reply in scene] for scene in replies] == [*map(list, expected)]
    assert [reply["bypass"] for reply in replies[1] + replies[2]] == [0] * 20 + [1] * 10
    assert lock == (0, 1, 1, 1, 0, 0, 0, 1)
    assert fault == (0, 0, 0, 0, 1, 1, 0, 0)


def test_live(tmp_path):
    settings = {"fs": 2000, "mains": 50}
    device = Device.choose(find_board("icebreaker"), catalogue.find("notch"), settings, "pmod-ad1")
    volts = list(np.random.default_rng(0).uniform(0, 3.3, 400))
    scenes = [Scene(RESTART, 0, 10), Scene(b"", 1, 10), Scene(b"", 0, 130)]
    _, seen = play(device, scenes, tmp_path, volts=volts, corrupt=[30])
    assert [leds for _, *leds in seen] == [[1, 0], [0, 1], [1, 0]]

    replies = [reply for scene, _, _ in seen for reply in scene]
    assert [reply["sequence"] for reply in replies] == list(range(len(replies)))
    assert [reply["fault"] for reply in replies if reply["fault"]] == [Fault.CORRUPT_FRAME]
    raw, cleaned, bypass = np.array(
        [
            [reply[name] for name in ("raw", "cleaned", "bypass")]
            for reply in replies
            if not reply["fault"]
        ]
    ).T
    assert 18 <= bypass.sum() <= 20
    assert (cleaned == device.core.model(device.parameters).process(raw, bypass)).all()


def test_live_tracker_is_told_of_a_corrupt_conversion(tmp_path):
    tracker, settings = catalogue.find("tracker"), {"fs": 2000, "mains": 50}
    device = Device.choose(find_board("icebreaker"), tracker, settings, "pmod-ad1")
    volts = list(1.65 + np.sin(2 * np.pi * np.arange(40) / 40) / 2)
    scenes = [Scene(RESTART, 0, 150)]
    _, [(replies, _, _)] = play(device, scenes, tmp_path, volts=volts, corrupt=[250])
    raw, cleaned, fault = (np.array([r[n] for r in replies]) for n in ("raw", "cleaned", "fault"))
    missing = fault == Fault.CORRUPT_FRAME
    assert missing.sum() == 1
    coasted = tracker.model(device.parameters).process(raw, missing=missing)[~missing]
    skipped = tracker.model(device.parameters).process(raw[~missing])
    assert (cleaned[~missing] == coasted).all()
    assert (coasted != skipped).any()
