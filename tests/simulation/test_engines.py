"""The simulated engines answer as the golden models do."""

import numpy as np
import pytest

from humless import bundled, catalogue
from humless.cache import cache_folder
from humless.simulation import engines


def ecg(channels=1):
    leads = [bundled.ecg(360, 4, 5 * n) + bundled.hum(1440, 360, 60) for n in range(channels)]
    return np.rint(np.transpose(leads)).astype(int)


@pytest.mark.parametrize(
    ("engine", "name", "settings"),
    [
        ("rtl", "tracker", {}),
        ("rtl", "tracker", {"missing": "input", "channels": 2}),
        ("rtl", "subtraction", {"channels": 2}),
        ("rtl", "lms", {"reference": "outside"}),
        ("netlist", "notch", {}),
    ],
)
def test_chunks_equal_the_model(monkeypatch, engine, name, settings):
    monkeypatch.setattr(engines, "BLOCK_CYCLES", 20_000)
    core = catalogue.find(name)
    p = core.parameters(fs=360, mains=60, **settings)
    x = ecg(p.channels)
    bypass = np.random.default_rng(0).random(x.shape) < 0.2
    side = dict.fromkeys(p.side_signals, bundled.hum(len(x), 360, 60).astype(int)[:, None])
    if "missing" in p.side_inputs:
        side["missing"] = np.random.default_rng(1).random(x.shape) < 0.05
    expected = core.model(p).ports(x, bypass, **side)

    hardware = engines.start(engine, core, p)
    for part in slice(0, 1), slice(1, 1), slice(1, 700), slice(700, None):
        seen = hardware.ports(x[part], bypass[part], **{n: v[part] for n, v in side.items()})
        assert seen.keys() == expected.keys()
        for port in seen:
            np.testing.assert_array_equal(seen[port], expected[port][part])


def test_engines_keep_their_state_apart_and_refuse_what_does_not_fit():
    core, x = catalogue.find("notch"), ecg()[:, 0]
    p = core.parameters(fs=360, mains=60)
    first, second = engines.start("rtl", core, p), engines.start("rtl", core, p)
    first.process(-x)
    for bad in [40_000], [0.5], [[1, 2]]:
        with pytest.raises(ValueError, match="samples"):
            second.process(bad)
    np.testing.assert_array_equal(second.process(x), core.model(p).process(x))


def test_builds_are_reused_in_a_path_with_spaces(monkeypatch, tmp_path, capsys):
    core, x, verilator = catalogue.find("ahlstrom"), ecg(), engines.verilator
    p = core.parameters(fs=360, mains=60)
    # Verilator's own code is slow to compile, so it is lent to the new cache.
    design = engines.DesignUnderTest(core, p).design()
    lent = [*verilator._runtime(design), verilator._header(design.optimisation)]
    monkeypatch.setenv("HUMLESS_CACHE", str(tmp_path / "a cache, with spaces"))
    for file in lent:
        (cache_folder("files") / file.parent.name).symlink_to(file.parent)
    np.testing.assert_array_equal(
        engines.start("rtl", core, p).process(x), core.model(p).process(x)
    )
    assert "Compiling a simulator" in capsys.readouterr().err
    monkeypatch.setattr(engines.verilator.tools, "run", None)
    assert engines.start("rtl", core, p).process(x).any()
    assert not capsys.readouterr().err
