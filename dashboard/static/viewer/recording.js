/** One recording on the screen: what is shown, chosen and played. */

/** @import { Item, Mark } from "./events/items.js" */
/** @import { Recording, Shelf } from "./server.js" */

import { Plot } from "../plots/plot.js";
import { shade } from "../plots/spectrum.js";
import { attempt } from "../shared/api.js";
import { byId, refill, setText } from "../shared/dom.js";
import { wireControls } from "./controls.js";
import { clock, icon, showFaults } from "./display.js";
import { Findings } from "./events/findings.js";
import { Items } from "./events/items.js";
import { field, showChosen, showEvents, showFigures } from "./events/panels.js";
import { Saver } from "./events/saving.js";
import { sorted } from "./list.js";
import { FlowLane, SoundLane } from "./picture/lanes.js";
import { drawAxis, Strip } from "./picture/map.js";
import { Tiles } from "./picture/tiles.js";
import { clamp, View } from "./picture/view.js";
import { Player } from "./player.js";
import { wirePointer } from "./pointer.js";
import { ask, reason } from "./server.js";

const FIRST_SPAN_S = 16;
const FIRST_FLOW_SPAN_S = 120;
const AROUND_S = 0.3;
const SHORTEST_MARK_S = 0.02;

export class Scene {
  /** @type {Item | null} */
  chosen = null;
  cursor_s = 0;
  wantsHilbert = true;
  findings = new Findings();
  strip = new Strip(byId("map"));
  #axis = new Plot("Time from the start of the recording");
  #stale = false;
  #asked = false;

  /** @param {Recording} recording @param {Saver} saver */
  constructor(recording, saver) {
    const changed = () => this.changed();
    this.recording = recording;
    this.saver = saver;
    this.view = new View(recording.duration_s, changed);
    this.tiles = new Tiles(recording, changed);
    this.items = new Items(recording, saver);
    this.player = new Player(recording, changed);
    this.microphones = recording.channels.flatMap(({ name, kind }, at) =>
      kind === "sound" ? [new SoundLane(at, name)] : [],
    );
    this.lanes = [
      ...recording.channels.flatMap(({ kind }, at) => (kind === "flow" ? [new FlowLane(at)] : [])),
      ...this.microphones,
    ];
    /** The one that is played, listed and stepped through. */
    this.channel = (this.microphones[0] ?? this.lanes[0]).channel;
    byId("lanes").prepend(...this.lanes.map(({ element }) => element));
    byId("axis").append(this.#axis.canvas);
    new ResizeObserver(changed).observe(byId("lanes"));
  }

  changed() {
    this.#stale = true;
    byId("lanes").ariaBusy = "true";
    this.#askForFrame();
  }

  ownItems() {
    return this.items.all.filter(({ channel }) => channel === this.channel);
  }

  /** @param {{start_s: number, end_s: number}} span */
  isOnScreen({ start_s, end_s }) {
    const { goal } = this.view;
    return end_s >= goal.start_s && start_s <= goal.start_s + goal.span_s;
  }

  /** @param {Item | null} item */
  choose(item, reveal = false) {
    this.chosen = item && (item.found || item.mark) ? item : null;
    if (item && this.chosen) {
      this.channel = item.channel;
      this.cursor_s = item.start_s;
      if (reveal) this.player.stop();
      if (reveal) this.view.reveal(item.start_s, item.end_s);
    }
    this.changed();
  }

  /** From the chosen event, or else from the cursor or the edge of the screen. @param {1 | -1} direction */
  step(direction) {
    const { chosen, view, cursor_s } = this;
    const own = this.ownItems();
    const edge_s = direction > 0 ? view.start_s : view.end_s;
    const from_s = this.isOnScreen({ start_s: cursor_s, end_s: cursor_s }) ? cursor_s : edge_s;
    const near =
      direction > 0
        ? own.find(({ start_s }) => start_s >= from_s)
        : own.findLast(({ start_s }) => start_s < from_s);
    const next = chosen && this.isOnScreen(chosen) ? own[own.indexOf(chosen) + direction] : near;
    if (next) this.choose(next, true);
  }

  /** The nearest times that a mark may have. @param {number} from_s @param {number} to_s */
  fitted(from_s, to_s) {
    const { duration_s } = this.view;
    const start_s = clamp(Math.min(from_s, to_s), 0, duration_s - SHORTEST_MARK_S);
    const most_s = Math.min(duration_s, start_s + this.recording.max_mark_s - 0.01);
    const end_s = clamp(Math.max(from_s, to_s), start_s + SHORTEST_MARK_S, most_s);
    return { start_s: Number(start_s.toFixed(3)), end_s: Number(end_s.toFixed(3)) };
  }

  /** @param {Partial<Mark> | null} changes To the chosen item's mark; null removes it. */
  mark(changes) {
    const { chosen } = this;
    if (!chosen || !(changes || chosen.mark)) return;
    this.items.set(chosen, changes && chosen.marked(changes));
    this.choose(chosen);
  }

  hearChosen() {
    const { chosen } = this;
    if (!chosen) return;
    this.view.reveal(chosen.start_s, chosen.end_s);
    this.#play(
      Math.max(0, chosen.start_s - AROUND_S),
      Math.min(this.view.duration_s, chosen.end_s + AROUND_S),
    );
  }

