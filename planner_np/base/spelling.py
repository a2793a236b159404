"""Tell a misspelling from another word. A wrong hint is worse than none, since users follow it."""

from __future__ import annotations

import re
from collections.abc import Iterable

SHORTEST = 4  # letters; among shorter words, one letter makes another word


def near_spellings(word: str, known: Iterable[str]) -> list[str]:
    """The known words that differ in case and separators alone, or else by one slip as well."""
    typed, letters = _letters(word), {each: _letters(each) for each in known}
    same = [each for each in letters if letters[each] == typed]
    return same or [each for each in letters if _is_slip(typed, letters[each])]


def _letters(word: str) -> str:
    return re.sub(r"[-_\s]", "", word.casefold())


def _is_slip(typed: str, meant: str) -> bool:
    """A letter added, dropped or changed, or two swapped. Another number is another thing."""
    if max(len(typed), len(meant)) < SHORTEST:
        return False
    while typed and typed[0] == meant[:1]:
        typed, meant = typed[1:], meant[1:]
    while typed and typed[-1] == meant[-1:]:
        typed, meant = typed[:-1], meant[:-1]
    is_swap = len(typed) == 2 and typed == meant[::-1]
    is_one = max(len(typed), len(meant)) == 1
    return (is_swap or is_one) and not any(map(str.isdigit, typed + meant))
