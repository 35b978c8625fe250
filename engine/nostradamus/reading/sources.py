"""From whatever the user gave to sheets or tables."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from nostradamus.errors import InputError
from nostradamus.reading.context import Context
from nostradamus.reading.delimited import read_delimited
from nostradamus.reading.frames import from_frame
from nostradamus.reading.table import Origin, Sheet, Table

Parts = dict[str, Callable[[Context], Sheet | Table]]


def open_source(source: Any, context: Context) -> Parts:
    if isinstance(source, pd.DataFrame | pd.Series):
        return {"": lambda context: from_frame(source, context.limits)}
    content = _content(source)
    context.limits.check("unpacked_bytes", len(content))
    encoding = context.options.encoding or "utf-8"
    try:
        text = content.decode(encoding).removeprefix("\ufeff").encode()
    except (UnicodeError, LookupError):
        raise InputError(f"The file is not text in {encoding}. Save it as CSV, or give its encoding.") from None
    return {"": lambda context: read_delimited(text, Origin(encoding), context.limits)}


def _content(source: Any) -> bytes:
    if isinstance(source, str | os.PathLike):
        return Path(source).expanduser().read_bytes()
    content = source.read() if hasattr(source, "read") else source
    return content.encode() if isinstance(content, str) else bytes(content)
