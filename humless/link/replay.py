"""Sending a recording through a board, and comparing what comes back with the golden model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import partial
from time import monotonic

import numpy as np

from humless.errors import CheckFailed
from humless.models.common.golden import Floats, Samples
from humless.progress import say
from humless.rtl.io.framing import FILL

from .connection import Connection
from .plot import View
from .protocol import Fields, encode

_WINDOW = 96
_RETRIES = 5
"""Each retry reaches one request further, and must stay within the 128 sequence numbers."""
_SILENCE_S = 1.0


class Replay:
    """`samples` are by leads. They go through the board as many at a time as it has channels.

    Replies from another revision of the core are kept, but not compared.
    """

    def __init__(self, connection: Connection, samples: Samples) -> None:
        self._connection, self._parameters = connection, connection.description.parameters
        self._raw = samples
        self._cleaned = np.full(samples.shape, np.nan)
        self._leads, self._rows = slice(0, self._parameters.channels), 0
        self.counts = Counter(
            compared=0, filtered_samples=0, mismatches=0, lost_frames=0, resends=0, bypassed=0
        )
        self.first_mismatch, self._heard = "", False
        self.done, self.total = 0, samples.size

    def signals(self) -> tuple[Floats, Floats]:
        """Raw and cleaned steps, aligned, as far as any lead has come. What is missing is NaN."""
        rows = len(self._raw) if self._leads.start else self._rows
        return self._raw[:rows].astype(float), self._cleaned[:rows]

    def view(self, rows: int) -> View:
        start = max(0, self._rows - rows)
        where, leads = np.s_[start : self._rows, self._leads], range(self._raw.shape[1])
        return View(start, leads[self._leads], self._raw[where].astype(float), self._cleaned[where])

    def steps(self) -> Iterator[None]:
        """Does the work, and yields often."""
        channels = self._parameters.channels
        for first in range(0, self._raw.shape[1], channels):
            if first:
                self._connection.restart()
            self._rows, self._leads = 0, slice(first, first + channels)
            yield from self._replay_leads()

    def check(self) -> None:
        """Pass only a replay that was whole and right."""
        if self.counts["mismatches"]:
            raise CheckFailed(f"the board differs from the golden model: {self.first_mismatch}")
        if self.done < self.total:
            raise KeyboardInterrupt
        if not self._heard:
            raise CheckFailed("no sample came back from the board; check the cable")

    def _replay_leads(self) -> Iterator[None]:
        p, told = self._parameters, self._connection.description
        raw, cleaned = self._raw[:, self._leads], self._cleaned[:, self._leads]
        rows, leads = raw.shape
        sent = np.pad(raw, ((0, p.latency), (0, p.channels - leads)), mode="edge")
        if p.is_joint:  # A spare channel that is flat has no say.
            sent[:, leads:] = 0
        golden = self._golden(sent) if told.has_golden_model else None

        for replies in self._exchange(sent.ravel()):
            for index, reply in replies:
                row, channel = divmod(index, p.channels)
                self._heard = True
                self.counts["bypassed"] += reply["bypass"]
                if golden:
                    ports = golden[reply["bypass"]]
                    expected = {name: int(port[row, channel]) for name, port in ports.items()}
                    self._compare(reply, expected, row, self._leads.start + channel)
                    if row >= p.latency and channel < leads:
                        changed = expected["cleaned"] != sent[row - p.latency, channel]
                        self.counts["filtered_samples"] += bool(changed)
                if row >= p.latency and channel < leads:
                    cleaned[row - p.latency, channel] = reply["cleaned"]
                self._rows = max(0, row + 1 - p.latency)
            self.done = rows * self._leads.start + self._rows * leads
            yield
        self._rows = rows
        self.done = rows * (self._leads.start + leads)

    def _golden(self, sent: Samples) -> list[dict[str, Samples]]:
        """The outputs with the button released, and with it held."""
        model = partial(self._connection.description.core.model, self._parameters)
        filtered = model().ports(sent)
        filtered["cleaned"] = filtered.pop("sample")
        return [filtered, filtered | {"cleaned": model().process(sent, bypass=True)}]

    def _compare(self, reply: Fields, expected: Fields, row: int, lead: int) -> None:
        wrong = [name for name, value in expected.items() if reply.get(name) != value]
        self.counts.update(compared=1, mismatches=bool(wrong))
        if wrong and not self.first_mismatch:
            self.first_mismatch = (
                f"at sample {row} of lead {lead + 1}, {wrong[0]} is {reply.get(wrong[0])}, "
                f"not {expected[wrong[0]]}"
            )

    def _exchange(self, samples: Samples) -> Iterator[list[tuple[int, Fields]]]:
        """Batches of replies, each with the index of its sample.

        The board takes requests only in order. So a silence means a lost request, and a jump
        means lost replies. A retry goes one request further, in case all the replies were lost.
        """
        connection, told = self._connection, self._connection.description

        def request(index: int) -> bytes:
            raw = int(samples[min(index, len(samples) - 1)])
            return encode(told.request, sequence=index, raw=raw).ljust(told.pace, FILL)

        answered = sent = retries = 0
        heard = monotonic()
        while answered < len(samples):
            limit = min(answered + _WINDOW, len(samples)) + retries
            connection.send(b"".join(map(request, range(sent, limit))))
            sent = max(sent, limit)

            batch = []
            for reply in connection.replies():
                index = answered + (reply["sequence"] - answered) % (1 << told.reply["sequence"])
                if index < sent:
                    if lost := min(index, len(samples)) - min(answered, len(samples)):
                        self.counts["lost_frames"] += lost
                        say(f"Lost {lost} frame{'s' * (lost > 1)} from the board.")
                    batch += [(index, reply)] * (index < len(samples))
                    answered, retries, heard = index + 1, 0, monotonic()
            if monotonic() - heard > max(_SILENCE_S, connection.patience_s / _RETRIES):
                if retries == _RETRIES:
                    raise CheckFailed("the board has stopped answering; check the cable")
                say("A frame was lost; sending again.")
                self.counts["resends"] += 1
                sent, retries, heard = answered, retries + 1, monotonic()
            yield batch
