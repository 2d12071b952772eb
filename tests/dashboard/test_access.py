import hmac
import re
import ssl
import subprocess

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from support.monitors.served import served
from support.waiting import program, wait_for
from wheezewatch.dashboard.access import Access
from wheezewatch.dashboard.routes import actions, documents, history, overview

VIEWER, OPERATOR = ({"Authorization": f"Bearer {token}"} for token in ("look", "act"))


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with served(tmp_path_factory.mktemp("guarded"), Access("look", "act", max_viewers=2)) as guarded:
        yield guarded


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000", "LOCALHOST", "ward.example"])
def test_loopback_and_listed_hosts_are_served(host):
    assert Access(hosts=("Ward.example",)).allows_host(host)


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example", "127.0.0.1.example", "[", ""])
def test_other_hosts_are_refused(monitor, host):
    assert monitor.http.get("/api/v1/beds", headers={"Host": host}).status_code == 400


def test_with_tokens_any_host_is_served_unless_some_are_listed():
    assert Access(operator_token="act").allows_host("bedside.local")
    assert not Access(operator_token="act", hosts=("ward.example",)).allows_host("bedside.local")


@pytest.mark.parametrize("origin", ["http://other.example", "http://127.0.0.1:1", "null"])
def test_another_sites_page_can_neither_act_nor_listen(monitor, origin):
    assert monitor.http.post("/api/v1/alerts/1/acknowledge", headers={"Origin": origin}).status_code == 403
    with pytest.raises(InvalidStatus, match="403"):
        connect(monitor.live_url, origin=origin)


@pytest.mark.parametrize(
    ("method", "path"),
    [
        (method, re.sub("{.*?}", "x", route.path))
        for routes in (actions, documents, history, overview)
        for route in routes.router.routes
        for method in route.methods
    ],
)
def test_every_route_needs_a_token_and_every_change_the_operators(guarded, method, path):
    assert guarded.http.request(method, path).status_code == 401
    assert (guarded.http.request(method, path, headers=VIEWER).status_code == 403) == (method != "GET")
    assert guarded.http.request(method, path, headers=OPERATOR).status_code in (200, 404, 422)


def test_only_health_and_the_way_in_are_open(guarded):
    statuses = {"/healthz": 200, "/sign-in": 200, "/metrics": 401, "/api/v1/beds": 401, "/ward": 401}
    assert {path: guarded.http.get(path).status_code for path in statuses} == statuses
    with pytest.raises(InvalidStatus, match="403"):
        connect(guarded.live_url)


@pytest.mark.parametrize("header", [b"Bearer", b"Bearer ac", b"Basic act", "Bearer äct".encode()])
def test_a_wrong_token_is_refused(guarded, header):
    assert guarded.http.get("/metrics", headers={"Authorization": header}).status_code == 401


def test_a_token_never_shows_in_a_log_line():
    assert "secret" not in repr(Access("secret 1", "secret 2"))


def test_viewers_beyond_the_limit_are_told_so_until_one_leaves(guarded):
    def join():
        return connect(guarded.live_url, additional_headers=VIEWER)

    with join() as first, join() as second:
        assert all('"viewer"' in viewer.recv() for viewer in (first, second))
        with join() as third, pytest.raises(ConnectionClosed, match="at most 2 viewers"):
            third.recv()
    wait_for(lambda: not guarded.app.state.viewers, "the viewers to leave")
    with join() as fourth:
        assert "hello" in fourth.recv()


def test_a_long_body_is_refused_with_or_without_its_length(monitor):
    for content in (b" " * 20_000, iter([b" " * 5000] * 4)):
        answer = monitor.http.post(
            "/api/v1/session", content=content, headers={"Content-Type": "application/json"}
        )
        assert (answer.status_code, "16384 bytes" in answer.text) == (413, True)


@pytest.mark.parametrize("path", ["/ward", "/static/logo.svg", "/api/v1/beds", "/nowhere"])
def test_every_answer_forbids_foreign_content_and_framing(monitor, path):
    policy = monitor.http.get(path).headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "frame-ancestors 'none'" in policy


def test_over_tls_the_cookie_is_secure_and_is_not_the_token(tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([program("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True)
    with (
        served(tmp_path, Access(operator_token="the-token"), (certificate, key)) as secure,
        httpx.Client(base_url=secure.url, verify=ssl.create_default_context(cafile=certificate)) as client,
    ):
        cookie = client.post("/api/v1/session", json={"token": "the-token"}).headers["Set-Cookie"]
        assert {"Secure", "HttpOnly"} <= set(cookie.split("; "))
        assert "the-token" not in cookie
        assert client.get("/api/v1/beds").status_code == 200
        client.delete("/api/v1/session")
        assert client.get("/api/v1/beds").status_code == 401


def test_two_monitors_on_one_host_do_not_sign_each_other_out(tmp_path, guarded):
    with served(tmp_path, Access(operator_token="other")) as other, httpx.Client(trust_env=False) as browser:
        for monitor, token in ((guarded, "act"), (other, "other")):
            browser.post(f"{monitor.url}/api/v1/session", json={"token": token}).raise_for_status()
        assert [browser.get(f"{each.url}/api/v1/beds").status_code for each in (guarded, other)] == [200, 200]
        browser.delete(f"{other.url}/api/v1/session")
        assert [browser.get(f"{each.url}/api/v1/beds").status_code for each in (guarded, other)] == [200, 401]


def test_a_screen_that_the_first_release_signed_in_stays_so_until_it_signs_out(guarded):
    with httpx.Client(base_url=guarded.url, trust_env=False) as browser:
        browser.cookies.set("wheezewatch", hmac.new(b"act", b"cookie", "sha256").hexdigest(), "127.0.0.1")
        assert browser.get("/api/v1/beds").status_code == 200
        browser.delete("/api/v1/session")
        assert browser.get("/api/v1/beds").status_code == 401


@pytest.mark.parametrize(
    ("headers", "secure"),
    [({}, False), ({"X-Forwarded-Proto": "https"}, True), ({"Origin": "https://ward.example"}, True)],
)
def test_behind_any_proxy_that_ends_tls_the_cookie_is_secure(guarded, headers, secure):
    # Forwarding headers are otherwise believed from 127.0.0.1 alone.
    with httpx.Client(transport=httpx.HTTPTransport(local_address="127.0.0.2"), trust_env=False) as proxy:
        headers = headers | {"Host": "ward.example"}
        answer = proxy.post(f"{guarded.url}/api/v1/session", json={"token": "act"}, headers=headers)
    assert ("Secure" in answer.headers["Set-Cookie"]) == secure


def test_a_proxy_that_rewrites_the_host_is_told_the_remedy(guarded):
    answer = guarded.http.post("/api/v1/session", json={}, headers={"Origin": "https://ward.example"})
    assert (answer.status_code, "pass the Host header on" in answer.text) == (403, True)
