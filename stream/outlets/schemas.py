"""JSON Schemas of the messages. `python -m wheezewatch.stream.outlets.schemas FOLDER` writes them."""

import json
import sys
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from wheezewatch.stream.findings import Message
from wheezewatch.stream.outlets.gateway import home_assistant
from wheezewatch.stream.outlets.mqtt.commands import Command


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_files() -> dict[str, str]:
    """The text of each file by its name, which is the message's `type`."""
    models: dict[str, type[BaseModel]] = {
        model.model_fields["type"].default: model for model in (*get_args(Message), *get_args(Command))
    }
    files = {}
    for name, model in (models | {home_assistant.LEAF: home_assistant.HomeAssistantState}).items():
        schema = model.model_json_schema(schema_generator=_Generator, mode="serialization")
        if name in models:
            schema["required"] = ["type", *schema["required"]]
        files[f"{name}.json"] = json.dumps({"$schema": _Generator.schema_dialect} | schema, indent=1) + "\n"
    return files


if __name__ == "__main__":
    for file_name, text in schema_files().items():
        Path(sys.argv[1], file_name).write_text(text, encoding="utf-8")
