"""The stored form of datasets and results: a zip of one JSON document and Parquet tables."""

import io
import json
import os
import zipfile
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from nostradamus.errors import InputError

FORMAT = 1
# Limits for an archive from elsewhere.
MOST_BYTES = 8 << 30  # of the file, and of all its tables in memory
MOST_DOCUMENT_BYTES = 64 << 20
MOST_MEMBERS = 64


def pack(
    document: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], inner: Mapping[str, bytes] | None = None
) -> bytes:
    """``inner`` holds other archives, by name."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("document.json", json.dumps({"format": FORMAT, **document}))
        for name, table in tables.items():
            archive.writestr(f"{name}.parquet", table.to_parquet(index=False, compression="zstd"))
        for name, content in (inner or {}).items():
            archive.writestr(f"{name}.zip", content)
    return buffer.getvalue()


def unpack(stored: bytes) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    with zipfile.ZipFile(io.BytesIO(stored)) as archive:
        document = json.loads(archive.read("document.json"))
        if document.pop("format") > FORMAT:
            raise InputError("This was stored by a newer Nostradamus. Upgrade to open it.")
        names = [name for name in archive.namelist() if name.endswith(".parquet")]
        return document, {
            name.removesuffix(".parquet"): pd.read_parquet(io.BytesIO(archive.read(name))) for name in names
        }


def inner(stored: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(stored)) as archive:
        return archive.read(f"{name}.zip")


def read(source: str | PathLike[str] | bytes | BinaryIO) -> bytes:
    """The content of a file, which is refused unread if it is over the limit."""
    if isinstance(source, bytes):
        return source
    if isinstance(source, str | PathLike):
        _within(os.stat(source).st_size, MOST_BYTES)
        return Path(source).read_bytes()
    if not hasattr(source, "read"):
        raise InputError(
            f"A saved result is opened from a path, bytes or a binary file, not a {type(source).__name__}."
        )
    return source.read()


def check_size(stored: bytes, *, nested: bool = False) -> int:
    """Refuse an archive that would take too much memory, before it does. Returns about the bytes that it will take."""
    with zipfile.ZipFile(io.BytesIO(stored)) as archive:
        members, total = archive.infolist(), 0
        # Ours are not compressed by the zip, so anything that swells much was made to.
        packed = sum(member.file_size for member in members if member.filename != "document.json")
        _within(packed, min(MOST_BYTES, 20 * len(stored) + (1 << 20)))
        _within(archive.getinfo("document.json").file_size, MOST_DOCUMENT_BYTES)
        _within(len(members), MOST_MEMBERS)
        for member in members:
            with archive.open(member) as source:
                content = source.read(member.file_size + 1)  # in bounded steps, whatever the stream holds
            if member.filename.endswith(".parquet"):
                total += _table_bytes(content, MOST_BYTES - total)
            elif member.filename.endswith(".zip") and not nested:
                total += check_size(content, nested=True)
            _within(total, MOST_BYTES)
    return total


def _within(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"The archive is too large: it unpacks to over {MOST_BYTES >> 30} GB, or to far more than its own size. "
            "If it is genuine, forecast fewer series at a time."
        )


def _table_bytes(content: bytes, limit: int) -> int:
    footer = pq.read_metadata(io.BytesIO(content))
    groups = [footer.row_group(number) for number in range(footer.num_row_groups)]
    chunks = [group.column(place) for group in groups for place in range(group.num_columns)]
    rows = max(footer.num_rows, sum(group.num_rows for group in groups))
    size = 8 * max(rows * max(footer.num_columns, 1), sum(chunk.num_values for chunk in chunks))
    _within(size + sum(chunk.total_uncompressed_size for chunk in chunks), limit)
    columns = [footer.schema.column(place) for place in range(footer.num_columns)]
    if any(column.max_repetition_level or column.physical_type == "FIXED_LEN_BYTE_ARRAY" for column in columns):
        raise ValueError("a table has a kind of column that is never stored")
    # One long text, repeated in every row, is small in the file and vast in memory.
    texts = [column.path for column in columns if column.physical_type == "BYTE_ARRAY"]
    for column in pq.ParquetFile(io.BytesIO(content), read_dictionary=texts).read(texts).columns:
        for part in column.chunks if pa.types.is_dictionary(column.type) else ():
            size += pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0
    return int(size)
