"""Files that could pass for a table of leads, and small ones that claim to be huge."""

import json
import struct
import zlib

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from humless import bundled
from humless.errors import UserError
from humless.recordings import Reading, open_recording

ECG = np.round(bundled.ecg(250, 16)).astype(int)
HUM = np.round(bundled.hum(4000, 250, 50, 300)).astype(int)
X = ECG + HUM


@pytest.fixture
def opened(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def opened(name, content=None, **reading):
        if content is not None:
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        return open_recording(name, Reading(**{"fs": 250, **reading}), lambda notice: None)

    return opened


def text(table, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in table)


@pytest.mark.parametrize(
    "packets",
    [
        X.reshape(-1, 16),
        X.reshape(-1, 10),
        ECG.reshape(-1, 4),
        np.c_[X, np.roll(ECG, 999)].reshape(-1, 16),
        np.c_[X.reshape(-1, 8), np.roll(X, 999).reshape(-1, 8)],
    ],
    ids=["16", "in step with the hum", "4", "two leads in turn", "two leads in halves"],
)
def test_a_packet_in_each_row_is_refused(opened, packets):
    np.save("a.npy", packets)
    for name, content in (
        ("a.npy", None),
        ("a.csv", text(np.c_[64 * np.arange(len(packets)), packets])),
    ):
        with pytest.raises(UserError, match=r"packet of \d+ samples.*--leads"):
            opened(name, content)
    assert len(opened("a.npy", leads=("1,2",)).leads) == 2


@pytest.mark.parametrize(
    "leads",
    [
        np.c_[X, X, X, X],
        np.c_[X, X, X, X] + np.random.default_rng(0).integers(-5, 5, (4000, 4)),
        np.outer(ECG, range(1, 13)) // 8 + 9 * HUM[:, None],
        np.stack([np.roll(X, -n) for n in range(8)], axis=1),
        np.c_[HUM, np.roll(HUM, 1)],
    ],
)
def test_leads_that_are_alike_are_no_packets(opened, leads):
    assert np.array_equal(opened("a.csv", text(leads)).read(), leads)


def test_more_leads_than_samples_are_refused(opened):
    with pytest.raises(UserError, match="20 leads of only 3 samples"):
        opened("a.csv", text(X[:60].reshape(3, 20) * [[1], [-1], [1]]))


PACKETS = [{"time": n, "samples": row} for n, row in enumerate(X.reshape(-1, 16).tolist())]
BRACKETED = np.array([f"({-x})" if x < 0 else x for x in X])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps({"data": PACKETS}), "JSON"),
        (json.dumps(PACKETS, indent=1), "JSON"),
        (json.dumps({"ecg": X.tolist()}, indent=1), "JSON"),
        ("# log\n" + "\n".join(map(json.dumps, PACKETS)), "JSON"),
        (json.dumps(X.reshape(2, -1).tolist()), "JSON"),
        (json.dumps(X.reshape(-1, 2).tolist(), indent=1), "JSON"),
        (f'<?xml version="1.0"?>\n<digits>{text([X], " ")}</digits>', "XML"),
        (f"<ecg>\n{text(X.reshape(-1, 2))}</ecg>", "XML"),
        (text(BRACKETED.reshape(4, -1)), "brackets"),
        (text(BRACKETED.reshape(-1, 2), " "), "brackets"),
    ],
    ids=range(10),
)
def test_what_is_no_table_is_refused_by_name(opened, content, cause):
    with pytest.raises(UserError, match=cause):
        opened("a.txt", content)


@pytest.mark.parametrize("title", ['{"board": 2}', "<logger ready>", "Bed (2) on the left"])
def test_a_title_may_look_foreign(opened, title):
    assert np.array_equal(opened("a.txt", f"{title}\n{text(X[:, None])}").read()[:, 0], X)


@pytest.mark.parametrize("form", ["x({})", "ch{0} ({0})"])
def test_headings_may_have_numbers_in_brackets(opened, form):
    table = np.stack([np.roll(X, 99 * n)[:100] for n in range(40)], axis=1)
    content = text([map(form.format, range(40)), *table])
    assert np.array_equal(opened("a.csv", content, unit="uV").read(), table)


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize(
    ("words", "lost"),
    [("Leads off", range(1000, 1013)), ("sin señal", [70, 71]), ("ERR", [90, 700, 3000])],
)
def test_words_that_stand_for_samples_are_gaps(opened, words, lost, leads):
    lines = text([[x] * leads for x in X], "\t").splitlines()
    lines = [words if n in lost else line for n, line in enumerate(lines)]
    content = "\n".join([*lines[:40], "beat", *lines[40:300], "beat", *lines[300:], ""])
    samples = opened("a.txt", content).read()
    assert len(samples) == len(X) and np.flatnonzero(np.isnan(samples[:, 0])).tolist() == [*lost]
    assert opened("a.txt", content, empty_rows="skip").samples == len(X) - len(lost)


