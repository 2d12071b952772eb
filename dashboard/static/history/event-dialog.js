/** One event at close range: its spectrum, its sound, and a mark of right or wrong. */

/** @import { CasEvent } from "../shared/messages.js" */

import { INK, Plot } from "../plots/plot.js";
import { drawFrequencyAxis, outline, Picture } from "../plots/spectrum.js";
import { decodeTile } from "../plots/tile.js";
import { attempt, get, request } from "../shared/api.js";
import { html, icon } from "../shared/dom.js";
import { clockTime, day, eventName, label, say, whole } from "../shared/words.js";

const STEP_S = 0.008;
const STEP_HZ = 10;
const HEADROOM_DB = 3;

/** @param {string} id @param {(event: CasEvent) => void} onMark */
export async function showEvent(id, onMark) {
  const path = `events/${encodeURIComponent(id)}`;
  /** @type {CasEvent & {has_spectrum: boolean, clip_start_s: number | null}} */
  const event = await get(path);
  const [spectrum, clip] = await Promise.all([
    event.has_spectrum && request("GET", `${path}/spectrum`).then((answer) => answer.arrayBuffer()),
    event.clip_start_s !== null && request("GET", `${path}/clip`).then((answer) => answer.blob()),
  ]);
  const audio =
    clip && html("audio", { controls: true, src: URL.createObjectURL(clip), "aria-label": say("The sound") });
  const plot = new Plot(say("Hilbert spectrum of the event"));
  const title = `${eventName(event)}, ${label(event.channel).toLowerCase()}`;
  const close = html(
    "button",
    { class: "quiet", "aria-label": say("Close"), click: () => dialog.close() },
    icon("cross"),
  );
  /** @type {HTMLDialogElement} */
  const dialog = html(
    "dialog",
    { class: "event", "aria-label": title },
    html("header", { class: "toolbar" }, html("h2", {}, title), close),
    event.isolated &&
      html(
        "p",
        { class: "note" },
        say("It did not return with the breaths, so it is not counted as wheeze."),
      ),
    facts(event),
    spectrum ? plot.canvas : html("p", { class: "note" }, say("No spectrum is kept for this event.")),
    audio || html("p", { class: "note" }, say("No sound is kept for this event. Settings can have it kept.")),
    markButtons(path, event, onMark),
  );
  dialog.addEventListener("close", () => {
    if (audio) URL.revokeObjectURL(audio.src);
    dialog.remove();
  });
  document.body.append(dialog);
  dialog.showModal();
  if (spectrum)
    await drawWhileShown(plot, spectrum, event, () =>
      audio && !audio.paused ? Number(event.clip_start_s) + audio.currentTime : null,
    );
}

/** @param {CasEvent} event */
function facts(event) {
  const known = {
    [day(event.time)]: clockTime(event.time),
    [say("Pitch")]: `${whole(event.mean_hz)} Hz`,
    [say("Length")]: `${(event.end_s - event.start_s).toFixed(2)} s`,
    [say("Over breath")]: `${whole(event.intensity_db)} dB`,
    [say("Phase")]:
      (event.phase ? label(event.phase) : say("Not known")) +
      (event.phase_source === "sound" ? `, ${say("from sound")}` : ""),
    [say("Tones")]: event.polyphonic ? say("Several") : say("One"),
    [say("Score")]: event.score.toFixed(2),
  };
  return html(
    "dl",
    {},
    ...Object.entries(known).map(([name, value]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, value)),
    ),
  );
}

/** Pressing a pressed button takes the mark back.
 * @param {string} path @param {CasEvent} event @param {(event: CasEvent) => void} onMark */
function markButtons(path, event, onMark) {
  const buttons = Object.entries({ right: "check", wrong: "cross" }).map(([value, symbol]) => {
    const click = () =>
      attempt("save the mark", async () => {
        const answer = await request("PUT", `${path}/mark`, { mark: event.mark === value ? null : value });
        event.mark = (await answer.json()).mark;
        for (const button of buttons) button.ariaPressed = String(button.value === event.mark);
        onMark(event);
      });
    return html(
      "button",
      { value, click, "aria-pressed": String(event.mark === value) },
      icon(symbol),
      say(`mark.${value}`),
    );
  });
  return html(
    "div",
    { class: "actions operator-only" },
    html("span", {}, say("This finding is")),
    ...buttons,
  );
}

/** @param {Plot} plot @param {ArrayBuffer} spectrum @param {CasEvent} event @param {() => number | null} playing_s */
async function drawWhileShown(plot, spectrum, event, playing_s) {
  const tile = decodeTile(spectrum);
  const picture = new Picture(tile, STEP_S, STEP_HZ);
  const bitmap = await createImageBitmap(picture.image(picture.peak_db + HEADROOM_DB));
  let drawn = "";
  while (plot.canvas.isConnected) {
    const now_s = playing_s();
    const wanted = `${now_s} ${plot.canvas.clientWidth}`;
    if (wanted !== drawn) {
      plot.begin(tile.start_s, tile.end_s);
      plot.inside(() => {
        plot.pen.drawImage(bitmap, plot.left, 0, plot.width - plot.left, plot.height);
        outline(plot, event);
        if (now_s !== null) plot.band(now_s, now_s, INK.text);
        plot.text(
          say("{seconds} s across", { seconds: (tile.end_s - tile.start_s).toFixed(1) }),
          plot.width - 8,
          12,
          "right",
        );
      });
      drawFrequencyAxis(plot);
    }
    drawn = wanted;
    await new Promise(requestAnimationFrame);
  }
}
