"""Multipart forms whose fields are the engine's options, so that these are defined and checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import UploadFile

from nostradamus import InputError


@dataclass(frozen=True)
class File:
    name: str
    content: bytes


@dataclass(frozen=True)
class Filled:
    files: dict[str, File]
    fields: dict[str, Any]  # text, or a list where the field was repeated

    def given(self, options: type[BaseModel]) -> dict[str, Any]:
        return {name: value for name, value in self.fields.items() if name in options.model_fields}


class UploadForm:
    """A required ``file``, any other files, and the fields of some models. An empty field is absent."""

    def __init__(self, files: Mapping[str, str], *options: type[BaseModel]) -> None:
        self._files = files
        self._fields: dict[str, Any] = {}
        for model in options:
            self._fields |= model.model_json_schema()["properties"]

    @property
    def openapi(self) -> dict[str, Any]:
        files = {
            name: {"type": "string", "format": "binary", "description": description}
            for name, description in self._files.items()
        }
        fields = {name: _never_null(schema) for name, schema in self._fields.items()}
        schema = {"type": "object", "required": ["file"], "properties": files | fields, "additionalProperties": False}
        return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}

    async def __call__(self, request: Request) -> Filled:
        files, fields = {}, {}
        async with request.form(max_files=len(self._files), max_fields=50_000) as form:
            if not isinstance(form.get("file"), UploadFile):
                raise InputError("Send the data as a multipart file named 'file'. With curl: -F file=@sales.csv")
            for name in form:
                if name not in self._files and name not in self._fields:
                    known = ", ".join([*self._files, *self._fields])
                    raise InputError(f"There is no field {name!r:.80}. The fields are: {known}.")
                if not (values := [value for value in form.getlist(name) if value != ""]):
                    continue
                if any(isinstance(value, UploadFile) != (name in self._files) for value in values):
                    raise InputError(f"The field {name} must be {'a file' if name in self._files else 'text'}.")
                if isinstance(upload := values[-1], UploadFile):
                    files[name] = File(upload.filename or "", await upload.read())
                else:
                    fields[name] = values if len(values) > 1 else values[0]
        return Filled(files, fields)


def _never_null(schema: dict[str, Any]) -> dict[str, Any]:
    """A form cannot say null."""
    kept = {key: value for key, value in schema.items() if key != "anyOf" and value is not None}
    return kept | schema.get("anyOf", [{}])[0]
