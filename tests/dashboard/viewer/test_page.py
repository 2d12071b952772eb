import io
import os
import re
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from support.beds import SOUND_HZ, wheezing
from support.night import event_at
from support.pictures import FAINT_HZ, faint_over_low
from support.viewer import viewing
from training.corpus import load_corpus

WHEEZY = "lung/sprsound/40976541_2.7_1_p1_3305.flac"
# Notes the loudest sample that leaves for the speakers, and the times that the page shows meanwhile.
LISTEN = """
const connect = AudioNode.prototype.connect;
Object.assign(window, {loudest: 0, places: new Set()});
AudioNode.prototype.connect = function (next) {
  if (next instanceof AudioDestinationNode) {
    const [ear, heard] = [new AnalyserNode(this.context, {fftSize: 32768}), new Float32Array(32768)];
    connect.call(this, ear);
    setInterval(() => {
      ear.getFloatTimeDomainData(heard);
      loudest = heard.reduce((most, value) => Math.max(most, value), loudest);
      places.add(document.querySelector("#cursor").style.translate);
    }, 30);
  }
  return connect.call(this, next);
};
"""
DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, bytes] of Object.entries(files))
    dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
GREENEST = """(canvas, hz) => Math.max(...canvas.getContext("2d")
  .getImageData(60, canvas.height * (1 - hz / 1250) - 3, canvas.width - 60, 6).data
  .filter((_, at) => at % 4 === 1))"""
