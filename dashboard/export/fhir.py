"""A monitoring period as an HL7 FHIR R4 Bundle: the patient, the monitor, and Observations."""

import json
import math
import re
import uuid
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import groupby
from typing import Any
from urllib.parse import urlencode

from wheezewatch.dashboard.selection import Selection
from wheezewatch.stream.account.figures import breathing_source, figures_of
from wheezewatch.stream.account.minutes import Minutes, added
from wheezewatch.stream.findings import Alert
from wheezewatch.stream.store.records import Span, TrendPoint

STEP_S = 600
MIN_KNOWN_SHARE = 0.5  # of the monitored time; with less, a value is given as unknown
STRAY_WHEEZE_RATE = 0.01  # below it, and without an alert, wheezing is absent

_OURS = uuid.UUID("7d1c9b0e-52a4-4f6b-9c37-e08a41f5b2d6")  # names our code system, and seeds resources' ids
_LOINC, _SNOMED, _UCUM = "http://loinc.org", "http://snomed.info/sct", "http://unitsofmeasure.org"
_HL7 = "http://terminology.hl7.org/CodeSystem"
_PROFILES = "http://hl7.org/fhir/StructureDefinition"
_OUR_REFERENCES = uuid.uuid5(_OURS, "patient reference").urn
_TEST_DATA = {"system": f"{_HL7}/v3-ActReason", "code": "HTEST", "display": "test health data"}

Resource = dict[str, Any]


def _concept(system: str, code: str, display: str) -> Resource:
    return {"coding": [{"system": system, "code": code, "display": display}], "text": display}


_RESPIRATORY_RATE = _concept(_LOINC, "9279-1", "Respiratory rate")
_HEART_RATE = _concept(_LOINC, "8867-4", "Heart rate")
_FROM_FLOW = _concept(_OURS.urn, "from-airflow", "From airflow")
_FROM_SOUND = _concept(_OURS.urn, "from-sound", "From chest sound")
_COUGHS = _concept(_OURS.urn, "cough-count", "Number of coughs")
_CRACKLES = _concept(_OURS.urn, "crackle-count", "Number of times that crackles were heard")
_WHEEZING = _concept(_SNOMED, "56018004", "Wheezing")
_WHEEZE_RATE = _concept(_OURS.urn, "wheeze-rate", "Wheeze rate")
_USABLE_TIME = _concept(_OURS.urn, "usable-time", "Time with usable sound")
_PRESENT = _concept(_SNOMED, "52101004", "Present")
_ABSENT = _concept(_SNOMED, "2667000", "Absent")
_EQUIVOCAL = _concept(_SNOMED, "42425007", "Equivocal")
_VITAL_SIGNS = _concept(f"{_HL7}/observation-category", "vital-signs", "Vital Signs")
_EXAM = _concept(f"{_HL7}/observation-category", "exam", "Exam")
_UNKNOWN = {"dataAbsentReason": _concept(f"{_HL7}/data-absent-reason", "unknown", "Unknown")}


def fhir_lines(
    selection: Selection, *, transaction: bool = False, patient_system: str | None = None
) -> Iterator[str]:
    """One JSON document, an entry to a line. Any other export gives each resource the same id.

    `patient_system` is the URI of the register that the patient's reference belongs to.
    """
    kind = "transaction" if transaction else "collection"
    head = {"resourceType": "Bundle", "type": kind, "timestamp": _instant(datetime.now().timestamp())}
    yield json.dumps(head).removesuffix("}") + ', "entry": ['
    for index, resource in enumerate(_resources(selection, patient_system or _OUR_REFERENCES)):
        if selection.period.simulated:
            resource["meta"] = resource.get("meta", {}) | {"security": [_TEST_DATA]}
        entry = {"fullUrl": f"urn:uuid:{resource['id']}", "resource": resource}
        if transaction:
            entry["request"] = _request(resource, registered=patient_system is not None)
        yield (",\n" if index else "\n") + json.dumps(entry)
    yield "\n]}\n"


def _request(resource: Resource, *, registered: bool) -> Resource:
    """A patient whom the server may know is looked up, and never overwritten."""
    if registered and resource["resourceType"] == "Patient" and "identifier" in resource:
        token = "|".join(re.sub(r"([\\|,$])", r"\\\1", part) for part in resource["identifier"][0].values())
        return {"method": "POST", "url": "Patient", "ifNoneExist": urlencode({"identifier": token})}
    return {"method": "PUT", "url": f"{resource['resourceType']}/{resource['id']}"}


