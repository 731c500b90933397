"""The binary readers, on files that wfdb, edfio, SciPy and NumPy wrote."""

import random
import sys
import wave
from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
import wfdb
from scipy.io import savemat, wavfile

from humless import bundled, recordings
from humless.errors import UserError
from humless.recordings import Reading, expand
from humless.recordings.writing import csv_output

MV = np.c_[bundled.ecg(500, 4), bundled.ecg(500, 4, 20)] / 1000


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch, tmp_path):
    monkeypatch.setattr(recordings.recording, "BLOCK_VALUES", 999)
    monkeypatch.chdir(tmp_path)


def opened(path, **reading):
    return recordings.open_recording(path, Reading(**reading), lambda notice: None)


def save_wfdb(name="r", mv=MV, names=("I", "II"), fmt="16", gain=1000, unit="mV"):
    n = len(names)
    wfdb.wrsamp(
        name, 500, [unit] * n, list(names), mv, fmt=[fmt] * n, adc_gain=[gain] * n, baseline=[3] * n
    )


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize("fmt", ["16", "24", "212", "516"])
def test_wfdb_formats_and_their_invalid_samples(fmt):
    mv = MV[:-1, [0, 1, 0]]
    mv[100:130, 1] = np.nan
    save_wfdb(mv=mv, names="abc", fmt=fmt, gain=40)
    recording = opened("r")
    assert np.allclose(recording.read(), wfdb.rdrecord("r").p_signal * 1000, equal_nan=True)
    assert np.isnan(recording.read()).sum() == 30 and not recording.notices


@pytest.mark.parametrize("fmt", ["8", "310", "16:5", "16+24"])
def test_wfdb_formats_that_wfdb_only_reads(tmp_path, fmt):
    words = np.random.default_rng(0).integers(2**32, size=1500)
    words.astype("<u4").tofile("r.dat")
    first = fmt.split(":")[0]
    header = f"r 2 360 1200\nr.dat {first} 100 12 7 5\nr.dat {fmt} 50 12 0 9\n"
    (tmp_path / "r.hea").write_text(header)
    assert np.allclose(opened("r").read(), wfdb.rdrecord("r").p_signal * 1000, equal_nan=True)


@pytest.mark.parametrize("path", ["r", "r.hea", "r.dat"])
def test_a_record_is_found_by_any_of_its_names(path):
    save_wfdb()
    recording = opened(path)
    assert (recording.fs, recording.names, recording.units) == (500, ["I", "II"], ["mV", "mV"])
    assert np.allclose(recording.read(1), MV[:500] * 1000)


def test_a_record_in_a_folder_with_an_odd_name(tmp_path, monkeypatch):
    star = "" if sys.platform == "win32" else " *"  # Windows allows none in a name.
    (folder := tmp_path / f"ward [7] é{star}").mkdir()
    monkeypatch.chdir(folder)
    save_wfdb()
    assert np.allclose(opened(folder / "r").read(), MV * 1000)


def test_mat_signals_and_a_header_without_a_length(tmp_path):
    savemat("A1.mat", {"val": np.round(MV.T * 1000).astype(np.int16)}, format="4")
    (tmp_path / "A1.hea").write_text("A1 2 499.31\n" + "A1.mat 16+24 1000/mV 16 0 0 0 0 ECG\n" * 2)
    assert opened("A1.mat").fs == 499.31
    assert np.allclose(opened("A1.mat").read(), MV * 1000)


def test_segments_with_a_pause_and_a_changing_layout(tmp_path):
    save_wfdb("a")
    save_wfdb("b", MV[:, 1:] * 1000, ["II"], gain=2, unit="uV")
    (tmp_path / "layout.hea").write_text(
        "layout 2 500 0\n~ 0 1000/mV 16 0 0 0 0 I\n~ 0 1000/mV 16 0 0 0 0 II\n"
    )
    (tmp_path / "varied.hea").write_text("varied/4 2 500 4100\nlayout 0\na 2000\n~ 100\nb 2000\n")
    (tmp_path / "fixed.hea").write_text("fixed/2 2 500 4000\na 2000\na 2000\n")
    expected = np.r_[MV, np.full((100, 2), np.nan), MV * [np.nan, 1]] * 1000
    assert np.allclose(opened("varied").read(), expected, equal_nan=True)
    assert np.allclose(opened("fixed").read(), np.r_[MV, MV] * 1000)
    assert [path.name for path in expand([tmp_path])] == ["fixed.hea", "varied.hea"]


def test_units_in_a_wfdb_header(tmp_path):
    save_wfdb()
    edit(tmp_path / "r.hea", b"/mV", "/µV".encode())
    assert np.allclose(opened("r").read(), MV)
    edit(tmp_path / "r.hea", "(3)/µV 16 0".encode(), b"/a.u. 16 3")
    with pytest.raises(UserError, match=r"unknown unit 'a\.u\.'; give --unit"):
        opened("r")
    assert np.allclose(opened("r", unit="mV").read(), MV * 1000)
    edit(tmp_path / "r.hea", b"1000/a.u.", b"0")
    assert opened("r").units == ["counts"] * 2 and "raw counts" in opened("r").notices[0]
    assert np.allclose(opened("r").read(), MV * 1000)