@pytest.mark.parametrize(
    ("heading", "stamp"),
    [
        ("t_us", lambda n: 721_000_000 + 2000 * n),
        ("t_s", lambda n: n / 500),
        ("ts_ns", lambda n: 2_000_000 * n),
        ("uptime_us", lambda n: 2000 * n),
        ("date", lambda n: 1_700_000_000_000 + 2 * n),
        ("Date", lambda n: f"2024-03-04 09:30:{n / 500:06.3f}"),
        ("received", lambda n: f"2024-03-04T09:30:{n / 500:06.3f}Z"),
    ],
)
def test_times_under_other_headings_give_the_rate(opened, heading, stamp):
    rows = [(heading, "ecg"), *((stamp(n), x) for n, x in enumerate(X))]
    recording = opened("a.csv", text(rows), fs=None)
    assert (recording.fs, recording.names) == (500, ["ecg"])


def test_names_that_could_be_hex_are_names(opened):
    table = np.random.default_rng(0).integers(0, 999, (60, 1100))
    with pytest.raises(UserError, match="1100 columns"):
        opened("a.csv", text([[f"c{n}" for n in range(1100)], *table]))


def test_a_row_has_a_limit(opened, monkeypatch):
    monkeypatch.setattr("humless.recordings.text.sideways.MAX_ROW", 3999)
    with pytest.raises(UserError, match="limit of 3999 samples"):
        opened("a.csv", text([X]))


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def array(kind, shape, body=b""):
    flags = element(6, struct.pack("<II", kind, 0))
    return element(14, flags + element(5, struct.pack("<2i", *shape)) + element(1, b"a") + body)


def fields(count):
    return struct.pack("<HHi", 5, 4, 8) + element(1, b"".join(b"f%06d\0" % n for n in range(count)))


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    "variable",
    [
        array(1, (5000, 5000)),
        array(1, (1, 1), array(1, (5000, 5000))),
        array(2, (5000, 5000), fields(0)),
        array(2, (1, 50_000), fields(600)),
        array(4, (8000, 8000), element(16, b"")),
    ],
    ids=["cells", "cells in a cell", "structures", "fields", "text"],
)
def test_a_mat_file_is_judged_by_what_it_claims(opened, variable, packed):
    if packed:
        variable = struct.pack("<II", 15, len(data := zlib.compress(variable))) + data
    with pytest.raises(UserError, match="limit of 200 MB"):
        opened("a.mat", b"MATLAB 5.0".ljust(124) + b"\0\1IM" + variable)


def test_cells_and_structures_beside_a_signal_are_no_obstacle(opened):
    beats = np.array([(n, "N") for n in range(500)], [("at", object), ("kind", object)])
    savemat(
        "a.mat", {"beats": beats, "notes": np.array(["a", 1], object), "x": X}, do_compression=True
    )
    assert np.array_equal(opened("a.mat").read()[:, 0], X)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("a 1 250 4000\ns.dat 16:400000000\n", "skew"),
        ("a/2 1 250 2008804000\ns 4000\n~ 2008800000\n", "pauses for 2232 hours"),
        ("a 10000 250\n" + "s.dat 16\n" * 10_000, "10000 columns"),
        ("a/200000 1 250\n" + "s 4000\n" * 200_000, "header is longer"),
    ],
    ids=range(4),
)
def test_a_wfdb_header_is_judged_by_what_it_claims(opened, header, cause):
    X.astype("<i2").tofile("s.dat")
    opened("s.hea", "s 1 250 4000\ns.dat 16\n")
    with pytest.raises(UserError, match=cause):
        opened("a.hea", header)


def test_an_edf_cannot_be_nearly_all_pauses(opened):
    signal = edfio.EdfSignal(X[:3000].astype(float), 250, label="I", physical_dimension="uV")
    data = edfio.Edf([signal], annotations=[edfio.EdfAnnotation(0, None, "x" * 30)]).to_bytes()
    for n in range(1, 12):
        old, new = (b"+%d\x14\x14" % onset for onset in (n, 80_000 * n))
        data = data.replace(old.ljust(len(new), b"\0"), new)
    with pytest.raises(UserError, match="pauses for 244 hours"):
        opened("a.edf", data.replace(b"EDF+C", b"EDF+D"), fs=None)


def test_too_many_columns_are_counted_rightly(opened):
    np.save("a.npy", np.zeros((2000, 2000), np.int8))
    savemat("a.mat", {"x": np.zeros((2000, 2000), np.int8)})
    for name in ("a.npy", "a.mat"):
        with pytest.raises(UserError, match="it has 2000 columns"):
            opened(name)
