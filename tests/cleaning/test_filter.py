import csv
import json
import tempfile
import tracemalloc
from datetime import date, datetime, time
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb

import humless
from humless import bundled
from humless.cli import main
from humless.recordings import open_recording

ECG = np.c_[bundled.ecg(500, 8), bundled.ecg(500, 8, 20)][:3989]
MV = np.round(ECG + bundled.hum(len(ECG), 500, 60)[:, None]) / 1000
START = datetime(2021, 2, 3, 4, 5, 6, 250_000)
SUFFIXES = [".csv", ".tsv", ".hea", ".edf", ".bdf", ".npy"]


@pytest.fixture(autouse=True)
def in_scratch(monkeypatch, tmp_path):
    monkeypatch.setattr("humless.recordings.recording.BLOCK_VALUES", 3000)
    monkeypatch.setattr("humless.recordings.spool.BLOCK_VALUES", 3000)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        assert main(["filter", "--core", "notch", "--json", *map(str, words)]) == status
        out, err = capsys.readouterr()
        return json.loads(out) if status == 0 else err

    return run


def save(mv=MV, fs=500, names=("I", "II")):
    """A record with two leads and a pressure."""
    pressure = 80 + np.arange(len(mv)) % 50 / 4
    wfdb.wrsamp(
        "in", fs, ["mV", "mV", "mmHg"], [*names, "ABP"], np.c_[mv, pressure], fmt=["32"] * 3,
        adc_gain=[1000, 1000, 4], baseline=[0] * 3, base_datetime=START, comments=["age 61"],
    )  # fmt: skip
    return pressure


