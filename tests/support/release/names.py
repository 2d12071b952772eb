"""The public Python names, with their members and parameters."""

import importlib
import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path

from pydantic import BaseModel

from support.release.shapes import needs

ROOT = Path(__file__).parents[3]
# Members and parameters of public classes that only the service uses.
INTERNAL = {
    "BedMonitor": {"inherited", "memory", "arrival", "spread"},
    "CasSettings": {"modes", "networks"},
    "MonitorSettings": {"breath", "clips", "run"},
    "Recording": {"containers", "streams", "bed"},
}
GIVEN_BY_KEYWORD = ("CasSettings", "MonitorSettings")


def python():
    for package in ("dsp", "devices", "stream", "dashboard", "cli"):
        for path in sorted((ROOT / package).rglob("__init__.py")):
            if "__all__" in path.read_text(encoding="utf-8"):
                module = importlib.import_module(
                    ".".join(["wheezewatch", *path.parent.relative_to(ROOT).parts])
                )
                for name in module.__all__:
                    yield from _python_facts(module.__name__, name, getattr(module, name))


def _python_facts(package, name, thing):
    heading, internal = f"{package}.{name}", INTERNAL.get(name, set())
    if not callable(thing):
        yield heading, f"is {thing!r}"
    elif inspect.isfunction(thing):
        yield from _call_facts(heading, thing)
    elif issubclass(thing, Exception):
        yield heading, "is an exception"
    else:
        yield from _class_facts(heading, thing, internal)


def _class_facts(heading, cls, internal):
    held = [each.name for each in fields(cls)] if is_dataclass(cls) else getattr(cls, "_fields", [])
    if issubclass(cls, BaseModel):
        held = cls.model_fields
    elif cls.__name__ in ("BedMonitor", "ChannelChoice", "Frame", *GIVEN_BY_KEYWORD):
        # The others are results, which programs only read.
        yield from _call_facts(f"{heading}()", cls, internal, cls.__name__ not in GIVEN_BY_KEYWORD)
    yield from ((heading, f".{name}") for name in held if name not in internal)
    for name, member in vars(cls).items():
        if name.startswith(("_", "model_")) or name in internal or name in held:
            continue
        yield heading, f".{name}"
        if callable(member) or isinstance(member, classmethod):
            yield from _call_facts(f"{heading}.{name}", getattr(cls, name), internal)


def _call_facts(heading, function, internal=(), by_position=True):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    yield heading, needs(each.name for each in parameters if each.default is each.empty)
    for number, each in enumerate(parameters, 1):
        if each.name not in internal:
            place = f"{number}. " if by_position and each.kind is not each.KEYWORD_ONLY else ""
            plain = isinstance(each.default, int | float | str | tuple | None)
            yield heading, place + each.name + (f"={each.default!r}" if plain else "")
