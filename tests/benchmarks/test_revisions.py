"""A core's outputs and its revision change together, or not at all."""

import json
from dataclasses import replace

import pytest
import revisions

from humless.catalogue import CORES, CoreEntry
from humless.models import tracker

RECORD = json.loads(revisions.RECORD.read_text())


@pytest.mark.parametrize("core", CORES.values(), ids=CORES)
def test_a_core_gives_the_outputs_of_its_revision(core):
    assert not list(revisions.faults(core, RECORD.get(core.name, {})))
    assert not revisions.unrecorded(core, RECORD.get(core.name, {})), "run `make revisions`"


@pytest.mark.parametrize("constant", tracker.TUNING._fields)
def test_a_change_to_any_constant_of_tracker_is_seen(constant, monkeypatch):
    tuning = tracker.TUNING._replace(**{constant: 1.05 * getattr(tracker.TUNING, constant)})
    monkeypatch.setattr(CoreEntry, "model", lambda _, p: tracker.Model(p, tuning))
    core = CORES["tracker"]
    digests = RECORD["tracker"][str(core.revision)]
    assert any(revisions.outputs(core, case) != digest for case, digest in digests.items())


def test_a_revision_goes_up_only_with_new_outputs():
    def faults(revision, record):
        return " ".join(revisions.faults(replace(CORES["notch"], revision=revision), record))

    case = "fs=500 mains=50"
    same, other = {case: RECORD["notch"]["1"][case]}, {case: "other outputs"}
    assert "its revision is still 1" in faults(1, {"1": other})
    assert "the outputs of 1" in faults(2, {"1": same})
    assert "gone back from revision 2" in faults(1, {"1": same, "2": other})
    assert not faults(2, {"1": other})


def test_recording_never_replaces_a_revisions_outputs(tmp_path, monkeypatch):
    path = tmp_path / "revisions.json"
    path.write_text(text := json.dumps({"notch": {"1": {"fs=500 mains=50": "other outputs"}}}))
    monkeypatch.setattr(revisions, "RECORD", path)
    monkeypatch.setattr(revisions, "CORES", {"notch": CORES["notch"]})
    assert "its revision is still 1" in revisions.main()
    assert path.read_text() == text

    revisions.CORES["notch"] = replace(CORES["notch"], revision=2)
    assert revisions.main() is None
    assert json.loads(path.read_text())["notch"]["2"] == RECORD["notch"]["1"]
