"""The REST routes, drawn from the OpenAPI document with no script from another host."""

import json
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Request, Response

from nostradamus_frontend.rendering import page

router = APIRouter()

Schema = dict[str, Any]
_TYPES = {"string": "text", "integer": "whole number", "boolean": "true or false"}


@dataclass(frozen=True)
class Field:
    name: str
    type: str
    required: bool
    description: str


@dataclass(frozen=True)
class Operation:
    method: str
    path: str
    summary: str
    description: str
    tables: dict[str, list[Field]]
    responses: dict[str, str]


@router.get("/docs")
def docs_page(request: Request) -> Response:
    document = request.app.openapi()
    groups: dict[str, list[Operation]] = {}
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            drawn = _operation(method.upper(), path, operation, document["components"]["schemas"])
            groups.setdefault(operation.get("tags", ["Other"])[0], []).append(drawn)
    return page(request, "docs.html", about=document["info"], groups=groups, server=str(request.base_url).rstrip("/"))


def _operation(method: str, path: str, operation: Schema, schemas: dict[str, Schema]) -> Operation:
    tables = {
        "Parameters": [
            _field(f"{each['name']} ({each['in']})", each["schema"] | each, each.get("required", False), schemas)
            for each in operation.get("parameters", ())
            if each["in"] != "path"
        ]
    }
    for kind, body in operation.get("requestBody", {}).get("content", {}).items():
        tables[f"Send, as {kind}"] = _fields(body["schema"], schemas, sent=True)
    for status, response in operation["responses"].items():
        if status.startswith("2") and (body := response.get("content", {}).get("application/json")):
            tables[f"Fields of the {status} answer"] = _fields(body.get("schema", {}), schemas, sent=False)
    return Operation(
        method,
        path,
        operation["summary"].capitalize() if " " in operation["summary"] else "",
        operation.get("description", ""),
        {title: fields for title, fields in tables.items() if fields},
        {status: response["description"].rstrip(".") for status, response in sorted(operation["responses"].items())},
    )


def _resolved(schema: Schema, schemas: dict[str, Schema]) -> Schema:
    return schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _fields(schema: Schema, schemas: dict[str, Schema], *, sent: bool) -> list[Field]:
    schema = _resolved(schema, schemas)
    required = schema.get("required", ()) if sent else ()
    return [_field(name, each, name in required, schemas) for name, each in schema.get("properties", {}).items()]


def _field(name: str, schema: Schema, required: bool, schemas: dict[str, Schema]) -> Field:
    default = "" if schema.get("default") is None else f" Default: `{json.dumps(schema['default'])}`."
    return Field(name, _type(schema, schemas), required, schema.get("description", "") + default)


def _type(schema: Schema, schemas: dict[str, Schema]) -> str:
    schema = _resolved(schema, schemas)
    if "anyOf" in schema:
        return " or ".join(_type(each, schemas) for each in schema["anyOf"] if each.get("type") != "null")
    if "enum" in schema:
        return " ".join(f"`{value}`" for value in schema["enum"])
    if "properties" in schema:
        return f"object ({', '.join(schema['properties'])})"
    if schema.get("type") == "array":
        return f"list of {_type(schema.get('items', {}), schemas)}"
    if "contentMediaType" in schema:
        return "file"
    kind: str = "time" if schema.get("format") == "date-time" else schema.get("type", "any")
    return _TYPES.get(kind, kind)
