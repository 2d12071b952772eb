"""From a fresh install to a signed-in phone, as a parent goes."""

import re
import signal

import numpy as np
import segno
import soundfile
from playwright.sync_api import expect, sync_playwright

from support.monitors.terminal import at_terminal
from support.network.receiver import receiving
from support.pulse import null_sink  # noqa: F401
from support.waiting import PATIENCE_S, free_port, program, wait_for

BREATHING = "lung/sprsound/40138127_14.7_0_p3_139.flac"


def squares(drawing):
    """Which squares of a code that is drawn in half blocks are dark, without its border."""
    rows = [[sign not in light for sign in line] for line in drawing for light in ("█▀", "█▄")]
    return np.array(rows)[4 : len(rows[0]) - 4, 4:-4]


def test_setup_leads_to_a_running_monitor_and_a_signed_in_phone(data, tmp_path, null_sink, home):  # noqa: F811
    sound, rate_hz = soundfile.read(data / BREATHING)
    soundfile.write(tmp_path / "chest.wav", np.tile(sound, 12), rate_hz)
    chromium, port = program("chromium"), free_port()
    with receiving() as phone, at_terminal("setup", "--port", port) as terminal:
        terminal.answer("Which one goes on the chest?")
        terminal.expect(r"\[ +\] silent: it is muted")
        null_sink.play(tmp_path / "chest.wav")
        terminal.expect(r"\[#+ *\] listening")
        terminal.expect("Good: it hears a body")
        terminal.answer("How old", 2)
        terminal.answer("Which service?", 2)
        terminal.answer("The URL", phone.ntfy_url)
        terminal.answer("Test it now?")
        terminal.answer("Did you hear it?", "y")
        assert len(phone.told("test")) == 1
        terminal.answer("Add another phone?")
        terminal.answer("Sound alerts here")
        terminal.answer("Test it now?")
        terminal.answer("Did you hear it?", "y")
        terminal.answer("Its URL to ping")
        terminal.answer("Open the pages to the network?", "y")
        terminal.answer("This computer's address", "127.0.0.1")
        terminal.answer("listen to the microphone?")
        terminal.answer("It may hold speech.")
        terminal.answer("whenever the computer starts?", "n")
        terminal.answer("in this window?")
        link = terminal.expect(r"On a phone: +(\S+)\s")[1]
        drawn = squares(re.findall(r"(?m)^█[█▀▄ ]+", terminal.text))
        assert np.array_equal(drawn, segno.make(link, error="l").matrix)
        terminal.expect("in a browser")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium)
            page = browser.new_context(**playwright.devices["Pixel 7"]).new_page()
            api = f"http://127.0.0.1:{port}/api/v1"
            assert page.request.get(f"{api}/beds").status == 401
            page.goto(link)
            expect(page).to_have_url(f"http://127.0.0.1:{port}/live?bed=bed-1", timeout=1000 * PATIENCE_S)
            assert page.request.get(f"{api}/session").json()["role"] == "operator"
            wait_for(lambda: page.request.get(f"{api}/beds").json()["items"][0]["vitals"], "the analysis")
            assert page.request.get(f"{api}/beds/bed-1/thresholds").json()["preset"] == "child"
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        null_sink.unplug()
        wait_for(lambda: phone.told("No sound arrives"), "the alert on the phone")
        terminal.process.send_signal(signal.SIGINT)
        terminal.expect("stopped")
        assert terminal.process.wait(PATIENCE_S) == 0
    assert "Traceback" not in terminal.text
    assert "hidden" not in home.config.read_text()
    assert not home.unit.exists()
