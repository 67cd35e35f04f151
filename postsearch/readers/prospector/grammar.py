"""Prospector's two notations for modifications: lists such as `Oxidation@3|5`, and inline, as `PEM(Oxidation)K`."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from itertools import chain, product
from typing import NamedTuple

from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED
from postsearch.core import limits
from postsearch.core.errors import quote
from postsearch.readers.numbers import parse_number

_NAMED_SITES = {"n-term": N_TERM, "c-term": C_TERM, "neutral loss": UNPLACED}
_SLIP = re.compile(r"(.*)=\s*(-?\d{1,9}(?:[.,]\d{1,9})?)", re.DOTALL)
_TOKEN = re.compile(r"[()&|]|[^()&|]+")
_BARE_PEPTIDE = re.compile("[A-Z]+")
_RESIDUES = re.compile(r"(?:[A-Z]++(?:\(_*\))*)+")
_MOST_SITES = 10 * limits.MAX_MODIFICATION_ALTERNATIVES  # in all the alternatives of a cell


class NotationError(ValueError):
    """Text that is not in the notation; the reader adds the file and the line."""


class Mod(NamedTuple):
    position: int
    name: str


Placement = tuple[Mod, ...]


class Clause(NamedTuple):
    """What stands between semicolons. Exactly one of its placements is true."""

    placements: tuple[Placement, ...]
    slip: float  # NaN where none is given


_Options = list[tuple[int, ...]]


@lru_cache(maxsize=4096)
def parse_list(text: str) -> tuple[Clause, ...]:
    """A cell of `Mods`, `Variable Mods`, `Constant Mods` or `Protein Mods`."""
    clauses = []
    budget = _Budget()
    for clause in filter(str.strip, text.split(";")):
        scored = _SLIP.fullmatch(clause.strip())
        rivals = (scored[1] if scored else clause).split("||")
        placements = tuple(chain.from_iterable(_rival(rival, budget) for rival in rivals))
        clauses.append(Clause(placements, parse_number(scored[2]) if scored else math.nan))
    return tuple(clauses)


def parse_inline(text: str, sequence: str = "") -> tuple[str, Placement]:
    """`Acetyl-M(Oxidation)PEK-Amidated+Unplaced`. A known sequence settles which part is the peptide."""
    if _BARE_PEPTIDE.fullmatch(text) and sequence in ("", text):
        return text, ()
    outline = mask_brackets(text)
    start, end = _peptide_span(outline, sequence)
    letters = ""
    mods = [Mod(N_TERM, text[: start - 1])] if start else []
    for piece in re.finditer(r"\(_*\)|[^(]+", outline[start:end]):
        if piece[0][0] != "(":
            letters += piece[0].upper()
        else:
            mods.append(Mod(len(letters), text[start + piece.start() + 1 : start + piece.end() - 1]))
    loss = outline.find("+", end) if "+" in outline[end:] else len(text)
    if loss > end:
        mods.append(Mod(C_TERM, text[end + 1 : loss]))
    if loss < len(text):
        mods.append(Mod(UNPLACED, text[loss + 1 :]))
    if not all(mod.name.strip() for mod in mods):
        raise NotationError(f"the peptide {quote(text)} has a modification without a name")
    return letters, tuple(Mod(position, name.strip()) for position, name in mods)


def mask_brackets(text: str) -> str:
    """The text with `_` for all that stands inside its outermost brackets."""
    if "(" not in text and ")" not in text:
        return text
    pieces, depth = [], 0
    for piece in re.findall(r"[()]|[^()]+", text):
        depth -= piece == ")"
        pieces.append(piece if depth == 0 else "_" * len(piece))
        if depth < 0:
            break
        depth += piece == "("
        _check_depth(depth)
    if depth:
        raise NotationError(f"the brackets of {quote(text)} do not pair up")
    return "".join(pieces)


def _check_depth(depth: int) -> None:
    if depth > limits.MAX_MODIFICATION_NESTING:
        raise NotationError(f"modifications are nested deeper than the limit of {limits.MAX_MODIFICATION_NESTING}")


def _peptide_span(outline: str, sequence: str) -> tuple[int, int]:
    """Names hold hyphens and capitals too (`XL:A-Alkene-PEK`), so the peptide is the longest run of residues."""
    ranked = []
    for part in re.finditer(r"[^+-]+", outline):
        letters = re.sub(r"[(_)]", "", part[0])
        follows_name = part.start() == 0 or outline[part.start() - 1] == "-"
        if follows_name and letters.isascii() and _RESIDUES.fullmatch(part[0].upper()):
            ranked.append((letters.upper() == sequence, letters.isupper(), len(letters), part.span()))
    if not ranked:
        raise NotationError(f"{quote(outline)} is not a peptide")
    agrees, _, _, span = max(ranked)
    if sequence and not agrees:
        raise NotationError(f"the modified peptide does not have the residues of {quote(sequence)}")
    return span


class _Budget:
    """Refuses a cell before its alternatives are written out."""

    def __init__(self) -> None:
        self.alternatives, self.sites = limits.MAX_MODIFICATION_ALTERNATIVES, _MOST_SITES

    def check(self, alternatives: int, width: int) -> None:
        if alternatives > self.alternatives or alternatives * width > self.sites:
            most = limits.MAX_MODIFICATION_ALTERNATIVES
            raise NotationError(f"the modifications have more alternatives than the limit of {most:,}")

    def spend(self, alternatives: int, width: int) -> None:
        self.check(alternatives, width)
        self.alternatives -= alternatives
        self.sites -= alternatives * width


def _rival(text: str, budget: _Budget) -> list[Placement]:
    head, _, tail = text.rpartition("@")
    names = [name.strip() for name in head.split("&")]
    if not all(names) or "@" in head:
        raise NotationError(f"{quote(text)} is not a modification in the form name@site")
    options = _SiteParser(tail, budget).parse()
    widths = {len(option) for option in options}
    if len(names) == 1 and len(widths) == 1:  # `Phospho@3&5|3&7`
        names *= max(widths)
    if widths != {len(names)}:
        raise NotationError(f"the names and sites of {quote(text)} do not pair up")
    budget.spend(len(options), len(names))
    return [tuple(map(Mod, option, names)) for option in options]


class _SiteParser:
    """With brackets `|` binds tighter than `&`, as in `(1&(3&5)|(4&5))`. In the older flat form it is the reverse."""

    def __init__(self, text: str, budget: _Budget) -> None:
        self.text, self.budget = text, budget
        self.tokens = [token.strip() for token in _TOKEN.findall(text) if token.strip()][::-1]
        self.operators = "&|" if "(" in text else "|&"

    def parse(self) -> _Options:
        options = self._expression(0, self.operators)
        if self.tokens:
            raise self._fault()
        return options

    def _expression(self, depth: int, operators: str) -> _Options:
        if not operators:
            return self._operand(depth)
        is_choice = operators[0] == "|"
        count_with: Callable[[int, int], int] = int.__add__ if is_choice else int.__mul__
        operands = [self._expression(depth, operators[1:])]
        count, width = len(operands[0]), max(map(len, operands[0]))
        while self._take(operators[0]):
            operands.append(self._expression(depth, operators[1:]))
            count, added = count_with(count, len(operands[-1])), max(map(len, operands[-1]))
            width = max(width, added) if is_choice else width + added
            self.budget.check(count, width)
        if is_choice:
            return list(chain.from_iterable(operands))
        return [tuple(chain.from_iterable(sites)) for sites in product(*operands)]

    def _operand(self, depth: int) -> _Options:
        if self._take("("):
            _check_depth(depth + 1)
            options = self._expression(depth + 1, self.operators)
            if not self._take(")"):
                raise self._fault()
            return options
        site = self.tokens.pop().lower() if self.tokens else ""
        if site in _NAMED_SITES:
            return [(_NAMED_SITES[site],)]
        if not re.fullmatch(r"[1-9][0-9]{0,8}", site):
            raise self._fault()
        return [(int(site),)]

    def _take(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def _fault(self) -> NotationError:
        return NotationError(f"{quote(self.text)} is not a list of modification sites")
