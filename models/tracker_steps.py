"""The tracker's golden model: what it does with each sample, in integers.

`s` and `tones` are the records of `tracker_state`, which the steps change in place.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from . import tracker_constants as c
from .fixed import Format, compiled, mul, sat, scale, to_sample, to_word, wrap, zoomed
from .golden import Samples
from .sine import cosine, sine
from .tracker_state import HISTORY

FREQUENCY_BITS = 16

# Inlined, since a call would copy every constant; and with no entry from Python, to compile sooner.
_INNER: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_step = numba.njit(**_INNER)


@_step
def _top(f: Format) -> int:
    return (1 << (f.word_bits - 1)) - 1


@_step
def _ago(s: Any, samples: int) -> int:
    return (s.now - samples) & (HISTORY - 1)


@_step
def _smoothed(f: Format, blend: int, old: int, new: int) -> int:
    return sat(f, old + scale(f, blend, new) - scale(f, blend, old))


@_step
def _smoothed_by(f: Format, blend_word: int, old: int, new: int) -> int:
    return sat(f, old + mul(f, blend_word, new) - mul(f, blend_word, old))


@_step
def _oscillate(f: Format, s: Any, tones: Any) -> None:
    """Each harmonic's cosine and sine, by Chebyshev's recurrence, and its wave."""
    first_cos = cos = cosine(f, s.phase.value)
    sin, older_cos, older_sin = sine(f, s.phase.value), _top(f), 0
    for order, tone in enumerate(tones):
        if order:
            cos, older_cos = sat(f, 2 * mul(f, first_cos, cos) - older_cos), cos
            sin, older_sin = sat(f, 2 * mul(f, first_cos, sin) - older_sin), sin
            tone.wave = sat(f, mul(f, cos, tone.i) + mul(f, sin, tone.q))
        else:
            tone.wave = sat(f, mul(f, cos, s.amplitude.value))
        tone.cos[s.now], tone.sin[s.now] = cos, sin


@_step
def _expected(f: Format, s: Any, tones: Any) -> int:
    """What stands in for a missing sample: the last residue, with the hum carried on."""
    x = 2 * s.residue[_ago(s, 1)]
    for tone in tones:
        x += tone.wave
    return sat(f, x)


@_step
def _curvature(f: Format, s: Any, tones: Any, x: int, span: int) -> int:
    """The residue's second difference. It drops the baseline, and the P and T waves."""
    for tone in tones:
        x -= tone.wave
    r = s.residue
    r[s.now] = sat(f, x >> 1)
    return sat(f, 2 * r[_ago(s, span)] - r[s.now] - r[_ago(s, 2 * span)])


@_step
def _present_hum(f: Format, base: int, s: Any, tones: Any) -> int:
    """The waves that stand out of their own uncertainty."""
    hum = tones[0].wave if s.locked else 0
    for order in range(1, len(tones)):
        tone = tones[order]
        doubt = scale(f, base, tone.noise) + mul(f, tone.gear, tone.noise)
        hum += tone.wave if (abs(tone.i) + abs(tone.q)) >> 2 >= doubt else 0
    return hum


@_step
def _gate(f: Format, k: c.Gate, s: Any, tones: Any, curvature: int) -> int:
    """The curvature, weighted by how quiet the ECG is, and limited."""
    level = _smoothed(f, k.blend, s.activity, sat(f, abs(curvature) + k.least))
    s.activity = level
    rise = k.rise + mul(f, s.amplitude.gear, k.rise_per_gear)
    for order in range(1, len(tones)):
        rise += mul(f, tones[order].gear, k.rise_per_overtone_gear)
    risen = sat(f, s.floor + mul(f, rise, s.floor))
    s.floor = _smoothed(f, k.fall, s.floor, level) if level < s.floor else risen
    trust = _top(f)
    for floors, less_trust in k.rungs:
        trust = less_trust if level > floors * s.floor else trust
    s.trust = trust
    limit = sat(f, k.limit * s.floor)
    return max(-limit, min(limit, mul(f, trust, curvature)))