def test_a_wrong_checksum_is_only_a_notice(tmp_path):
    save_wfdb()
    (tmp_path / "r.dat").write_bytes(b"\1\1" + (tmp_path / "r.dat").read_bytes()[2:])
    recording = opened("r")
    assert len(recording.read()) == len(MV)
    assert recording.notices == ["r.hea: the checksum of 'I' is wrong, so samples may be damaged"]


def test_a_missing_signal_file_is_named(tmp_path):
    save_wfdb()
    (tmp_path / "r.dat").unlink()
    with pytest.raises(UserError, match=r"r\.dat, which is missing"):
        opened("r")


def save_edf(path="r.edf", duration=1, **details):
    kind, signal = (edfio.Bdf, edfio.BdfSignal) if "bdf" in path else (edfio.Edf, edfio.EdfSignal)
    signals = [
        signal(MV[:, 0], 500, label="ECG I", physical_dimension="mV"),
        signal(MV[::2, 1] * 1000, 250, label="ECG II", physical_dimension="uV"),
        signal(np.arange(40.0), 10, label="SpO2", physical_dimension="%"),
    ]
    kind(signals, data_record_duration=duration, **details).write(path)


@pytest.mark.parametrize(("save", "file"), [(save_wfdb, "r.dat"), (save_edf, "r.edf")])
def test_a_truncated_file_is_read_only_on_request(tmp_path, save, file):
    save()
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes()[:-1001])
    with pytest.raises(UserError, match=r"truncated.*--partial"):
        opened(file)
    samples = opened(file, partial=True, leads=("1",)).read()
    assert 1500 <= len(samples) < 2000
    assert np.allclose(samples[:, 0], MV[: len(samples), 0] * 1000, atol=0.1)


@pytest.mark.parametrize("path", ["r.edf", "r.bdf"])
@pytest.mark.parametrize("duration", [0.1, 1, 4])
def test_edf_rates_follow_the_length_of_a_record(path, duration):
    save_edf(path, duration)
    recording = opened(path)
    assert [recording.rate(column) for column in recording.columns] == [500, 250, 10]
    assert recording.names == ["ECG I", "ECG II"]
    with pytest.raises(UserError, match=r"different rates.*--leads"):
        recording.read()
    assert np.allclose(opened(path, leads=("ecg ii",)).read(), MV[::2, 1:] * 1000, atol=0.1)


def test_edf_plus_start_annotations_and_pauses(tmp_path):
    save_edf(
        recording=edfio.Recording(startdate=date(2021, 2, 3)),
        starttime=time(4, 5, 6, 250_000),
        annotations=[edfio.EdfAnnotation(1.5, 2, "Schwindel ü")],
    )
    edit(tmp_path / "r.edf", b"EDF+C", b"EDF+D")
    edit(tmp_path / "r.edf", b"+3.25\x14\x14", b"+5.25\x14\x14")
    recording = opened("r.edf", leads=("1",))
    assert recording.start == datetime(2021, 2, 3, 4, 5, 6, 250_000)
    assert recording.annotations == [(1.5, 2, "Schwindel ü")]
    expected = np.insert(MV[:, :1] * 1000, [1500] * 1000, np.nan, axis=0)
    assert np.allclose(recording.read(), expected, atol=0.1, equal_nan=True)


@pytest.mark.parametrize(
    "array",
    [MV, MV.T, np.asfortranarray(MV), MV.astype(">f4"), np.rec.fromarrays(MV.T, names="I,II")],
)
def test_npy(array):
    np.save("r.npy", array)
    assert np.allclose(opened("r.npy", fs=500, unit="mV").read(), MV * 1000, atol=0.01)