def _resources(selection: Selection, patient_system: str) -> Iterator[Resource]:
    history, period = selection.history, selection.period
    patient = _resource("Patient", period.id)
    yield patient | (
        {"identifier": [{"system": patient_system, "value": period.patient}]} if period.patient else {}
    )
    device = _resource("Device", period.bed)
    yield device | {
        "deviceName": [{"name": f"wheezewatch at {period.bed}", "type": "user-friendly-name"}],
        "version": [{"value": version("wheezewatch")}],
        "note": [{"text": "Not a certified medical device. Its findings are automatic, and not diagnoses."}],
    }
    alerts = [
        each for each in history.each(Alert, Span(period.bed, period=period.id)) if each.kind == "wheeze"
    ]
    stored = Minutes(history, _whole_steps(selection.span))
    for step_time, step in groupby(stored, lambda minute: minute.time // STEP_S * STEP_S):
        minutes = list(step)
        start, end = minutes[0].time, max(minute.time + minute.monitored_s for minute in minutes)
        shared = {
            "status": "final",
            "subject": {"reference": f"urn:uuid:{patient['id']}"},
            "device": {"reference": f"urn:uuid:{device['id']}"},
            "effectivePeriod": {"start": _instant(start), "end": _instant(end)},
        }
        alerted = any(alert.time < end and (alert.ended_time or end) > start for alert in alerts)
        sums = added(step_time, minutes)
        for found in (*_breathing(sums), *_heart(sums), *_wheeze(sums, alerted), *_sounds(sums)):
            names = (found[part]["text"] for part in ("code", "bodySite") if part in found)
            yield _resource("Observation", period.id, step_time, *names) | shared | found


def _whole_steps(span: Span) -> Span:
    """An observation must not depend on where an export begins or ends, since it keeps its id."""
    return replace(
        span,
        since=span.since and span.since // STEP_S * STEP_S,
        until=span.until and math.ceil(span.until / STEP_S) * STEP_S,
    )


def _breathing(sums: TrendPoint) -> Iterator[Resource]:
    """From airflow, or from sound where airflow gives none. Nothing without either."""
    if sums.breathing_s or sums.heard_breathing_s:
        by_flow = breathing_source(sums) == "flow" or not sums.heard_breathing_s
        method, good_s = (_FROM_FLOW, sums.breathing_s) if by_flow else (_FROM_SOUND, sums.heard_breathing_s)
        value = _rate(sums, "breathing_rate_per_min", good_s, "breaths/minute")
        yield _vital_sign("resprate", _RESPIRATORY_RATE, method) | value


def _heart(sums: TrendPoint) -> Iterator[Resource]:
    if sums.heart_s:
        value = _rate(sums, "heart_rate_per_min", sums.heart_s, "beats/minute")
        yield _vital_sign("heartrate", _HEART_RATE, _FROM_SOUND) | value


def _sounds(sums: TrendPoint) -> Iterator[Resource]:
    """Nothing where they were not listened for."""
    if sums.sounds_s:
        value = {"valueInteger": sums.coughs} if sums.coughs or _known(sums.sounds_s, sums) else _UNKNOWN
        usable = {"code": _USABLE_TIME, **_quantity(sums.sounds_s, "s", "s")}
        yield {"category": [_EXAM], "code": _COUGHS, **value, "component": [usable]}
    for site, tally in sums.channels.items():
        if tally.crackles:
            where = {"bodySite": {"text": site}}
            yield {"category": [_EXAM], "code": _CRACKLES, **where, "valueInteger": tally.crackles}


def _vital_sign(profile: str, code: Resource, method: Resource) -> Resource:
    profiles = [f"{_PROFILES}/{name}" for name in ("vitalsigns", profile)]
    return {"meta": {"profile": profiles}, "category": [_VITAL_SIGNS], "code": code, "method": method}


def _rate(sums: TrendPoint, name: str, good_s: float, unit: str) -> Resource:
    rate = figures_of(sums)[name]
    return _quantity(rate, unit, "/min") if rate is not None and _known(good_s, sums) else _UNKNOWN


def _wheeze(sums: TrendPoint, alerted: bool) -> Iterator[Resource]:
    """Nothing without a microphone. A chest that was not heard is never free of wheeze."""
    if not sums.channels:
        return
    rate, wheezing, share = _UNKNOWN, _UNKNOWN, figures_of(sums)["wheeze_rate"]
    if share is not None and _known(sums.total.usable_s, sums):
        rate = _quantity(100 * share, "%", "%")
        wheezing = {"valueCodeableConcept": _ABSENT if share < STRAY_WHEEZE_RATE else _EQUIVOCAL}
    if alerted and share:
        wheezing = {"valueCodeableConcept": _PRESENT}
    yield {"category": [_EXAM], "code": _WHEEZING, **wheezing}
    usable = {"code": _USABLE_TIME, **_quantity(sums.total.usable_s, "s", "s")}
    yield {"category": [_EXAM], "code": _WHEEZE_RATE, **rate, "component": [usable]}


def _known(good_s: float, sums: TrendPoint) -> bool:
    return good_s > MIN_KNOWN_SHARE * sums.monitored_s


def _resource(kind: str, *identity: object) -> Resource:
    return {"resourceType": kind, "id": str(uuid.uuid5(_OURS, json.dumps([kind, *identity])))}


def _quantity(value: float, unit: str, code: str) -> Resource:
    return {"valueQuantity": {"value": round(value, 1), "unit": unit, "system": _UCUM, "code": code}}


def _instant(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="seconds")