@_step
def _probe(
    f: Format, k: c.Probe, tone: Any, then: int, error: int, floor: int, factor: int, bits: int
) -> None:
    """Demodulate the error, and follow what is left of this harmonic, and its noise."""
    error = zoomed(f, mul(f, factor, error), bits)
    tone.miss_i = sat(f, mul(f, tone.cos[then], error))
    tone.miss_q = sat(f, mul(f, tone.sin[then], error))
    tone.left_i = _smoothed(f, k.blend, tone.left_i, tone.miss_i)
    tone.left_q = _smoothed(f, k.blend, tone.left_q, tone.miss_q)
    tone.size = sat(f, abs(tone.left_i) + abs(tone.left_q))
    noise = _smoothed(f, k.noise_blend, tone.noise, tone.size)
    tone.ceiling = zoomed(f, mul(f, factor, floor), bits)
    tone.noise = min(noise, tone.ceiling)


@_step
def _shifted(
    f: Format, k: c.Gear, gear: int, lowest: int, trust: int, bias: int, noise: int
) -> int:
    """Down as 1/t, and up while a bias stands out of the noise."""
    trusted = mul(f, gear, trust)
    excess = mul(f, gear, trusted) - mul(f, lowest, trusted)
    gear = sat(f, gear - scale(f, k.down, excess))
    if bias > scale(f, k.climb_at, noise):
        gear = sat(f, gear + scale(f, k.climb, trusted))
    return gear


@_step
def _steer(f: Format, k: c.Loop, loop: Any, miss: int, warm: bool) -> int:
    """Update a loop's integrators, and give the change in its value."""
    first = mul(f, loop.gear, miss)
    if warm:
        second = mul(f, loop.gear, first)
        pull = scale(f, k.second, second) + scale(f, k.bend_to_rate, loop.bend)
        loop.rate = sat(f, loop.rate + pull - mul(f, mul(f, loop.gear, k.damping), loop.rate))
        loop.bend = sat(f, loop.bend + scale(f, k.third, mul(f, loop.gear, second)))
    else:
        first = sat(f, 2 * first)
    return scale(f, k.first, first) + scale(f, k.rate_to_value, loop.rate)


@_step
def _normalised(f: Format, bits: int, reciprocal: int, word: int) -> int:
    return zoomed(f, mul(f, reciprocal, zoomed(f, mul(f, reciprocal, word), bits)), bits)


@_step
def _slip(f: Format, bits: int, s: Any, tones: Any, miss: int) -> int:
    """The phase error: the quadrature miss over the amplitude, by one step of Newton's method."""
    amplitude, r = s.amplitude.value, s.reciprocal
    level = abs(amplitude) + tones[0].size + tones[0].noise
    if not s.locked:
        # Without a fundamental, a restless search would smear the other harmonics.
        for order in range(1, len(tones)):
            level += 2 * (abs(tones[order].i) + abs(tones[order].q))
    level = _normalised(f, bits, r, sat(f, level))
    s.reciprocal = sat(f, r + mul(f, r, 1 << (f.word_bits - 2)) - mul(f, r, level))
    return _normalised(f, bits, r, sat(f, miss if amplitude < 0 else -miss))


@_step
def _shift_loop(
    f: Format, k: c.Gear, loop: Any, lowest: int, trust: int, left: int, noise: int
) -> None:
    blend = k.blend + mul(f, loop.gear, k.blend_per_gear)
    loop.bias = _smoothed_by(f, blend, loop.bias, left)
    loop.gear = _shifted(f, k, loop.gear, lowest, trust, abs(loop.bias), noise)


@_step
def _habit(f: Format, k: c.Habit, habit: int, slope: int, noise: int) -> int:
    """The amplitude's lowest gear, which creeps up while the amplitude keeps moving."""
    if abs(slope) > scale(f, k.moving_at, noise) + mul(f, habit, noise):
        habit = sat(f, habit + k.rise)
    return habit - mul(f, habit, k.fall) + k.least


