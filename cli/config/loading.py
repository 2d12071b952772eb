"""Checks a configuration, and says in one sentence which key is wrong."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from wheezewatch.cli.config.sections import Config, overlay
from wheezewatch.cli.config.text import read_tables
from wheezewatch.cli.errors import CommandError

_FLAGS: dict[tuple[int | str, ...], str] = {
    ("alerts", "preset"): "--age",
    ("alerts", "apnoea_s"): "--apnoea-s",
    ("analysis", "sensitivity"): "--sensitivity",
    ("http", "host"): "--host",
    ("http", "port"): "--port",
    ("nats", "capacity"): "--capacity",
}


def load_config(path: Path | None, options: dict[str, Any] | None = None) -> Config:
    """`options` come from the command line, shaped like the file. They win over it, unless they are None."""
    tables = {} if path is None else read_tables(path)
    given = _given(options or {})
    try:
        return Config.model_validate(overlay(tables, given))
    except ValidationError as error:
        fault = error.errors()[0]
        if flag := _flag_at(fault["loc"], given):
            raise CommandError(_explain(fault | {"loc": (flag,)})) from None
        raise CommandError(("" if path is None else f"{path}: ") + _explain(fault)) from None


def _flag_at(place: tuple[int | str, ...], given: dict[str, Any]) -> str | None:
    """The option that set the key at `place`, if one did."""
    if place[:1] == ("notify",) and "notify" in given:
        return "--notify"
    flag = _FLAGS.get(place)
    return flag if flag and place[1] in given.get(str(place[0]), {}) else None


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _given(value) if isinstance(value, dict) else value
        for key, value in options.items()
        if value is not None
    }


def _explain(fault: ErrorDetails) -> str:
    names = [part for part in fault["loc"] if isinstance(part, str) and part != "[key]"]
    key = ".".join(name if name.isprintable() else repr(name) for name in names)
    match fault["type"]:
        case "extra_forbidden" | "unexpected_keyword_argument":
            return f"{key} is not a setting{_suggestion(names[-1])}"
        case "missing":
            return f"{key} is missing"
        case "value_error":
            return (key and f"{key}: ") + fault["msg"].removeprefix("Value error, ")
        case "model_type" | "dataclass_type" | "dict_type":
            return f"{key} must be a table, which begins with the line [{key}]"
        case "path_not_file":
            return f"{key} is {fault['input']}, which is not a file"
    return f"{key} is {fault['input']!r:.80}; it {fault['msg'].removeprefix('Input ')}"


def _suggestion(name: str) -> str:
    known = list(_keys(Config, "the top of the file"))
    if places := sorted({place for key, place in known if key == name}):
        return f" there; it belongs in {' or '.join(places)}"
    close = get_close_matches(name, dict(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def _keys(shape: Any, place: str) -> Iterator[tuple[str, str]]:
    """Every key there is, with the table that holds it."""
    members: dict[str, Any] = {}
    if isinstance(shape, type) and issubclass(shape, BaseModel):
        members = {name: field.annotation for name, field in shape.model_fields.items()}
    elif is_dataclass(shape):
        members = {field.name: field.type for field in fields(shape)}
    for inner in get_args(shape):
        yield from _keys(inner, place)
    for name, inner in members.items():
        yield from _keys(inner, f"the table {name}")
    yield from ((name, place) for name in members)
