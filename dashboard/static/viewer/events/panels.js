/** Beside the picture: the recording's figures, its events, and the one that is chosen. */

/** @import { Scene } from "../recording.js" */
/** @import { Item } from "./items.js" */

import { byId, html, refill, setText } from "../../shared/dom.js";
import { count, headline, label, percent, UNKNOWN, whole } from "../../shared/words.js";
import { clock, icon, isCas, LABELS } from "../display.js";

const LISTED = 120;
const ROW_REM = 1.875;

/** @param {string} id @returns {HTMLInputElement} */
export const field = (id) => byId(id);

/** Figures wait for the end, so that those of a part cannot pass for the whole's. @param {Scene} scene */
export function showFigures({ findings, view }) {
  const { done, error, figures: all, analysed_s } = findings.state;
  const figures = done ? all : {};
  const source = { flow: "from airflow", sound: "from sound" };
  const unknown = done ? "not known" : "analysing";
  /** @param {string} name @param {string} value @param {string} unit @param {string} note */
  const figure = (name, value, unit, note) =>
    html(
      "div",
      {},
      html("dt", {}, name),
      html("dd", {}, value, value !== UNKNOWN && html("span", { class: "unit" }, unit)),
      html("dd", { class: "note" }, value === UNKNOWN ? unknown : note),
    );
  const alerts = [...findings.alerts.values()];
  refill(byId("figures"), [figures, done, alerts], () => [
    figure("Wheeze rate", percent(figures.wheeze_rate), "%", `of ${clock(figures.usable_s ?? 0)} usable`),
    figure(
      "Breathing",
      whole(figures.breathing_rate_per_min),
      "/min",
      source[figures.breathing_source ?? "sound"],
    ),
    figure("Heart", whole(figures.heart_rate_per_min), "/min", source.sound),
    alerts.length > 0 &&
      html(
        "div",
        { class: "alerts" },
        html("dt", {}, count(alerts.length, "alert")),
        ...alerts.map(({ kind, priority, start_s }) => {
          const click = () => view.reveal(start_s - 5, start_s + 5);
          return html(
            "dd",
            {},
            html(
              "button",
              { type: "button", "data-priority": priority, click },
              `${headline(kind)} ${clock(start_s)}`,
            ),
          );
        }),
      ),
  ]);
  byId("figures").toggleAttribute("data-wheeze", Boolean(figures.wheeze_rate));
  setText(
    byId("progress"),
    error || done ? "" : `Analysing, ${Math.floor((100 * analysed_s) / view.duration_s)}%`,
  );
}

/** @param {Item} item @param {Scene} scene */
function row(item, scene) {
  const { found, mark } = item;
  const kind = mark ? "marked" : item.isolated ? "isolated" : isCas(item.label) ? "cas" : "other";
  const click = () => scene.choose(item, true);
  const button = html(
    "button",
    { type: "button", class: kind, "aria-current": item === scene.chosen && "true", click },
    html("span", { class: "note" }, clock(item.start_s, 1)),
    html(
      "b",
      {},
      LABELS[item.label] ?? item.label,
      item.isolated && html("small", {}, "isolated"),
      mark && icon(item.label === "normal" ? "cross" : "check"),
    ),
    html("span", { class: "note" }, found?.type === "cas" && `${whole(found.mean_hz)} Hz`),
    html("span", { class: "note" }, `${(item.end_s - item.start_s).toFixed(1)} s`),
  );
  return html("li", {}, button);
}

/** Of a night's thousands, only the rows near those in sight are on the page. Empty space stands for the rest.
 * @param {Scene} scene */
export function showEvents(scene) {
  const { chosen, view, items, findings, recording, channel } = scene;
  const [own, list] = [scene.ownItems(), byId("events")];
  const next = own.findIndex((item) => item.end_s > view.goal.start_s);
  const middle = chosen && scene.isOnScreen(chosen) ? own.indexOf(chosen) : next < 0 ? own.length - 1 : next;
  const row_px = ROW_REM * Number.parseFloat(getComputedStyle(document.documentElement).fontSize);
  let top_px = list.scrollTop;
  if (own[middle] && list.dataset.middle !== own[middle].id) {
    list.dataset.middle = own[middle].id;
    if (middle * row_px < top_px || (middle + 1) * row_px > top_px + list.clientHeight)
      top_px = middle * row_px - list.clientHeight / 3;
  }
  const third = LISTED / 3;
  const first = Math.max(0, Math.min(own.length - LISTED, third * Math.floor(top_px / row_px / third - 0.5)));
  const listed = own.slice(first, first + LISTED);
  const room = { row: 1, before: first, after: own.length - first - listed.length };
  for (const [name, rows] of Object.entries(room)) list.style.setProperty(`--${name}`, `${rows * row_px}px`);
  const several = recording.channels.filter(({ kind }) => kind === "sound").length > 1;
  const place = several ? `, ${label(recording.channels[channel].name).toLowerCase()}` : "";
  setText(byId("events-title"), count(own.length, "finding") + place);
  list.dataset.empty = findings.state.error
    ? "Not analysed."
    : findings.state.done
      ? "None found."
      : "None found so far.";
  const focused = list.contains(document.activeElement);
  refill(list, [listed.map(({ id, mark, isolated }) => [id, mark, isolated]), chosen?.id], () =>
    listed.map((item) => row(item, scene)),
  );
  const line = /** @type {HTMLElement | undefined} */ (list.children[middle - first]);
  if (top_px !== list.scrollTop) list.scrollTop = top_px;
  if (focused && !list.contains(document.activeElement))
    line?.querySelector("button")?.focus({ preventScroll: true });
  field("most").disabled = !items.all.some((item) => item.countsAsWheeze);
  field("undo").disabled = !items.history.length;
}

/** @param {Scene} scene */
export function showChosen({ chosen }) {
  const { found, mark } = chosen ?? {};
  field("judge").disabled = !chosen;
  field("unmark").disabled = !mark;
  byId("right").ariaPressed = String(Boolean(mark && mark.label !== "normal"));
  byId("wrong").ariaPressed = String(mark?.label === "normal");
  const values = { label: chosen?.label, start: chosen?.start_s.toFixed(2), end: chosen?.end_s.toFixed(2) };
  for (const [id, value = ""] of Object.entries(values)) {
    // What is being typed is left alone.
    if (field(id).dataset.shown !== `${chosen?.id} ${value}`) field(id).value = value;
    field(id).dataset.shown = `${chosen?.id} ${value}`;
  }
  const pitch = found?.type === "cas" ? ` at ${whole(found.mean_hz)} Hz` : "";
  const about = found
    ? `Found: ${found.kind}${pitch}${found.phase ? `, in ${found.phase}` : ""}, score ${found.score.toFixed(2)}`
    : "Marked by you.";
  setText(byId("about"), chosen ? about : "Choose an event to hear it and mark it.");
}
