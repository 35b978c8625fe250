"""Users' text, made fit to store."""

import re

# Control characters, of which Postgres refuses NUL; halves of surrogate pairs; and direction overrides.
_UNFIT = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]+")


def one_line(text: str, limit: int = 200) -> str:
    return _UNFIT.sub(" ", text).strip()[:limit]
