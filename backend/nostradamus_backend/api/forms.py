"""Multipart forms whose fields are the engine's options, so that these are defined and checked once."""

from collections.abc import AsyncGenerator, Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO

from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import UploadFile

from nostradamus import InputError
from nostradamus.options import no_such_option
from nostradamus_backend.api.middleware import upload_too_large
from nostradamus_backend.db.tables import UploadKind
from nostradamus_backend.problems import Problem
from nostradamus_backend.settings import MB

FUTURE_FILE = "A table with the known covariates' values over the horizon."


@dataclass(frozen=True)
class File:
    name: str
    spool: BinaryIO  # on disk if it is large, until the request ends

    def read(self) -> bytes:
        return self.spool.read()


@dataclass(frozen=True)
class Filled:
    files: dict[str, File]
    fields: dict[str, Any]  # text, or a list where the field was repeated

    def uploads(self) -> dict[UploadKind, bytes]:
        """The contents of ``file`` and ``future``, as far as they were sent."""
        kinds = {"file": UploadKind.ROWS, "future": UploadKind.FUTURE}
        return {kind: self.files[name].read() for name, kind in kinds.items() if name in self.files}

    def given(self, options: type[BaseModel]) -> dict[str, Any]:
        return {name: value for name, value in self.fields.items() if name in options.model_fields}


class UploadForm:
    """Files, and some models' fields. An empty field is absent; [] is an empty list."""

    def __init__(self, files: Mapping[str, str], *options: type[BaseModel], needs_file: bool = True) -> None:
        self._files = files
        self._required = ["file"] * needs_file
        self._fields: dict[str, Any] = {}
        for model in options:
            self._fields |= model.model_json_schema()["properties"]

    @property
    def openapi(self) -> dict[str, Any]:
        files = {
            name: {"type": "string", "contentMediaType": "application/octet-stream", "description": description}
            for name, description in self._files.items()
        }
        fields = {name: _never_null(schema) for name, schema in self._fields.items()}
        schema = {
            "type": "object",
            "required": self._required,
            "properties": files | fields,
            "additionalProperties": False,
        }
        return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}

    async def __call__(self, request: Request) -> AsyncGenerator[Filled, None]:
        settings, files, fields = request.app.state.service.settings, {}, dict[str, Any]()
        async with request.form(max_files=len(self._files), max_fields=50_000) as form:
            if self._required and not isinstance(form.get("file"), UploadFile):
                raise InputError("Send the data as a multipart file named 'file'. With curl: -F file=@sales.csv")
            for name in form:
                if name not in self._files and name not in self._fields:
                    raise InputError(no_such_option(name, [*self._files, *self._fields]))
                if not (values := [value for value in form.getlist(name) if value != ""]):
                    continue
                if any(isinstance(value, UploadFile) != (name in self._files) for value in values):
                    raise InputError(f"The field {name} must be {'a file' if name in self._files else 'text'}.")
                if isinstance(upload := values[-1], UploadFile):
                    if (upload.size or 0) > settings.max_upload_mb * MB:
                        raise Problem(413, upload_too_large(settings))
                    files[name] = File(upload.filename or "", upload.file)
                elif values == ["[]"]:
                    fields[name] = []
                else:
                    fields[name] = values if len(values) > 1 else values[0]
            yield Filled(files, fields)


def _never_null(schema: dict[str, Any]) -> dict[str, Any]:
    """A form cannot say null."""
    kept = {key: value for key, value in schema.items() if key != "anyOf" and value is not None}
    return kept | schema.get("anyOf", [{}])[0]