COLOURS = """canvas => new Set(new Uint32Array(
  canvas.getContext("2d").getImageData(60, 0, canvas.width - 60, canvas.height).data.buffer)).size"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("viewer")


@pytest.fixture(scope="module")
def monitor(folder):
    """What `open_page` opens."""
    sound = wheezing()[0]
    for name in ("recordings", "scratch"):
        (folder / name).mkdir()
    soundfile.write(folder / "recordings" / "<b>10.wav", sound, SOUND_HZ)
    soundfile.write(folder / "recordings" / "<b>9.wav", np.zeros(SOUND_HZ), SOUND_HZ)
    (folder / "recordings" / "empty.wav").touch()
    (folder / "recordings" / "notes.docx").write_bytes(b"PK")
    environment = os.environ | {"TMPDIR": str(folder / "scratch")}
    with viewing(folder / "recordings", "--labels", folder / "labels", env=environment) as viewer:
        yield viewer
    assert (viewer.process.returncode, list((folder / "scratch").iterdir())) == (0, [])


def analysed(page):
    expect(page.locator("#figures")).to_contain_text("usable")
    expect(page.locator("#lanes")).to_have_attribute("aria-busy", "false")
    return page


def drag(page, from_s, to_s, span_s, on=".spectrum"):
    box = page.locator(f"{on} canvas").bounding_box()
    from_x, to_x = (box["x"] + 42 + (box["width"] - 42) * at_s / span_s for at_s in (from_s, to_s))
    page.mouse.move(from_x, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(to_x, box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()


def test_a_real_wheeze_is_dropped_played_and_corrected_and_training_reads_it(
    open_page, data, folder, assert_accessible
):
    page, duration_s = open_page("/", script=LISTEN), soundfile.info(data / WHEEZY).duration
    expect(page.locator("#drop-terms")).to_contain_text("stays on this computer")
    page.evaluate(DROP, {"child.flac": list((data / WHEEZY).read_bytes())})
    analysed(page)
    expect(page.locator("footer")).to_contain_text("through air, or with a phone's noise suppression")
    assert page.locator(".spectrum canvas").evaluate(COLOURS) > 200

    page.locator("#events button.cas").nth(2).click()
    expect(page.locator("#about")).to_contain_text("Found")
    start_s, end_s = (float(page.locator(field).input_value()) for field in ("#start", "#end"))
    page.keyboard.press("Enter")
    page.wait_for_function("() => loudest > 0.05 && places.size > 2")
    expect(page.locator("#play")).to_have_text("Play")

    drag(page, end_s, end_s + 0.3, duration_s)
    page.locator("#label").select_option("stridor")
    page.locator("#subject").fill("child-7")
    page.keyboard.press("Enter")
    page.keyboard.down("Shift")
    drag(page, 13, 13.5, duration_s)
    page.keyboard.up("Shift")
    page.locator("#label").select_option("cough")
    expect(page.locator("#saved")).to_contain_text("Saved in")
    assert_accessible(page)

    clips = [clip for clip in load_corpus(folder / "labels") if clip.subject == "child-7"]
    corrected, added = (interval for clip in clips for interval in clip.intervals)
    assert (corrected.label, corrected.cas, added.label, clips[0].label) == ("stridor", True, "cough", "cas")
    assert (corrected.start_s, corrected.end_s) == pytest.approx((start_s, end_s + 0.3), abs=0.04)
    assert added.end_s - added.start_s == pytest.approx(0.5, abs=0.04)
    original, rate_hz = soundfile.read(data / WHEEZY)
    taught = clips[0].read()[0][:: 8000 // rate_hz]
    assert np.corrcoef(taught, original[: len(taught)])[0, 1] > 0.99
    page.reload()
    expect(page.locator("#events .marked b")).to_have_text(["Stridor", "Cough"])


def test_a_folder_is_a_list_that_sorts_and_names_what_it_leaves_out(open_page, assert_accessible):
    page = open_page("/")
    names = page.locator("tbody a", has_text=".wav")
    expect(page.locator("#progress")).to_contain_text("recordings, 1 file refused")
    expect(names).to_have_text(["<b>9.wav", "<b>10.wav", "empty.wav"])
    silent = page.locator("tbody tr", has_text="9.wav").locator(".number")
    expect(silent).to_have_text(["0:01", "0%", *6 * ["\N{EN DASH}"]])
    page.get_by_role("button", name="Length").click()
    expect(names).to_have_text(["<b>10.wav", "<b>9.wav", "empty.wav"])
    expect(page.locator("#list")).to_contain_text(
        re.compile("empty.wav is empty.*notes.docx is passed over", re.S)
    )
    assert_accessible(page)
    page.get_by_role("button", name="Remove").click()
    expect(names).to_have_text(["<b>10.wav", "<b>9.wav"])
    names.first.click()
    expect(analysed(page).locator("h1")).to_have_text("<b>10.wav")


def test_keys_step_zoom_and_mark_and_a_failed_save_is_tried_again(open_page, folder):
    page = open_page("/")
    page.get_by_role("link", name="<b>10.wav").click()
    picture, starts_s = analysed(page).locator(".spectrum canvas"), []
    for key in ("s", "+", "0"):
        before = picture.evaluate("canvas => canvas.toDataURL()")
        page.keyboard.press(key)
        analysed(page)
        assert picture.evaluate("canvas => canvas.toDataURL()") != before
    for row in range(3):
        page.keyboard.press("ArrowRight")
        expect(page.locator("#events button").nth(row)).to_have_attribute("aria-current", "true")
        starts_s.append(float(page.locator("#start").input_value()))
    assert all(first <= second for first, second in pairwise(starts_s))

    page.route("**/marks/*", lambda route: route.abort())
    for key in ("r", "w", "Control+z"):
        page.keyboard.press(key)
    expect(page.locator("#faults")).to_contain_text("Not saved")
    page.unroute("**/marks/*")
    expect(page.locator("#saved")).to_contain_text("Saved in")
    (clip,) = (clip for clip in load_corpus(folder / "labels") if clip.subject.startswith("b-10"))
    assert [interval.cas for interval in clip.intervals] == [True]


def dropped(open_page, sound, findings=(), **other_files):
    """A page on this sound, whose analysis has these findings."""
    page, file = open_page("/"), io.BytesIO()
    soundfile.write(file, sound, SOUND_HZ, format="FLAC")
    state = {"done": True, "analysed_s": 999, "figures": {"wheeze_rate": 0}, "warnings": []}
    page.route("**/findings?*", lambda route: route.fulfill(json={"state": state, "findings": findings}))
    expect(page.locator("#drop-terms")).to_contain_text("stays on this computer")
    page.evaluate(DROP, {"dropped.flac": list(file.getvalue())} | other_files)
    return analysed(page)


def wheeze(start_s, length_s):
    times = {"start_s": start_s, "end_s": start_s + length_s, "id": f"at-{round(100 * start_s)}"}
    return event_at("bed", start_s, channel="chest", **times).model_dump()


def test_a_mark_changes_only_as_it_was_meant_to(open_page):
    page = dropped(open_page, np.zeros(16 * SOUND_HZ), [wheeze(2, 1)], **{"broken.wav": [1, 2, 3]})
    expect(page.locator("#faults")).to_contain_text("Could not open broken.wav")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#start")).to_have_value("2.00")
    drag(page, 2.5, 4, 16, on=".wave")
    page.locator("#label").focus()
    for key in ("c", "s", "ArrowDown", "End", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator("#spectrogram")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#undo")).to_be_disabled()

    page.locator("#events button").click()
    page.locator("#label").focus()
    page.locator("#label").select_option("cough")
    expect(page.locator("#label")).not_to_be_focused()
    for typed in ({"#start": "5", "#end": "6.5"}, {"#end": "2", "#start": "1"}):
        for field, value in typed.items():
            page.locator(field).fill(value)
            page.keyboard.press("Enter")
            expect(page.locator(field)).to_have_value(f"{float(value):.2f}")
        assert {field: float(page.locator(field).input_value()) for field in typed} == {
            field: float(value) for field, value in typed.items()
        }


def test_every_alert_and_finding_can_be_reached_and_so_can_the_most_wheeze(open_page):
    events = [
        wheeze(at_s, {100: 0.9, 290: 0.95}.get(at_s, 0.6 if 90 < at_s < 120 else 0.1)) for at_s in range(300)
    ]
    alert = {"type": "alert", "kind": "wheeze", "priority": "medium", "time": 0, "ended_time": 20}
    alerts = [alert | {"id": str(at_s), "start_s": at_s} for at_s in (10, 100, 200)]
    page = dropped(open_page, np.zeros(300 * SOUND_HZ), [*events, *alerts])
    expect(page.locator(".alerts button")).to_contain_text(["0:10", "1:40", "3:20"])
    page.locator("#events").evaluate("list => list.scrollTop = list.scrollHeight")
    expect(page.locator("#events button", has_text="4:59.0")).to_be_in_viewport()
    page.get_by_role("button", name="Worst").click()
    expect(page.locator("#start")).to_have_value("100.00")
    expect(page.locator("#events [aria-current]")).to_be_in_viewport()


def test_a_faint_high_tone_shows_beside_loud_low_sound(open_page):
    page = dropped(open_page, faint_over_low())
    page.keyboard.press("s")
    expect(page.locator("#spectrogram")).to_have_attribute("aria-pressed", "true")
    picture = analysed(page).locator(".spectrum canvas")
    assert picture.evaluate(GREENEST, FAINT_HZ) > picture.evaluate(GREENEST, 1100) + 50