def cleaned(mv=MV, fs=500):
    return humless.clean(mv, fs, core="notch")


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def everything(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("fs", [125, 360, 499.31, 4096, 8000])
def test_every_output_keeps_everything(run, suffix, fs):
    mv = np.round(ECG + bundled.hum(len(ECG), fs, 60)[:, None] + [0, 75_000]) / 1000
    mv[990:1100, 0] = mv[-2:, 1] = np.nan
    pressure = save(mv, fs)
    run("in", "-o", f"out{suffix}")
    again = open_recording(f"out{suffix}")
    assert (again.fs, again.names, again.units) == (fs, ["I", "II"], ["mV", "mV"])
    assert (again.start, again.samples, again.columns[-1].unit) == (START, len(mv), "mmHg")
    assert np.allclose(again.read(), cleaned(mv, fs) * 1000, rtol=0, atol=1e-6, equal_nan=True)
    assert np.allclose(np.concatenate([b[-1] for b in again.blocks()]).astype(float), pressure)


def test_wfdb_reads_the_output(run):
    pressure = save()
    run("in", "-o", "out")
    record = wfdb.rdrecord("out")
    assert (record.fs, record.base_datetime, record.comments) == (500, START, ["age 61"])
    assert (record.sig_name, record.units) == (["I", "II", "ABP"], ["mV", "mV", "mmHg"])
    assert np.allclose(record.p_signal, np.c_[cleaned(), pressure])


@pytest.mark.parametrize(("path", "read"), [("o.edf", edfio.read_edf), ("o.bdf", edfio.read_bdf)])
def test_edfio_reads_the_output(run, path, read):
    mv = MV.copy()
    mv[1000:1500, 1] = np.nan
    save(mv)
    run("in", "-o", path)
    edf = read(path)
    assert (edf.labels, edf.startdatetime) == (("I", "II", "ABP"), START)
    assert (edf.signals[0].sampling_frequency, edf.signals[0].physical_dimension) == (500, "mV")
    assert np.allclose(edf.signals[0].data, cleaned()[:, 0])
    assert edf.annotations == (edfio.EdfAnnotation(2, 1, "gap"),)


@pytest.mark.parametrize("plus", [False, True])
def test_edf_keeps_its_header(run, plus):
    signal = edfio.EdfSignal(
        MV[:3500, 0], 500, label="I", physical_dimension="mV", transducer_type="AgAgCl",
        prefiltering="HP:0.05Hz",
    )  # fmt: skip
    edf = edfio.Edf([signal], annotations=[] if plus else None)
    edf.local_patient_identification = "P7 F X Doe" if plus else "bed 7, no name"
    edf.write("in.edf")
    run("in.edf", "-o", "out.edf")
    out = edfio.read_edf("out.edf")
    assert (out.local_patient_identification, out.reserved) == (
        edf.local_patient_identification,
        edf.reserved,
    )
    assert out.signals[0].transducer_type == "AgAgCl"
    assert out.signals[0].prefiltering == "HP:0.05Hz N:60Hz humless notch"
    assert np.allclose(out.signals[0].data, cleaned(signal.data))


@pytest.mark.parametrize(
    ("fs", "leads", "rows", "gaps"),
    [
        (8000, 12, 16_000, 0),
        (500, 1, 40_009, 0),
        (499.31, 3, 20_011, 0),
        (500, 1, 4000, 1900),
        (125, 1, 7, 0),
    ],
)
@pytest.mark.parametrize(("path", "size"), [("out.edf", 2), ("out.bdf", 3)])
def test_data_records_are_neither_too_large_nor_tiny(run, fs, leads, rows, gaps, path, size):
    mv = np.resize(MV[:, 0], (leads, rows)).T.copy()
    mv[100 : 100 + 2 * gaps : 2] = np.nan
    np.save("in.npy", mv)
    run("in.npy", "-o", path, "--fs", fs, "--unit", "mV", "--mains", 60)
    data = Path(path).read_bytes()
    records, header = int(data[236:244]), int(data[184:192])
    assert 200 <= (len(data) - header) / records <= 61_440
    assert len(data) - header < 1.2 * size * mv.size + 45 * gaps + 400
    again = open_recording(path)
    assert (again.fs, again.samples) == (fs, rows)


def test_columns_of_different_rates(run):
    slow = np.round(bundled.ecg(250, 6) + bundled.hum(1500, 250, 60))
    signals = [
        edfio.EdfSignal(MV[:3000, 0], 500, label="I", physical_dimension="mV"),
        edfio.EdfSignal(slow, 250, label="II", physical_dimension="uV"),
        edfio.EdfSignal(np.sin(np.arange(60)), 10, label="belt", physical_dimension="mV"),
    ]
    notes = (edfio.EdfAnnotation(1.5, None, "dizzy"),)
    recording = edfio.Recording(startdate=date(2021, 2, 3))
    edfio.Edf(signals, annotations=notes, recording=recording, data_record_duration=2).write(
        "in.edf"
    )
    expected = humless.clean(signals[1].data, 250, unit="uV", core="notch")

    run("in.edf", "-o", "out.edf")
    edf = edfio.read_edf("out.edf")
    assert [s.sampling_frequency for s in edf.signals] == [500, 250, 10]
    assert np.allclose(edf.signals[1].data, expected)
    assert np.array_equal(edf.signals[2].digital, signals[2].digital)
    assert (edf.annotations, edf.startdate) == (notes, date(2021, 2, 3))
    assert "annotations are not copied" in run("in.edf", "-o", "out.hea")["notices"][-1]
    record = wfdb.rdrecord("out", smooth_frames=False)
    assert np.allclose(record.e_p_signal[1], expected)
    assert np.allclose(record.e_p_signal[2], signals[2].data)
    run("in.edf", "-o", "out.csv")
    assert np.allclose([float(row[2]) for row in rows_of("out.csv")[1::2]], expected)


@pytest.mark.parametrize(("ecg_hz", "other_hz"), [(500, 125), (128, 32)])
def test_a_slow_column_is_a_lead_only_if_none_is_much_faster(run, ecg_hz, other_hz):
    signals = [
        edfio.EdfSignal(bundled.ecg(fs, 4), fs, label=label, physical_dimension="uV")
        for label, fs in [("A", ecg_hz), ("B", other_hz)]
    ]
    edfio.Edf(signals).write("in.edf")
    summary = run("in.edf", "-o", "out.edf", "--mains", 60)
    assert [lead["name"] for lead in summary["leads"]] == ["A"]
    assert f"'B' (only {other_hz} Hz)" in summary["notices"][0]


@pytest.mark.parametrize("fs", [125, 8000])
def test_hum_is_reported_and_drawn_at_the_ends_of_the_range(run, fs):
    uv = bundled.ecg(fs, 8) + bundled.hum(8 * fs, fs, 60)
    save(np.c_[uv, -uv].round() / 1000, fs)
    summary = run("in", "-o", "out.npy", "--plot", "plot.png")
    assert (summary["mains"], summary["hum_hz"]) == (60, pytest.approx(60, abs=0.02))
    for lead in summary["leads"]:
        assert lead["hum_before"] == pytest.approx(500, rel=0.04) and lead["hum_after"] < 15
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_core_that_refuses_the_mains_that_is_found_says_why(run):
    uv = bundled.ecg(128, 8) + bundled.hum(1024, 128, 60)
    save(np.c_[uv, uv].round() / 1000, 128)
    assert "at least 140" in run("in", "-o", "out.npy", "--core", "ahlstrom", status=2)
    assert not Path("out.npy").exists()


def test_gaps_drive_the_missing_input(run):
    mv = MV.copy()
    mv[990:1300, 0] = np.nan
    save(mv)
    run("in", "-o", "out.npy", "--core", "tracker", "--set", "missing=input")
    written = np.load("out.npy")[:, :2]
    assert np.array_equal(written, humless.clean(mv, 500, missing="input"), equal_nan=True)
    assert not np.array_equal(written, humless.clean(mv, 500), equal_nan=True)


def test_text_columns_are_kept_as_they_are_or_beside_the_output(run):
    rows = [
        [
            f"{i / 500:.3f}",
            str(1_700_000_000_123_456_789 + i * 2_000_001),
            f"{mv}",
            "a, b" if i % 9 else "",
        ]
        for i, mv in enumerate(MV[:, 0])
    ]
    with Path("in.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["time (s)", "packet", "ecg (mV)", "note"], *rows])
    run("in.csv", "-o", "out.csv")
    for old, new in zip(rows_of("in.csv"), rows_of("out.csv"), strict=True):
        assert old[:2] + old[3:] == new[:2] + new[3:]
    for suffix in (".edf", ".hea", ".npy"):
        assert "'packet', 'note'" in run("in.csv", "-o", f"out{suffix}")["notices"][-1]
        assert rows_of("out.columns.csv")[1:] == [row[:2] + row[3:] for row in rows]


def test_a_flat_array_stays_flat(run):
    np.save("in.npy", MV[:, 0])
    run("in.npy", "-o", "out.npy", "--fs", 500, "--unit", "mV")
    assert np.array_equal(np.load("out.npy"), cleaned(MV[:, 0]))


def test_the_summary_gives_the_hum_before_and_after(run, capsys):
    save()
    summary = run("in", "-o", "out.csv")
    assert (summary["mains"], summary["hum_hz"]) == (60, pytest.approx(60, abs=0.02))
    for lead in summary["leads"]:
        assert lead["hum_before"] == pytest.approx(500, rel=0.04) and lead["hum_after"] < 15
    assert main(["filter", "in", "-o", "out.csv"]) == 0
    assert "hum at 60.00 Hz" in capsys.readouterr().out


def test_the_wrong_mains_is_pointed_out(run):
    save()
    assert "60.00 Hz, not at 50" in run("in", "-o", "out.csv", "--mains", 50)["notices"][0]


def test_without_hum_the_leads_are_copied_with_a_notice(run):
    noise = np.random.default_rng(0).integers(-300, 300, MV.shape) / 1000
    save(noise)
    summary = run("in", "-o", "out.npy")
    assert summary["mains"] is None and "no hum" in summary["notices"][0]
    assert np.array_equal(np.load("out.npy")[:, :2], noise)


def test_a_lead_that_is_not_chosen_is_copied(run):
    save()
    run("in", "-o", "out.npy", "--leads", "ii")
    assert np.array_equal(np.load("out.npy")[:, :2], np.c_[MV[:, 0], cleaned()[:, 1]])


def test_a_stuck_lead_and_an_output_that_outgrows_16_bits(run):
    mv = np.c_[np.full(len(MV), -187.5), np.where(np.arange(len(MV)) < 3000, MV[:, 1], 32.7)]
    save(mv)
    summary = run("in", "-o", "out.hea")
    assert [lead["width"] for lead in summary["leads"]] == [24, 24]
    assert "'I' is stuck at -187.5 mV" in summary["notices"][0]
    assert np.allclose(wfdb.rdrecord("out").p_signal[:, :2], cleaned(mv))


def test_edf_says_when_it_must_round(run):
    save(MV + np.linspace(0, 200, len(MV))[:, None].round(3))
    assert ".bdf" in run("in", "-o", "out.edf", "--mains", 60)["notices"][0]
    assert not run("in", "-o", "out.bdf", "--mains", 60)["notices"]


def test_names_stay_text(run):
    names = ["=1+2", '@SUM(A1);-2,"$\\x$"']
    save(names=names)
    run("in", "-o", "out.csv", "--plot", "plot.png")
    assert rows_of("out.csv")[0][1:3] == ["'=1+2 (mV)", "'@SUM(A1);'-2,\"$\\x$\" (mV)"]
    assert open_recording("out.csv").names[0] == names[0]
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["in", "-o", "in.hea"], "part of the input"),
        (["in.hea", "-o", "in"], "part of the input"),
        (["in", "-o", "out.xlsx"], "end the name with"),
        (["in", "-o", "."], "is a folder"),
        (["in", "-o", "my record.hea"], "cannot name a WFDB record"),
        (["in", "-o", "out.csv", "--plot", "plot.doc"], "plot's name"),
        (["in", "-o", "out.csv", "--leads", "V9"], "no column 'V9'"),
        (["in", "-o", "out.csv", "--fs", "100"], "from 125 to 8000"),
        (["in", "-o", "out.csv", "--fs", "0"], "above 0"),
        (["in", "-o", "out.csv", "--fs", "nan"], "above 0"),
        (["in", "-o", "out.csv", "--unit", "V"], "check the unit"),
        (["in", "-o", "out.csv", "--set", "colour=1"], "no setting"),
        (["in", "-o", "out.mem", "--stimulus", "out.mem"], "a name of its own"),
        (["absent", "-o", "out.csv"], "no such recording"),
    ],
)
def test_a_mistake_gives_one_line_and_changes_nothing(run, words, message):
    save(MV * 10)
    before = everything()
    *notices, error = run(*words, status=2).splitlines()
    assert message in error and all(line.startswith("notice") for line in notices)
    assert everything() == before


