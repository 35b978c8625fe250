"""One cell as a number: its sign, digits, magnitude, unit and footnote flags."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from nostradamus.reading.common.words import fold

_MISSING = re.compile(
    r"[-–—−_.…:*?x/#]+|#?n[./]?[ad]\.?|-?nan|null|none|nil|nat|<na>|\\n|\(?(na|nd|x|d|s|z|w)\)?|\[[a-z]{1,3}\]"
    r"|missing|unknown|undefined|no data|not available|tb[adc]|s/[di]|k\. ?a\.|н/д|m|: ?[a-z]{1,3}|#[a-zа-я/0¡ ]+[!?]?"
    r"|\D{0,3}[$€£] ?-+|-+ ?[$€£%]|nulo|vazio|sem dados|sin datos"
)
_NUMBER = re.compile(r"(\D*?)([.,]?\d(?:[\d.,' ]*\d)?(?:\.(?!\w))?)(?:[eE]([-+]?\d{1,3}))?(\D*(?:[(\[]\d\d?[)\]])?)")
_FOOTNOTE = re.compile(r"[¹²³⁰⁴-⁹⁽⁾ᵃ-ᵛ†‡]+")
_FLAG = re.compile(
    r"(?:[*#^§!~+@]+|[(\[]\w{1,4}\.?[)\]]|(?<= )[bcdefnprsuz]{1,3}|(?<![^\W\d])[perPER]|est\.?|prov\.?)$"
)
_CURRENCY_WORDS = {
    "kr",
    "rs",
    "fr",
    "zł",
    "kč",
    "ft",
    "lei",
    "руб",
    "р",
    "грн",
    "元",
    "円",
    "원",
    "rp",
    "rm",
    "r",
    "s/",
}
_MAGNITUDES = {"k": 1e3, "K": 1e3, "M": 1e6, "MM": 1e6, "B": 1e9, "T": 1e12, "m": 1e6, "b": 1e9}
_MAGNITUDES |= {"mil": 1e3, "mi": 1e6, "bi": 1e9, "mn": 1e6, "bn": 1e9, "Mio": 1e6, "Mrd": 1e9, "Tsd": 1e3}
_MAGNITUDES |= {
    "thousand": 1e3,
    "million": 1e6,
    "billion": 1e9,
    "тыс": 1e3,
    "млн": 1e6,
    "万": 1e4,
    "億": 1e8,
    "亿": 1e8,
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "‑": "-", "△": "-", "▲": "-", "’": "'", "٫": ".", "٬": ","})
# Digits in threes (or India's twos) under any mark but the decimal one, then perhaps decimals.
_VALID = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}})([{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}


class Cell(NamedTuple):
    digits: str
    exponent: str
    negative: bool
    magnitude: str = ""  # as written, such as "K"
    unit: str = ""  # a currency, "%", or whatever else follows the digits
    known_unit: bool = True
    flagged: bool = False

    def marks(self) -> str:
        """The decimal marks under which the digits are well formed."""
        return "".join(mark for mark, pattern in _VALID.items() if pattern.fullmatch(self.digits))

    def value(self, mark: str, *, scaled: bool) -> float:
        plain = re.sub(rf"[^\d{mark}]", "", self.digits).replace(",", ".")
        power = len(str(int(_MAGNITUDES[self.magnitude]))) - 1 if scaled and self.magnitude else 0
        return float(f"{'-' if self.negative else ''}{plain}e{int(self.exponent or 0) + power}")


def is_missing(text: str) -> bool:
    return len(text) < 20 and bool(_MISSING.fullmatch(fold(text)))


def split_number(text: str) -> Cell | None:
    return _split_number(text) if len(text) <= 60 else None


@lru_cache(maxsize=1024)  # several steps look at the same sample of a column
def _split_number(text: str) -> Cell | None:
    flagged = False
    if not text.isascii():
        text, footnotes = _FOOTNOTE.subn("", text) if not text.endswith(("m²", "m³")) else (text[:-1], 0)
        text, flagged = unicodedata.normalize("NFKC", text).translate(_SIGNS), footnotes > 0
    if "(" not in text and (note := re.search(r" \d\)$", text)):  # a footnote, as in "12,5 1)"
        text, flagged = text[: note.start()], True
    found = _NUMBER.fullmatch(text.removeprefix("=").strip("'\" "))
    if not found:
        return None
    before, digits, exponent, after = found.groups("")
    if "(" in before and ")" in after:
        before, after = before.replace("(", "-", 1), after.replace(")", "", 1)
    if after.rstrip().endswith(("-", ",-", ".-")) and after[0] in ".,":  # 120,- is a round price
        after = after.rstrip()[2:]
    if after.strip() and after not in _MAGNITUDES and (flag := _FLAG.search(after)):
        after, flagged = after[: flag.start()], True
    minuses = before.count("-") + after.strip().startswith("-") + (len(after.strip()) > 1 and after.endswith("-"))
    before, after = re.sub(r"[-+ ]", "", before), after.strip(" -")
    if before == "*":
        before, flagged = "", True
    if minuses > 1 or (before and not _is_currency(before) and before != "%"):
        return None
    magnitude = re.match(r"[^\W\d]*", after)[0]  # type: ignore[index]
    if magnitude in _MAGNITUDES and (not (rest := after[len(magnitude) :].strip(". ")) or _is_currency(rest)):
        after = rest
    else:
        magnitude = ""
    known = not after or after in ("%", "‰") or _is_currency(after)
    if not known and not re.fullmatch(r"[^\W\d][\w/°·]{0,9}\.?|° ?[CF]?", after):
        return None
    cell = Cell(digits, exponent, minuses == 1, magnitude, after or before, known, flagged)
    return cell if cell.marks() else None


def _is_currency(text: str) -> bool:
    if len(text) > 4:
        return False
    symbols = [char for char in text if unicodedata.category(char) == "Sc"]
    if len(symbols) == 1:
        return all(char.isupper() or char in symbols for char in text)
    return text.rstrip(".").lower() in _CURRENCY_WORDS or (len(text) == 3 and text.isupper() and text in _iso_codes())


@cache
def _iso_codes() -> frozenset[str]:
    from babel.numbers import list_currencies

    return frozenset(list_currencies())
