"""A program's statements as C. `templates/c_program.c.j2` defines the helpers that they call."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from textwrap import TextWrapper, indent

from humless.rtl.program import Program
from humless.rtl.program.expression import Ratio, Shifted, Space, Sum, Term, Word
from humless.rtl.program.statements import Branch, Limit, Publish, Statement, Store, words_used

_LIMITS = {Limit.SATURATE: "sat", Limit.WRAP: "wrap", Limit.RECTIFY: "rectified"}
_RESERVED = {
    *_LIMITS.values(),
    *("scale", "mul", "ratio", "zoomed", "signed_by", "magnitude", "status", "to_word"),
    "shortened",
    *("clip", "shift_down", "ring", "c", "state", "input", "age"),
    *("new", "signed", "short", "long", "double", "auto", "case", "char", "const", "default"),
    *("do", "float", "int", "register", "static", "switch", "union", "unsigned", "filter"),
}
_INDENT = "    "
_COLUMNS = 100


class CProgram:
    """Words that last are members of the channel `c`, or `shared`. The rest are local variables."""

    def __init__(self, program: Program) -> None:
        self._program, self._format = program, program.format
        lasting = [
            store.word for store in program.channel_boot if store.word.space is Space.VARIABLE
        ]
        self.members = [_identifier(word.name) for word in lasting]
        # A line's words are called x_0, x_1 and so on, and a second line's x_0_2, x_1_2.
        lines = {re.sub(r"_0(?=(_\d+)?$)", "", line[0].name): line for line in program.lines}
        self.lines = {name: len(line) for name, line in lines.items()}

        self._names = {word: f"c->{name}" for word, name in zip(lasting, self.members, strict=True)}
        passed_on = {*words_used(program.frame_boot), *words_used(program.channel_block)}
        common = [word for word in program.shared if program.is_common(word) and word in passed_on]
        self.shared = [_identifier(word.name) for word in common]
        self._names |= {word: f"state->shared.{_identifier(word.name)}" for word in common}
        for name, line in lines.items():
            self._names |= {word: f"PAST({name}, {age})" for age, word in enumerate(line)}
        self._flags = {
            program.port(name): f"state->{name}"
            for name, bits in program.port_bits.items()
            if bits == 1
        }
        self._names |= {word: f"({flag} ? WORD_MIN : 0)" for word, flag in self._flags.items()}
        self._read: set[Word] = set()
        self._written: set[Word] = set()

        self.start = "\n".join(self._boot(lines))
        self.body = "\n".join(self._block(program.channel_block, depth=1))
        self.frame_start = "\n".join(self._block(program.frame_boot, depth=2))
        self.frame = "\n".join(self._block(program.frame_block, depth=2))
        self.result = self._operand(program.result)
        local = [word for word in program.words[Space.VARIABLE] if word not in self._names]
        self.locals = [self._name(word) for word in local if word in self._read | self._written]
        self.unread = [self._name(word) for word in local if word in self._written - self._read]

    def calls(self, *helpers: str) -> bool:
        code = self.frame_start + self.frame + self.start + self.body
        return any(re.search(rf"\b{name}\(", code) for name in helpers)

    def _boot(self, lines: dict[str, list[Word]]) -> Iterator[str]:
        starts = {store.word: store for store in self._program.channel_boot}
        yield from self._block((s for s in starts.values() if s.word.space is Space.VARIABLE), 2)
        for name, (_, *history) in lines.items():
            yield f"{2 * _INDENT}c->{name}_newest = 0;"
            if history:
                loop = f"for (unsigned age = 1; age <= {len(history)}; age++)"
                store = starts[history[0]]
                yield _line(f"{loop} PAST({name}, age) = {self._stored(store)};", store, 2)

    def _block(self, statements: Iterable[Statement], depth: int) -> Iterator[str]:
        for s in statements:
            if isinstance(s, Store):
                self._written.add(s.word)
                yield _line(f"{self._name(s.word)} = {self._stored(s)};", s, depth)
            elif isinstance(s, Publish):
                value = f"{self._limited(s.value, Limit.SATURATE)}, {self._program.status[s.name]}"
                yield _line(f"state->{s.name} = status({value});", s, depth)
            else:
                yield _line(f"if ({self._condition(s)}) {{", s, depth)
                yield from self._block(s.then, depth + 1)
                if s.otherwise:
                    yield indent("} else {", depth * _INDENT)
                    yield from self._block(s.otherwise, depth + 1)
                yield indent("}", depth * _INDENT)

    def _condition(self, branch: Branch) -> str:
        word = _alone(branch.value)
        if isinstance(word, Word):
            return self._flags.get(word) or f"{self._operand(word)} < 0"
        return f"{self._sum(branch.value)} < 0"

    def _stored(self, store: Store) -> str:
        if isinstance(value := store.value, Ratio):
            word = f"ratio({self._sum(value.numerator)}, {self._operand(value.denominator)})"
        else:
            word = self._limited(value, store.limit)
        return f"shortened({word}, {store.word.dropped})" if store.word.dropped else word

    def _limited(self, value: Sum | Shifted, limit: Limit) -> str:
        if isinstance(value, Shifted):
            word = f"zoomed({self._sum(value.value)}, {self._shift(value)})"
        elif (alone := _alone(value)) is not None:
            word = self._operand(alone)
        else:
            return f"{_LIMITS[limit]}({self._sum(value)})"
        return f"rectified({word})" if limit is Limit.RECTIFY else word

    def _shift(self, shifted: Shifted) -> int:
        """A longer shift to the left would saturate all the same."""
        return min(shifted.bits, self._format.word_bits - 1)

    def _sum(self, value: Sum) -> str:
        """The first operand is a `Sum`, so C adds every term at that width."""
        one = self._format.coefficient(1)
        terms = Counter(simple for term in value.terms for simple in term.split(one))
        start = value.start
        text = f"(Sum)shift_down({self._sum(start.value)}, {start.bits})" if start else ""
        for term, count in terms.items():
            size, negative = self._size(term), term.negative
            if term.factor is None and term.sign_of is None:
                if size.startswith("-"):
                    size, negative = size[1:], not negative
                if count > 1 or not text:
                    size = f"(Sum){size}"
            sign = (" - " if negative else " + ") if text else "-" * negative
            text += sign + (f"{count} * {size}" if count > 1 else size)
        return text or "0"

    def _size(self, term: Term) -> str:
        word = self._operand(term.word)
        if isinstance(term.factor, int):
            return f"scale({term.factor}, {word})"
        if term.factor:
            return f"mul({self._operand(term.factor)}, {word})"
        if term.sign_of is term.word:
            return f"magnitude({word})"
        return f"signed_by({self._operand(term.sign_of)}, {word})" if term.sign_of else word

    def _operand(self, word: Word | int) -> str:
        if isinstance(word, int):
            return str(word)
        self._read.add(word)
        return self._name(word)

    def _name(self, word: Word) -> str:
        return self._names.get(word) or _identifier(word.name)


def _alone(value: Sum) -> Word | int | None:
    """The word or the constant, if that is all there is to `value`."""
    if value.start or len(value.terms) > 1:
        return None
    if not value.terms:
        return 0
    (term,) = value.terms
    return term.word if term == Term(term.word) else None


def _identifier(name: str) -> str:
    return name + "_" * (name in _RESERVED)


def _line(code: str, statement: Statement, depth: int) -> str:
    """Long statements break before a term, and the source line comes last."""
    glued = re.sub(r" (?![+-] |/\*)", "\0", f"{code} /* {statement.origin} */")
    first, later = depth * _INDENT, (depth + 1) * _INDENT
    wrapper = TextWrapper(_COLUMNS, first, later, break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(glued).replace("\0", " ")