  togglePlaying() {
    const { now_s } = this.player;
    const { view } = this;
    if (now_s !== null) {
      this.cursor_s = now_s;
      this.player.stop();
      return;
    }
    if (this.cursor_s < view.start_s || this.cursor_s >= view.end_s) this.cursor_s = view.start_s;
    this.#play(this.cursor_s, view.duration_s);
  }

  /** @param {number} time_s */
  seek(time_s) {
    this.cursor_s = clamp(time_s, 0, this.view.duration_s);
    if (this.player.now_s !== null) this.#play(this.cursor_s, this.view.duration_s);
    this.changed();
  }

  /** @param {number} start_s @param {number} end_s */
  #play(start_s, end_s) {
    if (this.microphones.length) attempt("play it", () => this.player.play(this.channel, start_s, end_s));
  }

  #askForFrame() {
    if (!this.#asked) requestAnimationFrame(() => this.#frame());
    this.#asked = true;
  }

  #frame() {
    const [{ view }, { now_s }] = [this, this.player];
    this.#asked = false;
    // The page turns when the cursor leaves it, unless the person has gone to look elsewhere.
    const beyond_s = now_s === null ? -1 : now_s - view.goal.start_s - view.goal.span_s;
    if (beyond_s > 0 && beyond_s < 0.5) view.show(view.end_s - 0.05 * view.span_s, view.span_s, true);
    const gliding = view.advance();
    if (this.#stale) this.#draw();
    this.#stale = gliding;
    const at_s = now_s ?? this.cursor_s;
    byId("cursor").style.translate = `${this.#axis.x(at_s)}px`;
    byId("cursor").hidden = at_s < view.start_s || at_s > view.end_s || !this.microphones.length;
    setText(byId("now"), clock(at_s, 1));
    if (gliding || now_s !== null) this.#askForFrame();
  }

  #draw() {
    const playing = this.player.now_s !== null;
    this.tiles.during(() => {
      for (const lane of this.lanes) lane.draw(this);
      this.strip.draw(this);
    });
    drawAxis(this.#axis, this);
    showEvents(this);
    showChosen(this);
    const far = this.wantsHilbert && this.microphones[0]?.kind === "spectrogram";
    setText(byId("drawn"), far ? "Spectrogram: zoom in for the Hilbert spectrum" : "");
    setText(byId("length"), ` / ${clock(this.view.duration_s)}`);
    refill(byId("play"), playing, () => (playing ? [icon("pause"), "Pause"] : [icon("play"), "Play"]));
    byId("hilbert").ariaPressed = String(this.wantsHilbert);
    byId("spectrogram").ariaPressed = String(!this.wantsHilbert);
    byId("lanes").ariaBusy = String(this.tiles.lacking > 0);
  }
}

/** @param {string} id @param {Shelf} shelf */
function showPlace(id, { recordings }) {
  const rows = sorted(recordings.filter((row) => row.id === id || !row.error));
  const at = rows.findIndex((row) => row.id === id);
  document.title = `${rows[at]?.name ?? ""} · wheezewatch`;
  setText(byId("title"), rows[at]?.name ?? "Not open");
  byId("neighbours").hidden = rows.length < 2;
  for (const [link, row] of Object.entries({
    "previous-recording": rows[at - 1],
    "next-recording": rows[at + 1],
  })) {
    if (row) byId(link).setAttribute("href", `/?id=${row.id}`);
    else byId(link).ariaHidden = "true";
  }
}

/** @param {Scene} scene */
async function loadMarks(scene) {
  /** @type {Record<string, {subject: string, marks: Record<string, Mark>}>} */
  const sheets = await ask(`/${scene.recording.id}/marks`);
  for (const [channel, { subject, marks }] of Object.entries(sheets).reverse()) {
    for (const [id, mark] of Object.entries(marks)) scene.items.item(id, Number(channel)).mark ??= mark;
    field("subject").value = subject;
  }
  scene.items.arrange();
  scene.changed();
}

/** @param {string} id @param {Shelf} shelf */
export async function showRecording(id, shelf) {
  showPlace(id, shelf);
  const scene = new Scene({ id, ...(await ask(`/${id}`)) }, new Saver(id, shelf.labels));
  const { findings, view, microphones, lanes } = scene;
  const shades = Array.from({ length: 9 }, (_, step) => shade(step / 8));
  byId("colour-scale").style.background = `linear-gradient(to right, ${shades})`;
  byId("recording").toggleAttribute("data-sound", microphones.length > 0);
  byId("recording").toggleAttribute("data-flow", lanes.length > microphones.length);
  byId("recording").hidden = byId("show-keys").hidden = false;
  view.show(0, microphones.length ? FIRST_SPAN_S : FIRST_FLOW_SPAN_S);
  wireControls(scene);
  wirePointer(scene);
  byId("events").addEventListener("scroll", () => showEvents(scene));
  loadMarks(scene).catch((error) => showFaults("marks", reason(error)));
  await findings.follow(id, (surveyed_s) => {
    const { error, warnings, figures } = findings.state;
    scene.tiles.surveyed_s = surveyed_s;
    view.duration_s = figures.duration_s ?? view.duration_s;
    scene.items.find(findings.found.values());
    showFaults("file", ...(error ? [error] : []), ...warnings);
    showFigures(scene);
    scene.changed();
  });
}
