"""What every step of reading shares, and the wording of its notes."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from nostradamus.notes import Note
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.options import ReadOptions


class Notes(list[Note]):
    def guess(self, text: str, option: str | None = None) -> None:
        self.append(Note(text=text, kind="guess", option=option))

    def repair(self, text: str, option: str | None = None) -> None:
        self.append(Note(text=text, kind="repair", option=option))

    def warn(self, text: str, option: str | None = None) -> None:
        self.append(Note(text=text, kind="warning", option=option))


@dataclass(frozen=True)
class ReadContext:
    options: ReadOptions
    limits: Limits
    notes: Notes = field(default_factory=Notes)
    period: str = ""  # the step of the rows, such as "month", where an earlier file has shown it


def quote(text: object) -> str:
    """A cell or a name, short and on one line."""
    line = " ".join(str(text)[:400].split())
    return f"'{line if len(line) <= 60 else line[:57] + '...'}'"


def listing(items: Iterable[str], most: int = 6, total: int | None = None) -> str:
    """Such as "a, b and c", or "a, b and 9 more"."""
    parts = list(items)
    hidden = (len(parts) if total is None else total) - len(parts[:most])
    parts = parts[:most] + ([f"{hidden:,} more"] if hidden > 0 else [])
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def quoted(names: Iterable[object], most: int = 6) -> str:
    return listing(map(quote, names), most)


def count(number: int, noun: str, verb: str = "") -> str:
    """Such as "1 row was" or "2 rows were", given the verb's plural."""
    if number != 1:
        return f"{number:,} {noun}{'' if noun.endswith('s') else 's'} {verb}".strip()
    singular = {"": "", "were": "was", "are": "is", "have": "has"}.get(verb, f"{verb}s")
    return f"1 {noun} {singular}".strip()
