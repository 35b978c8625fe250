"""From whatever the user gave to the sheets or tables in it. A file is known by its content, not its name."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nostradamus.errors import InputError
from nostradamus.reading.common.context import ReadContext, quote
from nostradamus.reading.common.frames import from_frame
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.common.table import EMPTY, Origin, Parts, Sheet, Table
from nostradamus.reading.files.delimited import read_delimited
from nostradamus.reading.files.encoding import to_utf8
from nostradamus.reading.files.html_tables import read_html
from nostradamus.reading.files.records import from_json, parse_json
from nostradamus.reading.files.workbooks import open_workbook

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_STREAMS |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}
_WORKBOOK_MEMBERS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")
_OTHER_FORMATS = {b"%PDF-": "a PDF", b"\x89PNG": "an image", b"\xff\xd8\xff": "an image", b"Rar!": "a RAR archive"}
_OTHER_FORMATS |= {b"7z\xbc\xaf": "a 7z archive", b"SQLite format": "a database", b"\x80\x04\x95": "a pickle"}
_MOST_MEMBERS = 200
_MOST_LAYERS = 3


def open_source(source: Any, context: ReadContext) -> Parts:
    if isinstance(source, np.ndarray) and source.ndim in (1, 2):
        source = pd.DataFrame(source)
    elif isinstance(source, pa.Table) or (hasattr(source, "to_arrow") and hasattr(source, "columns")):
        source = _to_pandas(source if isinstance(source, pa.Table) else source.to_arrow())
    if isinstance(source, pd.DataFrame | pd.Series):
        return {"": lambda context: from_frame(source, context.limits)}
    if isinstance(source, list | tuple | dict):
        return {"": lambda context: from_json(source, context, Origin())}
    return _Unpacker(context.limits).open(_content(source, context.limits), layers=0)


def _content(source: Any, limits: Limits) -> bytes:
    if isinstance(source, str | os.PathLike):
        name = quote(os.fspath(source))
        try:
            path = Path(source).expanduser()
            limits.check("unpacked_bytes", path.stat().st_size)
            return path.read_bytes()
        except InputError:
            raise
        except FileNotFoundError:
            remote = "Download it first." if "://" in str(source) else "Check its name and folder."
            raise InputError(f"There is no file {name}. {remote}") from None
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{name} cannot be opened: {reason}. Give the path of a file.") from None
    if hasattr(source, "read"):
        try:
            source = source.read()
        except UnicodeError:
            raise InputError("The file was opened in an encoding that is not its own. Open it with 'rb'.") from None
        source = source.encode(errors="replace") if isinstance(source, str) else source
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    raise InputError(f"The type {type(source).__name__} cannot be read. Give a path, bytes, a file or a DataFrame.")


class _Unpacker:
    """Opens archives within one allowance of bytes for all their layers and members."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._spent = 0

    def open(self, content: bytes, layers: int) -> Parts:
        self._limits.check("unpacked_bytes", len(content))
        if layers > _MOST_LAYERS:
            raise InputError("The file holds archives within archives. Unpack it, and send the table itself.")
        for magic, opener in _STREAMS.items():
            if content.startswith(magic):
                with _damage("archive"):
                    return self.open(self._drain(opener(io.BytesIO(content))), layers + 1)
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with _damage("zip file or workbook"):
                return self._open_zip(content, layers)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            return open_workbook(content, [], self._limits)
        for magic, kind in _OTHER_FORMATS.items():
            if content.startswith(magic):
                raise InputError(f"The file is {kind}, not a table. Export the data as CSV or xlsx.")
        return {"": partial(_read_parquet if content.startswith(b"PAR1\x15") else _read_text, content)}

    def _open_zip(self, content: bytes, layers: int) -> Parts:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = [each for each in archive.infolist() if not re.search(r"(^|/)(\.|__MACOSX)|/$", each.filename)]
        self._limits.check("unpacked_bytes", self._spent + sum(each.file_size for each in archive.infolist()))
        if any(each.filename in _WORKBOOK_MEMBERS for each in members):
            return open_workbook(content, (self._drain(archive.open(each)) for each in members), self._limits)
        if len(members) > _MOST_MEMBERS:
            raise InputError(f"The zip is over the limit of {_MOST_MEMBERS} files. Send only the one with the data.")
        parts: Parts = {}
        refusal = InputError(EMPTY)
        for member in members:
            if member.flag_bits & 1:
                raise InputError("The zip is protected by a password. Unpack it, and send the table itself.")
            unpacked = self._drain(archive.open(member))
            try:
                inner = self.open(unpacked, layers + 1)
            except InputError as error:  # such as a PDF beside the data
                refusal = error
            else:
                parts |= {f"{member.filename}/{name}".rstrip("/"): load for name, load in inner.items()}
        if not parts:
            raise refusal
        return parts

    def _drain(self, stream: IO[bytes]) -> bytes:
        pieces = []
        while piece := stream.read(1 << 22):
            self._spent += len(piece)
            self._limits.check("unpacked_bytes", self._spent)
            pieces.append(piece)
        return b"".join(pieces)


@contextmanager
def _damage(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError(f"The {kind} is damaged or cut short. Save or download it again.") from None


def _read_text(content: bytes, context: ReadContext) -> Sheet | Table:
    text, encoding = to_utf8(content, context)
    origin, start = Origin(encoding, context.options.separator), text[:2000].lstrip().lower()
    if start.startswith((b"[", b"{")) and (document := parse_json(text)) is not None:
        return from_json(document, context, origin)
    if re.match(rb"<(!doctype|\?xml|html|table|meta|head|body|div|style)\b", start):
        return read_html(text.decode(), origin, context.limits)
    return read_delimited(text, origin, context.limits)


def _read_parquet(content: bytes, context: ReadContext) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        groups = [about.row_group(each) for each in range(about.num_row_groups)]
        context.limits.check_table(max(about.num_rows, sum(each.num_rows for each in groups)), about.num_columns)
        context.limits.check("unpacked_bytes", sum(each.total_byte_size for each in groups))
        # Text stays as a dictionary: one long value repeated in every row is small only in that form.
        texts = [field.name for field in file.schema_arrow if field.type in (pa.string(), pa.large_string())]
        frame = _to_pandas(parquet.ParquetFile(pa.BufferReader(content), read_dictionary=texts).read(use_threads=False))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, OverflowError):
        raise InputError("The Parquet file is damaged or cut short. Save or download it again.") from None
    return from_frame(frame, context.limits)


def _to_pandas(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(date_as_object=False, use_threads=False)
