"""Numbers as a person would write them."""

import math
from collections.abc import Iterable, Sequence

MISSING = "–"
_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_SMALLEST, _LARGEST = 1e-5, 1e15  # beyond these, only an exponent is readable


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def places(scale: float | None, digits: int = 3) -> int:
    """The decimal places that show ``digits`` significant digits of ``scale``; negative for tens and beyond."""
    scale = finite(scale)
    return digits - 1 - math.floor(math.log10(abs(float(f"{scale:.{digits - 1}e}")))) if scale else 0


def common_places(values: Iterable[float | None]) -> int:
    """One number of decimals for a column, so that its digits line up."""
    known = [value for value in map(finite, values) if value]
    if all(value.is_integer() for value in known):
        return 0
    sizes = sorted(map(abs, known))
    # Round to tens and beyond only where the smallest value can bear it.
    most = max(places(sizes[len(sizes) // 2]), min(places(sizes[0]), 0))
    return next((fewer for fewer in range(most) if all(round(size, fewer) == size for size in sizes)), most)


def fixed(value: float | None, decimals: int) -> str:
    value = finite(value)
    if value is None:
        return MISSING
    if value and (abs(value) >= _LARGEST or (decimals > 7 and abs(value) < _SMALLEST)):
        return f"{value:.3g}".replace("-", "−")
    # Adding zero turns the -0.0 that rounding leaves into 0.0.
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def number(value: float | None, digits: int = 3) -> str:
    """A figure for a sentence: 0.0312, 42.5, 12,300, 4.56 million."""
    value = finite(value)
    if value is None:
        return MISSING
    value = float(f"{value:.{digits - 1}e}")
    for size, word in _LARGE:
        if size <= abs(value) < _LARGEST:
            return f"{number(value / size, digits)} {word}"
    text = fixed(value, places(value, digits))
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def percent(value: float | None) -> str:
    """A percentage, given from 0 to 100: 3.1%, 28%."""
    value = finite(value)
    if value is None:
        return MISSING
    if 0 < value < 0.01:
        return "under 0.01%"
    return f"{fixed(value, 0) if abs(value) >= 9.95 else number(round(value, 2), 2)}%"


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"= {number(value, 2)}"


def duration(seconds: float | None) -> str:
    seconds = finite(seconds)
    if seconds is None:
        return MISSING
    if seconds < 0.1:
        return "< 0.1 s"
    if seconds < 99.5:
        return f"{number(round(seconds, 1), 2)} s"
    return f"{number(seconds / 60, 2)} min" if seconds < 5970 else f"{number(seconds / 3600, 2)} h"


def count(amount: int, noun: str) -> str:
    """1 month, 12 months, 3 series, 4 steps of 15 minutes."""
    if noun[:1].isdigit() and noun.endswith("s"):
        return f"{count(amount, 'step')} of {noun}"
    return f"{amount:,} {noun}{'' if amount == 1 or noun.endswith('s') else 's'}"


def listing(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capitalised(text: str) -> str:
    """Unlike ``str.capitalize``, this leaves ARIMA as it is."""
    return text[:1].upper() + text[1:]
