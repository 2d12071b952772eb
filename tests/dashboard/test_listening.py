import json

import numpy as np
import pytest
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from support.beds import cut
from support.browsing import fit_microphone, wait_until
from support.monitors.served import served
from support.waiting import PATIENCE_S, wait_for
from wheezewatch.dashboard.access import Access, sign_in_link
from wheezewatch.dashboard.audible import PEAK, RATE_HZ, Audible

OPERATOR = {"Authorization": "Bearer act"}
PLAYED = """
window.played = [];
const {start} = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function (at) {
  played.push(Math.max(...this.buffer.getChannelData(0)));
  start.call(this, at);
};
"""


def chest(rate_hz, duration_s=2):
    """A faint wheeze at 400 Hz under a heartbeat's rumble that is thirty times as strong."""
    time_s = np.arange(round(rate_hz * duration_s)) / rate_hz
    return np.minimum(1, time_s / 0.5) * (
        0.003 * np.sin(2 * np.pi * 400 * time_s) + 0.09 * np.sin(2 * np.pi * 40 * time_s)
    )


def played(data):
    return np.frombuffer(data, "<i2") / 32_768


@pytest.mark.parametrize("rate_hz", [2000, 4000, 44_100, 192_000])
def test_a_faint_wheeze_comes_out_loud_and_the_rumble_does_not(rate_hz):
    sound = played(Audible(rate_hz).feed(chest(rate_hz)))
    assert abs(len(sound) - 2 * RATE_HZ) <= 8
    assert 0.4 < np.abs(sound).max() <= PEAK
    power = np.abs(np.fft.rfft(sound[-RATE_HZ:])) ** 2
    assert power[395:406].sum() > 0.98 * power.sum()


def test_the_result_does_not_depend_on_the_pieces():
    sound, audible = chest(44_100), Audible(44_100)
    pieces = b"".join(map(audible.feed, np.split(sound, [1, 2, 2, 700, 30_001])))
    np.testing.assert_allclose(played(pieces), played(Audible(44_100).feed(sound)), atol=1e-4)


def test_a_dead_microphone_stays_silent():
    hiss = np.random.default_rng(0).normal(0, 1e-6, 8000)
    assert np.abs(played(Audible(4000).feed(hiss))).max() < 0.01


@pytest.fixture(scope="module")
def allowed(tmp_path_factory):
    with served(tmp_path_factory.mktemp("allowed"), Access("look", "act", listen_live=True)) as allowed:
        yield allowed


def listen(monitor, bed, channel="chest", token="act"):
    url = f"{monitor.live_url.removesuffix('live')}listen?bed={bed}&channel={channel}"
    return connect(url, additional_headers={"Authorization": f"Bearer {token}"})


def test_listening_is_off_unless_chosen(monitor):
    fit_microphone(monitor, monitor.new_bed("cot"))
    with listen(monitor, "cot") as socket, pytest.raises(ConnectionClosed, match="listen_live"):
        socket.recv(PATIENCE_S)
    with connect(monitor.live_url) as socket:
        assert json.loads(socket.recv())["may_listen"] is False


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        (("cot", "chest", "look"), "only operators"),
        (("none",), "no such bed"),
        (("cot", "x"), "no such micro"),
    ],
)
def test_a_refusal_names_its_cause(allowed, asked, cause):
    fit_microphone(allowed, allowed.new_bed("cot"))
    with listen(allowed, *asked) as socket, pytest.raises(ConnectionClosed, match=cause):
        socket.recv(PATIENCE_S)


@pytest.mark.parametrize("ending", ["withdrawn", "switched off"])
def test_listening_ends_with_the_token_or_the_monitoring(allowed, ending):
    fit_microphone(allowed, bed := allowed.new_bed(ending[:4]))
    person = allowed.http.post("/api/v1/people", json={"name": ending}, headers=OPERATOR).json()
    with listen(allowed, bed, token=person["token"]) as socket:
        wait_for(lambda: allowed.call(allowed.service.status, bed).listeners, "the listener")
        if ending == "withdrawn":
            allowed.http.delete(f"/api/v1/people/{person['id']}", headers=OPERATOR)
        else:
            allowed.call(allowed.service.actions.switch, bed, False, "test")
        with pytest.raises(ConnectionClosed, match=ending):
            socket.recv(PATIENCE_S)
    wait_for(lambda: not allowed.call(allowed.service.status, bed).listeners, "the listener to go")


def test_the_page_plays_the_chest_and_says_so_and_the_audit_trail_has_it(allowed, open_page):
    fit_microphone(allowed, bed := allowed.new_bed("heard"))
    page = open_page("/healthz", at=allowed, script=PLAYED)
    page.goto(sign_in_link(allowed.url, "act").replace("#", "?next=/live?bed=heard#"))
    page.get_by_role("button", name="Listen", exact=True).click()
    expect(page.locator("#overheard")).to_be_visible()
    for frame in cut(chest(4000), "sound", bed=bed, stream="sound", first_index=44_000):
        allowed.call(allowed.service.put, frame)
    wait_until(page, "Math.max(...played) > 0.4")
    page.get_by_role("button", name="stop").click()
    expect(page.locator("#overheard")).to_be_hidden()
    trail = allowed.http.get("/api/v1/audit", params={"bed": bed}, headers=OPERATOR).json()["items"]
    actions = [entry["action"] for entry in trail if entry["actor"]]
    assert actions == ["listening-ended", "listening-started"]
