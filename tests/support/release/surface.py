"""What programs may rely on, as facts under headings. Run as a script, it records those that are new."""

import inspect
import json
import re
import shutil
import sqlite3
from collections import defaultdict
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from typer.main import get_command
from typer.testing import CliRunner
from websockets.sync.client import connect

from support.commands import choices
from support.monitors.served import served
from support.release.names import python
from support.release.sample_store import FOLDER as STORES
from support.release.sample_store import START
from support.release.shapes import keys_of, needs, shape_of
from support.takes import made_take
from wheezewatch.cli.config.sections import Config
from wheezewatch.cli.main import build_app
from wheezewatch.dashboard.access import Access
from wheezewatch.dashboard.app import create_app
from wheezewatch.dashboard.export.tables import TABLES, csv_lines
from wheezewatch.dashboard.response.wording import as_json
from wheezewatch.dashboard.routes.live import live
from wheezewatch.dashboard.routes.pages import STATIC
from wheezewatch.devices.frame import Frame
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.devices.zeromq.wire import encode_frame
from wheezewatch.stream.central.intake import LEAVES
from wheezewatch.stream.outlets.gateway import home_assistant
from wheezewatch.stream.outlets.mqtt import topics
from wheezewatch.stream.outlets.schemas import schema_files
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.history import type_name
from wheezewatch.stream.store.schema import FILE_NAME
from wheezewatch.stream.store.store import Store
from wheezewatch.stream.takes.comparison import compare_takes

FOLDER = Path(__file__).parents[2] / "release" / "surface"
DOCS = Path(__file__).parents[3] / "docs"


def commands():
    app = get_command(build_app())
    for heading, command in [
        ("wheezewatch", app),
        *((f"wheezewatch {name}", command) for name, command in app.commands.items()),
    ]:
        yield heading, needs(_written(each)[0] for each in command.params if each.required)
        for each in command.params:
            for word in _written(each):
                takes_value = each.param_type_name == "option" and not each.is_flag
                yield heading, word + " VALUE" * takes_value + " ..." * (each.multiple or each.nargs == -1)
                yield from ((heading, f"{word} {choice}") for choice in choices(command, each))


def _written(parameter):
    return parameter.opts if parameter.param_type_name == "option" else [parameter.name.upper()]


def output():
    """The keys of `--json`, for a simulated patient who wheezes, and the columns of exports."""
    with TemporaryDirectory() as scratch:
        sound, flow = f"{scratch}/chest.wav", f"{scratch}/flow.csv"
        patient = SimulatedPatient(PatientSettings(rate_hz=4000, episodes=False, wheeze_amount=1))
        breaths, chest = patient.frames(24, frame_s=24)
        soundfile.write(sound, chest.samples[:, 4], 4000)
        np.savetxt(flow, breaths.samples, header="flow (L/s)", comments="")
        for words in (
            ["analyze", sound, "--flow", flow, "--rate-hz", "100", "--classes"],
            ["analyze", f"{scratch}/missing.wav"],
            ["decompose", sound, "--duration-s", "0.2", "--method", "emd", "--output", scratch],
        ):
            printed = json.loads(CliRunner().invoke(build_app(), [*words, "--json"]).stdout)
            yield from ((f"wheezewatch {words[0]} --json", key) for key in keys_of(printed))
    compared = as_json(compare_takes(made_take(0), made_take(1)))
    yield from (("wheezewatch compare --json", key) for key in keys_of(compared))
    for table in TABLES:
        for column in next(csv_lines(None, table)).strip().split(","):
            yield f"wheezewatch export --table {table}", column


def configuration():
    schema = Config.model_json_schema()
    for fact in shape_of(schema, schema["$defs"], given=True):
        # A bed repeats these two tables, and tells its inputs their `bed`.
        if not fact.startswith(("beds.*.alerts.", "beds.*.analysis.")) and "[].bed:" not in fact:
            yield "configuration", fact.replace("needs bed, ", "needs ").replace("needs bed", "needs nothing")


def environment():
    """The variables that the manual names. Tests of their own show that each is read."""
    manual = "".join(page.read_text(encoding="utf-8") for page in sorted(DOCS.glob("*/*.md")))
    yield from (("environment", name) for name in re.findall("WHEEZEWATCH_[A-Z_]+", manual))


def frames():
    for kind, rate_hz in (("sound", 4000), ("flow", 100)):
        frame = Frame("bed", "stream", kind, rate_hz, ("channel",), 0, np.zeros((1, 1)), time=START)
        yield from ((f"ZeroMQ header of {kind}", key) for key in json.loads(encode_frame(frame)[0]))


