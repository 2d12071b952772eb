"""A monitoring period as an HL7 FHIR R4 Bundle: the patient, the monitor, and Observations."""

import json
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import groupby
from typing import Any

from wheezewatch.dashboard.selection import Selection
from wheezewatch.stream.findings import Alert, Minute
from wheezewatch.stream.store.records import Span

STEP_S = 600
MIN_KNOWN_SHARE = 0.5  # of the monitored time; with less, a value is given as unknown
STRAY_WHEEZE_RATE = 0.01  # below it, and without an alert, wheezing is absent

_OURS = uuid.UUID("7d1c9b0e-52a4-4f6b-9c37-e08a41f5b2d6")  # names our code system, and seeds resources' ids
_LOINC, _SNOMED, _UCUM = "http://loinc.org", "http://snomed.info/sct", "http://unitsofmeasure.org"
_HL7 = "http://terminology.hl7.org/CodeSystem"
_PROFILES = [f"http://hl7.org/fhir/StructureDefinition/{name}" for name in ("vitalsigns", "resprate")]
_TEST_DATA = {"system": f"{_HL7}/v3-ActReason", "code": "HTEST", "display": "test health data"}

Resource = dict[str, Any]


def _concept(system: str, code: str, display: str) -> Resource:
    return {"coding": [{"system": system, "code": code, "display": display}], "text": display}


_RESPIRATORY_RATE = _concept(_LOINC, "9279-1", "Respiratory rate")
_WHEEZING = _concept(_SNOMED, "56018004", "Wheezing")
_WHEEZE_RATE = _concept(_OURS.urn, "wheeze-rate", "Wheeze rate")
_USABLE_TIME = _concept(_OURS.urn, "usable-time", "Time with usable sound")
_PRESENT = _concept(_SNOMED, "52101004", "Present")
_ABSENT = _concept(_SNOMED, "2667000", "Absent")
_EQUIVOCAL = _concept(_SNOMED, "42425007", "Equivocal")
_VITAL_SIGNS = _concept(f"{_HL7}/observation-category", "vital-signs", "Vital Signs")
_EXAM = _concept(f"{_HL7}/observation-category", "exam", "Exam")
_UNKNOWN = {"dataAbsentReason": _concept(f"{_HL7}/data-absent-reason", "unknown", "Unknown")}


def fhir_lines(selection: Selection) -> Iterator[str]:
    """One JSON document, an entry to a line. A second export gives each resource the same id."""
    head = {"resourceType": "Bundle", "type": "collection", "timestamp": _instant(datetime.now().timestamp())}
    yield json.dumps(head).removesuffix("}") + ', "entry": ['
    for index, resource in enumerate(_resources(selection)):
        if selection.period.simulated:
            resource["meta"] = resource.get("meta", {}) | {"security": [_TEST_DATA]}
        entry = {"fullUrl": f"urn:uuid:{resource['id']}", "resource": resource}
        yield (",\n" if index else "\n") + json.dumps(entry)
    yield "\n]}\n"


def _resources(selection: Selection) -> Iterator[Resource]:
    history, period = selection.history, selection.period
    patient = _resource("Patient", period.id)
    yield patient | ({"identifier": [{"value": period.patient}]} if period.patient else {})
    device = _resource("Device", period.bed)
    yield device | {
        "deviceName": [{"name": f"wheezewatch at {period.bed}", "type": "user-friendly-name"}],
        "version": [{"value": version("wheezewatch")}],
        "note": [{"text": "Not a certified medical device. Its findings are automatic, and not diagnoses."}],
    }
    alerts = [
        each for each in history.each(Alert, Span(period.bed, period=period.id)) if each.kind == "wheeze"
    ]
    for _, step in groupby(history.each(Minute, selection.span), lambda minute: minute.time // STEP_S):
        minutes = list(step)
        start, end = minutes[0].time, max(minute.time + minute.monitored_s for minute in minutes)
        shared = {
            "status": "final",
            "subject": {"reference": f"urn:uuid:{patient['id']}"},
            "device": {"reference": f"urn:uuid:{device['id']}"},
            "effectivePeriod": {"start": _instant(start), "end": _instant(end)},
        }
        alerted = any(alert.time < end and (alert.ended_time or end) > start for alert in alerts)
        for found in (*_breathing(minutes), *_wheeze(minutes, alerted)):
            yield _resource("Observation", period.id, start, found["code"]["text"]) | shared | found


def _breathing(minutes: Sequence[Minute]) -> Iterator[Resource]:
    """Nothing without airflow."""
    if breathing_s := sum(minute.breathing_s for minute in minutes):
        rate = 60 * sum(minute.breaths for minute in minutes) / breathing_s
        value = _quantity(rate, "breaths/minute", "/min") if _known(breathing_s, minutes) else _UNKNOWN
        yield {"meta": {"profile": _PROFILES}, "category": [_VITAL_SIGNS], "code": _RESPIRATORY_RATE, **value}


def _wheeze(minutes: Sequence[Minute], alerted: bool) -> Iterator[Resource]:
    """Nothing without a microphone. A chest that was not heard is never free of wheeze."""
    if not any(minute.channels for minute in minutes):
        return
    usable_s = sum(minute.total.usable_s for minute in minutes)
    rate, wheezing = _UNKNOWN, _UNKNOWN
    if _known(usable_s, minutes):
        share = sum(minute.total.cas_s for minute in minutes) / usable_s
        rate = _quantity(100 * share, "%", "%")
        wheezing = {"valueCodeableConcept": _ABSENT if share < STRAY_WHEEZE_RATE else _EQUIVOCAL}
    if alerted and any(minute.total.cas_s for minute in minutes):
        wheezing = {"valueCodeableConcept": _PRESENT}
    yield {"category": [_EXAM], "code": _WHEEZING, **wheezing}
    usable = {"code": _USABLE_TIME, **_quantity(usable_s, "s", "s")}
    yield {"category": [_EXAM], "code": _WHEEZE_RATE, **rate, "component": [usable]}


def _known(good_s: float, minutes: Sequence[Minute]) -> bool:
    return good_s > MIN_KNOWN_SHARE * sum(minute.monitored_s for minute in minutes)


def _resource(kind: str, *identity: object) -> Resource:
    return {"resourceType": kind, "id": str(uuid.uuid5(_OURS, json.dumps([kind, *identity])))}


def _quantity(value: float, unit: str, code: str) -> Resource:
    return {"valueQuantity": {"value": round(value, 1), "unit": unit, "system": _UCUM, "code": code}}


def _instant(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="seconds")