@pytest.mark.parametrize(
    "array", [np.array([{}]), np.array(["a"]), np.zeros((2, 2, 2)), np.zeros(0)]
)
def test_npy_without_samples_is_refused(array):
    np.save("r.npy", array)
    with pytest.raises(UserError, match=r"r\.npy: it"):
        opened("r.npy", fs=500)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("file", "reach"), [("r.hea", 100), ("r.edf", 1280), ("r.npy", 128), ("r.wav", 44)]
)
def test_a_damaged_header_gives_samples_or_a_clear_error(tmp_path, file, reach):
    save_wfdb(mv=MV[:200])
    save_edf(annotations=[])
    np.save("r.npy", MV[:200])
    wavfile.write("r.wav", 500, MV[:200])
    sound, refused = (tmp_path / file).read_bytes(), 0
    for seed in range(150):
        rng, damaged = random.Random(seed), bytearray(sound)
        for at in rng.sample(range(min(reach, len(sound))), rng.randint(1, 3)):
            damaged[at] = rng.choice(b"0 9-.x/\n\xff")
        (tmp_path / file).write_bytes(damaged[: rng.choice([None, None, rng.randrange(reach)])])
        try:
            assert len(opened(file, leads=("1",), unit="mV", fs=500).read(1))
        except UserError:
            refused += 1
    assert 0 < refused < 150


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_wav(tmp_path, size):
    counts = np.round(MV * 30).astype("<i4") + 128 * (size == 1)
    with wave.open("r.wav", "wb") as file:
        file.setparams((2, size, 500, 0, "NONE", ""))
        stored = counts << 8 * (size == 4)
        file.writeframes(stored.view(np.uint8).reshape(-1, 4)[:, :size].tobytes())
    assert (opened("r.wav").fs, opened("r.wav").units) == (500, ["counts"] * 2)
    assert np.array_equal(opened("r.wav").read(), counts)
    (tmp_path / "r.wav").write_bytes((tmp_path / "r.wav").read_bytes()[: -20 * size])
    with pytest.raises(UserError, match="--partial"):
        opened("r.wav")
    assert np.array_equal(opened("r.wav", partial=True).read(), counts[:-10])


def test_a_wav_of_floats_needs_a_unit():
    wavfile.write("r.wav", 500, MV.astype(np.float32))
    with pytest.raises(UserError, match="--unit"):
        opened("r.wav")
    assert np.allclose(opened("r.wav", unit="mV").read(), MV * 1000)


@pytest.mark.parametrize(
    ("variables", "options", "reading"),
    [
        ({"val": np.round(MV.T * 1000).astype(np.int16)}, {"format": "4"}, {"fs": 500}),
        ({"ecg": MV, "Fs": 500, "peaks": [3, 9]}, {"do_compression": True}, {"unit": "mV"}),
        ({"t": np.arange(2000) / 500, "I": MV[:, 0], "II": MV[:, 1]}, {}, {"unit": "mV"}),
        ({"rec": {"signal": MV, "fs": 500.0, "units": "mV"}}, {}, {}),
        (
            {"data": MV, "isi": 2, "isi_units": "ms", "units": ["mV"] * 2, "labels": ["I", "II"]},
            {},
            {},
        ),
    ],
)
def test_mat(variables, options, reading):
    savemat("r.mat", variables, **options)
    recording = opened("r.mat", **reading)
    assert (recording.fs, recording.samples) == (500, 2000)
    assert np.allclose(recording.read(), MV * 1000)


def test_a_mat_that_cannot_be_read_says_why(tmp_path, monkeypatch):
    monkeypatch.setattr("humless.recordings.mat.MAX_MAT_BYTES", 10**6)
    savemat("big.mat", {"s": {"x": np.zeros(200_000)}}, do_compression=True)
    savemat("words.mat", {"note": "none"})
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM" + bytes(400))
    (tmp_path / "cut.mat").write_bytes((tmp_path / "words.mat").read_bytes()[:150])
    for name, message in {
        "big": "1 MB",
        "words": "no vector",
        "new": "7.3",
        "cut": "damaged",
    }.items():
        with pytest.raises(UserError, match=message):
            opened(f"{name}.mat")


def test_a_folder_stands_for_its_recordings(tmp_path):
    save_wfdb()
    (tmp_path / "more").mkdir()
    for name in ("more/a.csv", "more/LICENSE.txt", "more/.hidden.csv", "r.atr"):
        (tmp_path / name).touch()
    assert expand([tmp_path]) == [tmp_path / "more/a.csv", tmp_path / "r.hea"]
    (tmp_path / "more/a.csv").unlink()
    with pytest.raises(UserError, match="holds no recording"):
        expand([tmp_path / "more"])


@pytest.mark.parametrize("name", ["mitdb/100", "ptbdb/s0010_re", "qtdb/sel41"])
def test_real_records_read_as_wfdb_reads_them(data, monkeypatch, name):
    monkeypatch.undo()
    recording = opened(data / name)
    assert np.allclose(recording.read(), wfdb.rdrecord(data / name).p_signal * 1000)
    assert not recording.notices


@pytest.mark.parametrize("odd", [[], [np.nan], [1e-12], [-0.0], [1e15]])
def test_csv_spells_every_value_exactly_however_the_values_are_spaced(odd):
    steps = np.random.default_rng(0).integers(-300, 300, 5000)
    x = np.r_[steps * 0.048, odd]
    leads = csv_output._spelt([x, np.array(["a"], object), -x[::2]])
    assert np.array_equal(leads[0].astype(float), x, equal_nan=True)
    assert np.array_equal(leads[2].astype(float), -x[::2], equal_nan=True)
    assert list(leads[1]) == ["a"] and "-0" not in {*leads[0], *leads[2]}
