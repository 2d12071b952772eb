import json

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from support.monitors.served import bed_path, served
from support.night import alert_at
from support.waiting import PATIENCE_S, wait_for
from wheezewatch.dashboard.access import Access

ACCESS = Access("look", "act")


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def add(monitor, name, role="operator"):
    answer = monitor.http.post("/api/v1/people", json={"name": name, "role": role}, headers=bearer("act"))
    return answer.raise_for_status().json()


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with served(tmp_path_factory.mktemp("guarded"), ACCESS) as guarded:
        yield guarded


def test_the_audit_trail_names_whoever_acted(guarded):
    bed, http, own = guarded.new_bed(), guarded.http, bearer(add(guarded, " Night  nurse ")["token"])
    guarded.record(first := alert_at(bed, 1e9), second := alert_at(bed, 1e9 + 1))
    http.post(f"/api/v1/alerts/{first.id}/acknowledge", headers=own).raise_for_status()
    http.post(f"/api/v1/alerts/{second.id}/acknowledge", headers=bearer("act")).raise_for_status()
    note = http.post(f"{bed_path(bed)}/notes", json={"text": "Inhaler"}, headers=own).json()
    http.delete(f"/api/v1/notes/{note['id']}", headers=own).raise_for_status()
    trail = http.get("/api/v1/audit", params={"bed": bed}, headers=bearer("look")).json()["items"]
    assert {(entry["action"], entry["actor"]) for entry in trail if entry["actor"]} >= {
        ("acknowledged", "Night nurse"),
        ("acknowledged", "operator at 127.0.0.1"),
        ("note-deleted", "Night nurse"),
    }


def test_a_named_viewer_only_looks(guarded):
    own = bearer(add(guarded, "Student", "viewer")["token"])
    assert guarded.http.get("/api/v1/session", headers=own).json() == {"role": "viewer", "name": "Student"}
    assert guarded.http.post("/api/v1/alerts/1/acknowledge", headers=own).status_code == 403


def test_withdrawing_a_token_ends_its_sessions_and_sockets_and_no_others(guarded):
    leaver, stayer = add(guarded, "Leaver"), add(guarded, "Stayer")
    with (
        httpx.Client(base_url=guarded.url, trust_env=False) as browser,
        connect(guarded.live_url, additional_headers=bearer(leaver["token"])) as leaving,
        connect(guarded.live_url, additional_headers=bearer(stayer["token"])) as staying,
    ):
        browser.post("/api/v1/session", json={"token": leaver["token"]}).raise_for_status()
        assert browser.get("/api/v1/beds").status_code == 200
        assert json.loads(leaving.recv())["name"] == "Leaver"
        guarded.http.delete(f"/api/v1/people/{leaver['id']}", headers=bearer("act")).raise_for_status()
        with pytest.raises(ConnectionClosed, match="withdrawn"):
            [leaving.recv(PATIENCE_S) for _ in range(30)]
        assert browser.get("/api/v1/beds").status_code == 401
        with pytest.raises(InvalidStatus, match="403"):
            connect(guarded.live_url, additional_headers=bearer(leaver["token"]))
        guarded.record(alert_at(guarded.new_bed(), 1e9, text="Still told"))
        assert any("Still told" in message for message in staying)
    wait_for(lambda: not guarded.app.state.viewers, "the viewers to leave")


def test_only_the_shared_operators_token_manages_people(guarded, monitor):
    for token in ("look", add(guarded, "Not in charge")["token"]):
        assert guarded.http.get("/api/v1/people", headers=bearer(token)).status_code == 403
        assert (
            guarded.http.post("/api/v1/people", json={"name": "x"}, headers=bearer(token)).status_code == 403
        )
    assert "has an operator's token" in monitor.http.post("/api/v1/people", json={"name": "x"}).text


def test_a_name_must_tell_one_person_from_the_rest(guarded):
    add(guarded, "Twice")
    taken = [(name, "told apart") for name in ("The  Monitor", "operator at 127.0.0.1", "Viewer")]
    for name, cause in (
        ("twice", "already"),
        (" ", "1 to 60"),
        ("x" * 61, "1 to 60"),
        ("a\0", "printable"),
        *taken,
    ):
        answer = guarded.http.post("/api/v1/people", json={"name": name}, headers=bearer("act"))
        assert (answer.status_code, cause in answer.text) == (422, True)


def test_people_and_withdrawals_outlast_a_restart_and_no_token_is_stored(tmp_path):
    with served(tmp_path, ACCESS) as first:
        kept, gone = add(first, "Kept"), add(first, "Gone")
        first.http.delete(f"/api/v1/people/{gone['id']}", headers=bearer("act")).raise_for_status()
    assert not any(kept["token"].encode() in path.read_bytes() for path in tmp_path.iterdir())
    with served(tmp_path, ACCESS) as second:
        answers = [second.http.get("/api/v1/beds", headers=bearer(each["token"])) for each in (kept, gone)]
        assert [answer.status_code for answer in answers] == [200, 401]
        listed = second.http.get("/api/v1/people", headers=bearer("act")).json()["items"]
        assert listed == [{key: value for key, value in kept.items() if key != "token"}]


def signed_in(monitor, token):
    """The header that a browser would then send."""
    answer = httpx.post(f"{monitor.url}/api/v1/session", json={"token": token}, trust_env=False)
    name, value = answer.headers["Set-Cookie"].partition(";")[0].split("=")
    return {"Cookie": f"{name.partition('-')[0]}={value}"}  # under the name that any port takes


def role_of(monitor, cookie):
    return monitor.http.get("/api/v1/session", headers=cookie).json()["role"]


def test_signing_out_ends_that_cookie_and_its_sockets_for_good_and_no_other(tmp_path):
    with served(tmp_path, ACCESS) as first:
        tokens = ["act", "look", add(first, "Nurse")["token"]]
        leaving, staying = ([signed_in(first, token) for token in tokens] for _ in range(2))
        for cookie in leaving:
            with connect(first.live_url, additional_headers=cookie) as socket:
                first.http.delete("/api/v1/session", headers=cookie).raise_for_status()
                with pytest.raises(ConnectionClosed, match="signed out"):
                    [socket.recv(PATIENCE_S) for _ in range(30)]
            assert role_of(first, cookie) is None
    with served(tmp_path, ACCESS) as second:
        assert [role_of(second, cookie) for cookie in leaving] == [None] * 3
        assert [role_of(second, cookie) for cookie in staying] == ["operator", "viewer", "operator"]
        assert role_of(second, {"Cookie": staying[1]["Cookie"].replace("viewer", "operator")}) is None
    with served(tmp_path, Access("look", "changed")) as third:
        assert [role_of(third, cookie) for cookie in staying] == [None, "viewer", None]
    with served(tmp_path, Access("look")) as without_operators_token:
        assert role_of(without_operators_token, signed_in(without_operators_token, tokens[2])) == "operator"