@_step
def _jump(f: Format, k: c.Jump, s: Any, tones: Any) -> None:
    """A large bias means that the hum has changed. If it is in the phase, all of it has."""
    amplitude, phase, noise = s.amplitude, s.phase, tones[0].noise
    if abs(amplitude.bias) > scale(f, k.amplitude_at, noise):
        amplitude.gear = sat(f, amplitude.gear + k.step)
    if abs(phase.bias) > scale(f, k.phase_at, noise):
        amplitude.gear = sat(f, amplitude.gear + k.step)
        phase.gear = sat(f, phase.gear + k.step)
        for order in range(1, len(tones)):
            tones[order].gear = sat(f, tones[order].gear + k.step)


@_step
def _judge_lock(f: Format, k: c.Lock, s: Any, tones: Any) -> None:
    noise, size = tones[0].noise, abs(s.amplitude.value)
    doubt = sat(f, scale(f, k.fundamental_base, noise) + mul(f, s.amplitude.gear, noise) + k.least)
    # The ceiling follows a burst of noise sooner than the noise itself does.
    if size >> 2 >= doubt and size > 3 * mul(f, s.amplitude.gear, tones[0].ceiling):
        s.locked = True
    elif s.locked and size < doubt:
        s.locked = False
        # Colliding harmonics are slow to unlearn an upset, so they start again.
        for order in range(1, len(tones)):
            tones[order].i = tones[order].q = 0


@_step
def _learn_fundamental(f: Format, k: c.Constants, s: Any, tones: Any, step: int) -> None:
    amplitude, phase, tone, lock = s.amplitude, s.phase, tones[0], k.lock
    _judge_lock(f, lock, s, tones)

    # The lower its gear, the more smoothing a loop can bear.
    miss_i = _smoothed_by(f, amplitude.gear, tone.left_i, tone.miss_i)
    miss_q = _smoothed_by(f, phase.gear, tone.left_q, tone.miss_q)
    slip = _slip(f, k.reciprocal_bits, s, tones, miss_q)
    swell = _steer(f, k.amplitude_loop, amplitude, miss_i, s.age >= 0)
    amplitude.value = sat(f, amplitude.value + swell)
    phase.value = wrap(f, phase.value + step + _steer(f, k.phase_loop, phase, slip, s.age >= 0))
    if not s.locked:
        phase.rate -= scale(f, lock.homing, phase.rate)
        phase.bend = 0
        phase.gear = sat(f, phase.gear + lock.widening)

    s.habit = _habit(f, k.habit, s.habit, amplitude.rate, tone.noise)
    _shift_loop(f, k.amplitude_gear, amplitude, s.habit, s.trust, tone.left_i, tone.noise)
    _shift_loop(f, k.phase_gear, phase, k.phase_gear.lowest, s.trust, tone.left_q, tone.noise)
    _jump(f, k.jump, s, tones)


@_step
def _learn_overtone(f: Format, k: c.Gear, top_gain: int, s: Any, tone: Any) -> None:
    gain = scale(f, top_gain, tone.gear) if s.age >= 0 else 0
    tone.i = sat(f, tone.i + mul(f, gain, tone.left_i))
    tone.q = sat(f, tone.q + mul(f, gain, tone.left_q))
    tone.bias_i = _smoothed_by(f, k.blend, tone.bias_i, tone.left_i)
    tone.bias_q = _smoothed_by(f, k.blend, tone.bias_q, tone.left_q)
    bias = abs(tone.bias_i) + abs(tone.bias_q)
    tone.gear = _shifted(f, k, tone.gear, k.lowest, s.trust, bias, tone.noise)


