import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator, ValidationError

from support.network.outlets import vitals_of
from support.night import alert_at, night
from wheezewatch.stream.findings import BedStatus, Message
from wheezewatch.stream.outlets.mqtt.commands import Acknowledge, Resend, Standby
from wheezewatch.stream.outlets.schemas import schema_files

FOLDER = Path(__file__).parents[3] / "docs" / "schemas"


def validate(message):
    Draft202012Validator(json.loads((FOLDER / f"{message['type']}.json").read_text())).validate(message)


def test_the_published_schemas_are_current():
    published = {path.name: json.loads(path.read_text()) for path in FOLDER.iterdir()}
    current = {name: json.loads(text) for name, text in schema_files().items()}
    assert published == current, "run: python -m wheezewatch.stream.outlets.schemas docs/schemas"
    for schema in published.values():
        Draft202012Validator.check_schema(schema)


def test_messages_fit_their_schemas():
    found = {type(record): record for record in night("bed", 0) if isinstance(record, Message)}
    commands = [Acknowledge(alert="1"), Standby(duration_s=60), Resend(lane="alert", after=0)]
    for message in [*found.values(), vitals_of(), BedStatus(bed="bed", time=0), *commands]:
        validate(json.loads(message.model_dump_json()))


def test_a_schema_allows_new_fields_but_no_wrong_value():
    alert = alert_at("bed", 0).model_dump()
    validate(alert | {"novelty": 1})
    with pytest.raises(ValidationError, match="urgent"):
        validate(alert | {"priority": "urgent"})