def routes():
    with _service() as service:
        described = create_app(service, Access()).openapi()
    models = described["components"]["schemas"]
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            yield from ((f"{method.upper()} {path}", fact) for fact in _route_facts(route, models))
    for name, each in inspect.signature(live).parameters.items():
        if each.default is not each.empty:
            yield "WS /api/v1/live", f"?{name}"
    yield from (("GET /{name}", f"name = {page.parent.name}") for page in sorted(STATIC.glob("*/index.html")))


def answers():
    """Those that have no model, as a monitor gives them."""
    balance = f"beds/cot/balance?since={START}&until={START + 600}"
    with TemporaryDirectory() as scratch:
        shutil.copyfile(STORES / "format-1.sqlite3", Path(scratch, FILE_NAME))
        with served(Path(scratch)) as monitor, connect(monitor.live_url, proxy=None) as socket:
            for path in ("beds", "beds/cot/events", "events/marked", balance, "presets", "session"):
                answer = monitor.http.get(f"/api/v1/{path}").raise_for_status().json()
                yield from ((f"GET /api/v1/{path.partition('?')[0]}", key) for key in keys_of(answer))
            for kind in ("hello", "heartbeat"):
                message = next(each for each in map(json.loads, socket) if each["type"] == kind)
                yield from ((f"WS /api/v1/live: {kind}", key) for key in message)


def _route_facts(route, models):
    query = [each for each in route.get("parameters", ()) if each["in"] == "query"]
    yield needs(each["name"] for each in query if each["required"])
    for each in query:
        yield from shape_of(each["schema"], models, f"?{each['name']}")
    for body in route.get("requestBody", {}).get("content", {}).values():
        yield from shape_of(body["schema"], models, "body", given=True)
    status, answer = next(iter(route["responses"].items()))
    yield f"status {status}"
    for body in answer.get("content", {}).values():
        yield from shape_of(body["schema"], models, "answer")


def messages():
    for name, text in schema_files().items():
        schema = json.loads(text)
        yield from ((Path(name).stem, fact) for fact in shape_of(schema, schema.get("$defs", {})))


def mqtt():
    for leaf, model in LEAVES.items():
        yield "topics", f"{topics.topic_of('BED', leaf)} carries {type_name(model)}"
    for packet in home_assistant.discovery("BED", "PREFIX"):
        yield "topics", packet.topic
        yield "topics", json.loads(packet.payload)["state_topic"]
    for leaf in (topics.COMMAND_LEAF, topics.TEST_LEAF):
        yield "topics", topics.topic_of("BED", leaf)
    for name in (topics.SEQUENCE, topics.PREVIOUS, topics.ENDED_PERIOD, topics.COMMANDS, *topics.LANES):
        yield "user properties", name


def metrics():
    with _service() as service:
        create_app(service, Access())
        for line in service.metrics.render().decode().splitlines():
            if line.startswith("# TYPE wheezewatch_") and "_created " not in line:
                yield "GET /metrics", line.removeprefix("# TYPE ")
        for metric in vars(service.metrics).values():
            yield from (("labels", f"{metric._name} {label}") for label in getattr(metric, "_labelnames", ()))


def tables():
    columns = "SELECT t.name, c.name, c.type FROM sqlite_master t, pragma_table_info(t.name) c"
    with _service() as service, closing(sqlite3.connect(service.store.path)) as database:
        for table, column, kind in database.execute(f"{columns} WHERE t.name NOT LIKE 'sqlite%'"):
            yield table, f"{column} {kind}"


@contextmanager
def _service():
    with TemporaryDirectory() as scratch, Store(Path(scratch)) as store:
        yield Service(store, ServiceSettings())


PARTS = (
    python,
    commands,
    output,
    configuration,
    environment,
    frames,
    routes,
    answers,
    messages,
    mqtt,
    metrics,
    tables,
)


def recorded(part):
    path, heading, facts = FOLDER / f"{part.__name__}.txt", None, []
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else ():
        if line.startswith(" "):
            facts.append((heading, line.strip()))
        elif line:
            heading = line
    return facts


def record(part):
    """Only ever adds."""
    facts = defaultdict(list)
    for heading, fact in dict.fromkeys([*recorded(part), *part()]):
        facts[heading].append(f"    {fact}\n")
    text = "\n".join(f"{heading}\n{''.join(lines)}" for heading, lines in facts.items())
    (FOLDER / f"{part.__name__}.txt").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for each in PARTS:
        record(each)