@pytest.mark.parametrize("suffix", [".csv", ".hea", ".edf"])
def test_an_interruption_leaves_the_old_output(run, monkeypatch, suffix):
    save()
    run("in", "-o", f"out{suffix}", "--mains", 50)
    before = everything()

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("humless.cleaning.cleaner._Instance.flush", interrupt)
    run("in", "-o", f"out{suffix}", "--plot", "plot.png", status=130)
    assert everything() == before and set(Path().iterdir()) == set(before)


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
def test_memory_does_not_grow_with_length(run, monkeypatch, suffix):
    for module in ("recording", "spool"):
        monkeypatch.setattr(f"humless.recordings.{module}.BLOCK_VALUES", 30_000)
    peaks = []
    for repeats in (1, 15, 60):
        save(np.tile(MV, (repeats, 1)))
        run("in", "-o", f"long{suffix}")
        tracemalloc.start()
        run(f"long{suffix}", "-o", f"out{suffix}", "--mains", 60)  # So that a core runs each time.
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.parametrize("suffix", [".csv", ".hea", ".edf"])
def test_a_device_export_keeps_its_leads_apart_from_its_other_columns(run, data, suffix):
    run(data / "exports/bitalino/SampleECG.txt", "-o", f"out{suffix}", "--mains", 50)
    again = open_recording(f"out{suffix}", notify=lambda notice: None)
    assert (again.fs, again.names, again.units) == (1000, ["A2"], ["counts"])
    assert [column.name for column in again.columns][-6:] == ["nSeq", "I1", "I2", "O1", "O2", "A2"]
    assert again.start.time() == time(7, 3, 47, 29_000)


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".mem"])
@pytest.mark.parametrize("source", ["in", "rows.csv"])
def test_a_full_disk_is_named_and_leaves_nothing(run, source, suffix):
    resource = pytest.importorskip("resource")
    save()
    np.savetxt("rows.csv", MV.T, "%.3f", ",")
    words = [source, "-o", f"out{suffix}", "--fs", 500, "--unit", "mV"]
    run(*words)
    before, usual = everything(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, usual[1]))
    try:
        complaint = run(*words, status=2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    folder = Path.cwd() if source == "in" else tempfile.gettempdir()
    assert f"{folder}: the disk is full" in complaint and everything() == before
