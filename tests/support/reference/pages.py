"""The pages of docs/reference, made from the code. Run as a script, it writes them."""

import json
import re
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

from typer import Context, Typer
from typer.main import get_command

from wheezewatch.cli.config.sections import Config
from wheezewatch.cli.main import build_app
from wheezewatch.cli.options.recording import with_channel_options
from wheezewatch.dashboard.access import Access
from wheezewatch.dashboard.app import create_app
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.store import Store

FOLDER = Path(__file__).parents[3] / "docs" / "reference"
COMMAND = "PYTHONPATH=tests python -m support.reference.pages"

_MEANINGS = tomllib.loads(Path(__file__).with_name("meanings.toml").read_text(encoding="utf-8"))
_TYPES = {"string": "text", "integer": "whole number", "number": "number", "boolean": "true, false"}
_BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to"}


def commands():
    yield "# Commands\n\n`--help` after a command says the same."
    bare = Typer(add_completion=False)
    bare.command()(with_channel_options(lambda choice: None))
    shared = _arguments(get_command(bare))
    for name, command in get_command(build_app()).commands.items():
        rows, text = _arguments(command), " ".join(command.help.split())
        if set(shared) <= set(rows):
            rows = [row for row in rows if row not in shared]
            text += " It takes the [channel options](#channel-options)."
        yield f"## {name}\n\n{text}"
        yield _table(("Argument", "Meaning"), rows)
    yield "## Channel options\n\n" + _table(("Argument", "Meaning"), shared)


def _arguments(command):
    records = filter(None, (each.get_help_record(Context(command)) for each in command.params))
    return [(f"`{form.partition(' <')[0]}`", " ".join(text.split())) for form, text in records]


def configuration():
    yield "# Configuration keys\n\n[Configuration](../install/configuration.md) says how the file is written."
    schema = Config.model_json_schema()
    yield from _section("Top level", "", schema, schema["$defs"])


def _section(heading, path, model, models):
    rows, inner = [], []
    for key, field in model["properties"].items():
        shape = field.get("anyOf", [field])[0]
        held = shape.get("items") or shape.get("additionalProperties") or shape
        if "$ref" not in held:
            if not (key == "bed" and path.startswith("beds")):  # a bed tells its inputs whose they are
                rows.append(_key(key, field, model))
        elif not (path == "beds.NAME." and key in ("analysis", "alerts")):
            name = path + key + ".NAME" * ("additionalProperties" in shape)
            title = f"[[{name}]]" if "items" in shape else f"[{name}]"
            inner += _section(title, f"{name}.", models[held["$ref"].rpartition("/")[2]], models)
    if rows:
        yield f"## {heading}\n\n" + _table(("Key", "Takes", "Default", "Meaning"), rows)
    yield from inner


def _key(key, field, model):
    meaning = field.get("description") or _MEANINGS.get(model["title"], {}).get(key)
    assert meaning, f"{model['title']}.{key} needs a description, or a line in meanings.toml"
    default = "" if field.get("default") is None else f"`{json.dumps(field['default'])}`"
    default = "required" if key in model.get("required", ()) else default
    return f"`{key}`", _takes(field.get("anyOf", [field])[0]), default, meaning[0].upper() + meaning[1:]


def _takes(shape):
    if "enum" in shape:
        return ", ".join(f"`{word}`" for word in shape["enum"])
    if shape.get("format", "").endswith("path"):
        return "path"
    kind = _TYPES.get(shape["type"]) or {"array": "list", "object": "table"}[shape["type"]]
    return " ".join([kind, *(f"{word} {shape[key]:,}" for key, word in _BOUNDS.items() if key in shape)])


def metrics():
    yield (
        "# Metrics\n\n`GET /metrics` gives these with the prefix `wheezewatch_`, and the usual "
        "`process_` ones.\nA figure that is not known has no sample, so it cannot read as zero."
    )
    with TemporaryDirectory() as scratch, Store(Path(scratch)) as store:
        service = Service(store, ServiceSettings())
        create_app(service, Access())
        service.expect("bed", "chest", "sound")
        text = service.metrics.render().decode()
    labels = {
        each._name: each._labelnames
        for each in service.metrics.registry._collector_to_names
        if hasattr(each, "_name")
    }
    rows = []
    for name, meaning in re.findall(r"(?m)^# HELP wheezewatch_(\w+)(?<!_created) (.*)", text):
        sample = re.search(rf"(?m)^wheezewatch_{name}\b(.*)", text)
        # The vitals of a bed that has sent nothing have no sample yet.
        seen = re.findall(r'(\w+)="', sample[1]) if sample else ["bed"]
        named = labels.get(f"wheezewatch_{name.removesuffix('_total')}", seen)
        rows.append((f"`{name}`", ", ".join(f"`{label}`" for label in named), meaning))
    yield _table(("Name", "Labels", "Meaning"), sorted(rows))


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


PAGES = (commands, configuration, metrics)


def text_of(page):
    return "\n\n".join([f"<!-- Generated by: {COMMAND} -->", *page()]) + "\n"


if __name__ == "__main__":
    for each in PAGES:
        (FOLDER / f"{each.__name__}.md").write_text(text_of(each), encoding="utf-8")
