"""The words in dates. Month and weekday names come from Babel's locale data."""

from functools import cache

from nostradamus.reading.common.words import fold

# Where two languages disagree about a word, the earlier one wins.
_LANGUAGES = "pt en es fr de de_AT it nl ru uk pl cs sk sv da nb fi tr el ro hu id ca bg ar he"

MARKERS = {
    word: unit
    for unit, words in {
        "quarter": "q qtr quarter t tri trim trimestre quartal k kv kwartaal kvartal кв квартал 季度 四半期 분기",
        "half": "h half sem semester semestre halbjahr hj",
        "week": "w ww wk week cw kw woche semana semaine settimana se неделя 周 週 주",
        "half or week": "s",
        "month": "m month 月 月分 月度 월",
    }.items()
    for word in fold(words).split()
}
ROMAN = {
    numeral: number
    for number, numeral in enumerate(["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"], 1)
}
# Ordinal endings, small words, footnote flags and the like.
FILLERS = frozenset(
    fold(
        "st nd rd th er e eme o a de del do of the at as um fy cy yr y year ano jahr г года год р roku r 年 日 년 일 第"
        " 年第 年度 度 号 p f est prov ending ended end starting beginning commencing c feira du vom ab dal van"
    ).split()
)


def month_of(word: str) -> int | None:
    return _names("en")[0].get(word) or _names(_LANGUAGES)[0].get(word) if len(word) > 2 else None


def weekday_of(word: str) -> int | None:
    """Monday is 0."""
    english = _names("en")[1]
    return english[word] if word in english else _names(_LANGUAGES)[1].get(word.removesuffix("-feira"))


@cache
def _names(languages: str) -> tuple[dict[str, int], dict[str, int]]:
    from babel import Locale

    months: dict[str, int] = {"sept": 9, "mrz": 3, "maerz": 3, "setiembre": 9}
    weekdays = {"tues": 1, "thur": 3, "thurs": 3} | {
        sign: day % 6 for day, sign in enumerate("月火水木金土월화수목금토")
    }
    starts: dict[str, set[int]] = {}
    for language in languages.split():
        locale = Locale.parse(language)
        for use in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for number, name in locale.months[use][width].items():
                    word = fold(name).rstrip(".").removeprefix("de ").removeprefix("d’")
                    months.setdefault(word, number)
                    starts.setdefault(word[:3], set()).add(number)
                for number, name in locale.days[use][width].items():
                    weekdays.setdefault(fold(name).rstrip(".").split("-")[0], number)
    # People shorten a name to three letters even where their language's standard does not.
    return {start: min(numbers) for start, numbers in starts.items() if len(numbers) == 1} | months, weekdays
