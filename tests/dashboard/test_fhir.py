import json
import subprocess
import sys
from datetime import datetime
from urllib.parse import parse_qs

import pytest
from fhirclient.models.bundle import Bundle
from fhirclient.models.fhirabstractbase import FHIRValidationError

from support.night import night
from support.nights import minutes as heard_minutes
from wheezewatch.dashboard.export.fhir import fhir_lines
from wheezewatch.dashboard.selection import select
from wheezewatch.stream.findings import Minute, Tally
from wheezewatch.stream.store.records import Period, Span
from wheezewatch.stream.store.store import Store

START = 1_742_000_400
RESPIRATORY_RATE, WHEEZING = "9279-1", "56018004"


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path) as store:
        store.save(night("bed", START, 'MRN "17"'))
        yield store


def exported(store, since=None, until=None, **options):
    return json.loads("".join(fhir_lines(select(store, Span("bed", since, until)), **options)))


def observations(document, code):
    """By the minute of the night. Making a `Bundle` validates it against R4's definitions."""
    return {
        (datetime.fromisoformat(resource.effectivePeriod.start.as_json()).timestamp() - START) / 60: resource
        for resource in (entry.resource for entry in Bundle(document).entry)
        if resource.resource_type == "Observation" and resource.code.coding[0].code == code
    }


def export(*options):
    command = [sys.executable, "-m", "wheezewatch.cli", "export", "--format", "fhir", *options]
    return subprocess.run(command, capture_output=True, text=True)


def test_only_a_simulated_patient_is_labelled_as_test_data(store):
    assert "HTEST" not in json.dumps(exported(store))
    store.save([store.periods()[0].model_copy(update={"simulated": True})])
    assert {entry.resource.meta.security[0].code for entry in Bundle(exported(store)).entry} == {"HTEST"}


def test_the_command_gives_a_valid_bundle_whose_references_resolve(store, tmp_path):
    document = json.loads(export("--data-dir", tmp_path).stdout)
    resources = {entry.fullUrl: entry.resource for entry in Bundle(document).entry}
    assert len(resources) == len(document["entry"]) == 2 + 3 * 46
    for observation in list(resources.values())[2:]:
        assert resources[observation.subject.reference].identifier[0].value == 'MRN "17"'
        assert resources[observation.device.reference].resource_type == "Device"
    assert document["entry"] == exported(store)["entry"]
    del document["entry"][-1]["resource"]["status"]
    with pytest.raises(FHIRValidationError):
        Bundle(document)


def test_respiratory_rate_has_what_the_vital_signs_profile_demands(store):
    rate = observations(exported(store), RESPIRATORY_RATE)[300]
    assert "http://hl7.org/fhir/StructureDefinition/resprate" in rate.meta.profile
    assert rate.code.coding[0].system == "http://loinc.org"
    category, quantity = rate.category[0].coding[0], rate.valueQuantity
    assert category.system == "http://terminology.hl7.org/CodeSystem/observation-category"
    assert (category.code, quantity.system, quantity.code) == (
        "vital-signs",
        "http://unitsofmeasure.org",
        "/min",
    )
    assert quantity.unit
    minutes = store.each(Minute, Span("bed", START + 18_000, START + 18_600))
    assert quantity.value == sum(minute.breaths for minute in minutes) / 10


def test_wheezing_follows_the_night_and_time_unheard_is_unknown(store):
    document = exported(store)
    wheezing, rates = observations(document, WHEEZING), observations(document, "wheeze-rate")
    assert wheezing[0].code.coding[0].system == "http://snomed.info/sct"
    assert [wheezing[at].valueCodeableConcept.text for at in (0, 260, 300)] == [
        "Absent",
        "Equivocal",
        "Present",
    ]
    assert (rates[0].valueQuantity.value, rates[300].valueQuantity.value) == (0, pytest.approx(28.7, abs=0.2))
    for unheard in (wheezing[130], rates[130]):
        assert (unheard.valueCodeableConcept, unheard.valueQuantity) == (None, None)
        assert unheard.dataAbsentReason.coding[0].code == "unknown"
    assert 420 not in wheezing


def test_the_next_patient_has_a_bundle_of_their_own_and_no_rate_without_airflow(store):
    before, later = exported(store), START + 36_000
    store.save([Period(id="next", bed="bed", time=later)])
    assert len(Bundle(exported(store)).entry) == 2
    tally = Tally(usable_s=20)
    store.save(
        [Minute(id="m", bed="bed", time=later, monitored_s=20, total=tally, channels={"chest": tally})]
    )
    after = exported(store)
    assert after["entry"][0]["fullUrl"] != before["entry"][0]["fullUrl"]
    assert not observations(after, RESPIRATORY_RATE)
    assert list(observations(after, WHEEZING)) == [600]


def test_overlapping_exports_give_the_same_observations(store):
    whole = exported(store)["entry"]
    part = exported(store, START + 17_130, START + 18_190)["entry"]
    assert len(part) == 2 + 3 * 3
    assert all(entry in whole for entry in part)


def test_a_transaction_puts_each_resource_under_its_id(store):
    bundle = Bundle(exported(store, transaction=True))
    assert bundle.type == "transaction"
    assert bundle.entry[0].resource.identifier[0].system.startswith("urn:uuid:")
    for entry in bundle.entry:
        resource = entry.resource
        assert (entry.request.method, entry.request.url) == ("PUT", f"{resource.resource_type}/{resource.id}")


def test_a_patient_from_the_servers_own_register_is_looked_up_and_not_overwritten(store):
    store.save([store.periods()[0].model_copy(update={"patient": "17,18&name=x"})])
    first = Bundle(exported(store, transaction=True, patient_system="https://ward.example/mrn")).entry[0]
    assert (first.request.method, first.resource.identifier[0].system) == ("POST", "https://ward.example/mrn")
    assert parse_qs(first.request.ifNoneExist) == {"identifier": [r"https://ward.example/mrn|17\,18&name=x"]}


def test_one_microphone_gives_rates_with_their_method_coughs_and_crackles(store):
    later = START + 36_000
    store.save([Period(id="next", bed="bed", time=later)])
    store.save(heard_minutes("bed", later, later + 600, coughs=2, crackles=1, heartbeats=80, heart_s=60))
    store.save(heard_minutes("bed", later + 600, later + 1200, usable_s=10))
    document = exported(store)
    breathing, coughs = (observations(document, code) for code in (RESPIRATORY_RATE, "cough-count"))
    assert (breathing[600].valueQuantity.value, breathing[600].method.coding[0].code) == (22, "from-sound")
    assert observations(document, "8867-4")[600].valueQuantity.value == 80
    crackles = observations(document, "crackle-count")[600]
    assert (coughs[600].valueInteger, crackles.valueInteger, crackles.bodySite.text) == (20, 10, "chest")
    assert {each[610].dataAbsentReason.text for each in (breathing, coughs)} == {"Unknown"}


def test_a_recording_is_refused_for_its_lack_of_dates(tmp_path):
    assert "dates of a monitoring period" in export(tmp_path / "a.wav").stderr
