"""Telling a column of notes, which is ignored, from a slip in the name of a real one."""

import difflib
import re
from collections.abc import Iterable, Sequence

from jade.tables.names import fold_word
from jade.tables.numbers import NOT_GIVEN

_NOTE_TITLE = re.compile(r"(DATA)?(NOTE|COMMENT|REMARK|SOURCE|REFERENCE|DESCRIPTION)S?[0-9]*")
# A number, a number with a slip in it, a formula or a spreadsheet's error.
_MEANT_AS_NUMBER = re.compile(r"[-+−$.,(]*[0-9]|[#=]")
# OM_CSOT is 0.83 like OM_COST, while Notes is 0.67 like NODE.
_LEAST_LIKENESS = 0.7


def has_note_title(header: str) -> bool:
    return bool(_NOTE_TITLE.fullmatch(fold_word(header)))


def holds_notes(header: str, cells: Sequence[str]) -> bool:
    """For files whose data name the columns. A column of numbers is taken as data, whatever its title."""
    given = [cell for cell in cells if cell.upper() not in NOT_GIVEN]
    numbers = sum(bool(_MEANT_AS_NUMBER.match(cell)) for cell in given)
    if has_note_title(header):
        return not given or numbers < len(cells) or any(re.search("[A-DF-Za-df-z/]|[0-9]-", cell) for cell in given)
    return bool(given) and not numbers


def misspelt(header: str, absent: Iterable[str]) -> str | None:
    """The absent column that `header` looks like, if any."""
    word, by_word = fold_word(header), {fold_word(name): name for name in absent}
    close = difflib.get_close_matches(word, by_word, n=1, cutoff=_LEAST_LIKENESS)
    # As with a unit after the name: OM_COST ($/MWh).
    close += [name for name in by_word if re.match(re.escape(name) + r"[^A-Z]", word)]
    return by_word[close[0]] if close and not has_note_title(header) else None