@_step
def _mind_crossing(f: Format, k: c.Crossing, mains: c.Mains, s: Any, tones: Any) -> None:
    """Close to the fundamental, a harmonic merges with it. A little further off, both go slowly."""
    s.smooth_offset = _smoothed(f, k.blend, s.smooth_offset, s.phase.rate)
    beat = abs(sat(f, s.smooth_offset - mains.crossing))
    s.merged = not s.locked or beat < (k.part_beyond if s.merged else k.merge_within)
    if beat >= k.crowded_within:
        return
    for order, tone in enumerate(tones, 1):
        if mains.crossing_orders >> order & 1:
            tone.gear = min(tone.gear, k.overtone_gear)
            if s.merged:
                tone.i = tone.q = 0
    if not s.merged:
        for loop in (s.amplitude, s.phase):
            if loop.gear > k.fundamental_gear:
                loop.gear -= scale(f, k.braking, loop.gear)


@_step
def _resonate(f: Format, k: c.Resonator, r: Any, drive: int) -> int:
    u = sat(f, scale(f, k.b, drive) + scale(f, k.a1, r.u1) - scale(f, k.a2, r.u2))
    r.u1, r.u2 = u, r.u1
    return abs(u)


@_step
def _scout(f: Format, k: c.Scout, s: Any, tones: Any, x: int) -> None:
    """Vote for the stronger mains, and start afresh when the vote changes sides."""
    drive = mul(f, s.trust, sat(f, x - 2 * s.x1 + s.x2))
    s.x1, s.x2 = x, s.x1
    lead = _resonate(f, k.sixty, s.sixty, drive) - _resonate(f, k.fifty, s.fifty, drive)
    s.lean = _smoothed(f, k.blend, s.lean, sat(f, lead))
    side = -1 if s.lean < 0 else 1
    vote = sat(f, s.vote + side * k.step)
    if (-vote if s.vote < 0 else vote) <= 0:
        vote = side * k.head_start
        s.age = -_top(f)
        for loop in (s.amplitude, s.phase):
            loop.rate = loop.bend = 0
            loop.gear = _top(f)
        for tone in tones[1:]:
            tone.i = tone.q = tone.left_i = tone.left_q = 0
            tone.gear = _top(f)
    s.vote = vote


@compiled
def run(
    f: Format,
    k: c.Constants,
    sensitivities: Samples,
    core: Any,
    tones: Any,
    samples: Samples,
    missing: Samples,
) -> tuple[Samples, Samples, Samples, Samples]:
    """The output, and the status outputs `locked`, `frequency` and `amplitude`."""
    s = core[0]
    out, locked = np.empty_like(samples), np.empty_like(samples)
    frequency, amplitude = np.empty_like(samples), np.empty_like(samples)
    for n, sample in enumerate(samples):
        x, side = to_word(f, sample), int(s.vote >= 0)
        mains = k.mains[side]
        s.now, s.age = _ago(s, -1), sat(f, s.age + k.lock.warming)
        _oscillate(f, s, tones)
        if missing[n]:
            x = _expected(f, s, tones)
        out[n] = to_sample(f, x - _present_hum(f, k.lock.overtone_base, s, tones))

        error = _gate(f, k.gate, s, tones, _curvature(f, s, tones, x, mains.span))
        then = _ago(s, mains.span)
        for order, tone in enumerate(tones):
            factor, bits = sensitivities[order, side], sensitivities[order, 2]
            _probe(f, k.probe, tone, then, error, s.floor, factor, bits)
            if order:
                _learn_overtone(f, k.overtone_gear, k.overtone_gain, s, tone)
        _learn_fundamental(f, k, s, tones, mains.step)
        if mains.crossing_orders:
            _mind_crossing(f, k.crossing, mains, s, tones)

        locked[n] = s.locked
        hz = mains.frequency + scale(f, k.offset_to_status, s.phase.rate)
        frequency[n] = hz >> (f.word_bits - 1 - FREQUENCY_BITS)
        amplitude[n] = to_sample(f, abs(s.amplitude.value))
        if k.mains[0].step != k.mains[1].step:
            _scout(f, k.scout, s, tones, x)
    return out, locked, frequency, amplitude
