/** A card for each site: its breaths' intensity against their airflow, and the fitted curve. */

import { fill, html, setText } from "../shared/dom.js";
import { count, label } from "../shared/words.js";
import { INK, Plot, roundUp } from "./plot.js";

/**
 * @typedef {object} SiteCurve
 * @property {number} breaths
 * @property {number} measured
 * @property {"hold" | "pauses"} background
 * @property {[number, number]} band_hz
 * @property {[number, number][]} points Litres a second, and decibels.
 * @property {{slope_db_per_l_s: number, margin_db_per_l_s: number, r_squared: number, curve: number[][]} | null} fit
 */
/** @typedef {{left: string, right: string, breaths: number, difference_db: number | null, margin_db: number, correction_db: number}} Pair */
/** @typedef {{sites: Record<string, SiteCurve>, pairs: Record<string, Pair>}} Curves */
/** @typedef {{top_l_s: number, bottom_db: number, top_db: number}} Scale */

const BACKGROUNDS = { hold: "a breath hold", pauses: "the quietest pauses" };
const FOOT_PX = 20;
// A slope that is known no better than this says nothing.
const WIDEST_MARGIN = 3;

class Card {
  #slope = html("span");
  #note = html("p", { class: "note" });

  /** @param {string} site */
  constructor(site) {
    this.plot = new Plot(`Intensity against airflow at ${site}`);
    const head = html("header", { class: "toolbar" }, html("h3", {}, label(site)), this.#slope);
    this.element = html("article", { class: "curve", "data-site": site }, head, this.plot.canvas, this.#note);
  }

  /** @param {SiteCurve} site @param {Scale} scale */
  show(site, scale) {
    const { fit, band_hz } = site;
    const known = fit && fit.margin_db_per_l_s <= WIDEST_MARGIN;
    setText(
      this.#slope,
      known
        ? `${fit.slope_db_per_l_s.toFixed(1)} ± ${fit.margin_db_per_l_s.toFixed(1)} dB per L/s`
        : "Slope needs deeper breaths",
    );
    this.#slope.className = known ? "slope" : "note";
    const facts = [
      `${site.measured} of ${count(site.breaths, "breath")}`,
      known && `R² ${fit.r_squared.toFixed(2)}`,
      `${band_hz.map(Math.round).join("–")} Hz`,
    ];
    setText(this.#note, `${facts.filter(Boolean).join(" · ")}\nBackground: ${BACKGROUNDS[site.background]}`);
    this.#draw(site, scale);
  }

  /** @param {SiteCurve} site @param {Scale} scale */
  #draw({ points, fit }, { top_l_s, bottom_db, top_db }) {
    const { plot } = this;
    const { pen } = plot;
    plot.begin(0, top_l_s);
    plot.height -= FOOT_PX;
    const y = (/** @type {number} */ db) => (plot.height * (top_db - db)) / (top_db - bottom_db);
    plot.inside(() => {
      const line = fit?.curve ?? [];
      pen.beginPath();
      for (const [flow, db, margin] of line) pen.lineTo(plot.x(flow), y(db + margin));
      for (const [flow, db, margin] of line.toReversed()) pen.lineTo(plot.x(flow), y(db - margin));
      Object.assign(pen, { fillStyle: INK.inspiration, globalAlpha: 0.25 }).fill();
      points.forEach(([flow, db], index) => {
        const newest = index === points.length - 1;
        pen.beginPath();
        pen.arc(plot.x(flow), y(db), newest ? 4 : 2.5, 0, 7);
        Object.assign(pen, {
          fillStyle: newest ? INK.text : INK.inspiration,
          globalAlpha: newest ? 1 : 0.6,
        }).fill();
      });
      pen.globalAlpha = 1;
      pen.beginPath();
      for (const [flow, db] of line) pen.lineTo(plot.x(flow), y(db));
      plot.stroke(INK.inspiration, 1.5);
    });
    const step_db = roundUp((top_db - bottom_db) / 5);
    for (let db = top_db; db >= bottom_db; db -= step_db)
      plot.level(db === top_db ? `${db} dB` : `${db}`, y(db), 0.45);
    const step_l_s = roundUp(top_l_s / 6);
    for (let flow = 0; plot.x(flow) < plot.width - 36; flow += step_l_s)
      plot.text(`${Number(flow.toFixed(2))}`, plot.x(flow), plot.height + 12, "center");
    plot.text("L/s", plot.width, plot.height + 12, "right");
  }
}

/** All the cards have one scale, so that sites can be compared by eye. */
export class CurveCards {
  /** @type {Map<string, Card>} */
  #cards = new Map();
  /** @type {Curves["sites"]} */
  #sites = {};
  #home;

  /** @param {HTMLElement} home */
  constructor(home) {
    this.#home = home;
    addEventListener("resize", () => this.show(this.#sites));
  }

  /** @param {Curves["sites"]} sites */
  show(sites) {
    this.#sites = sites;
    const names = Object.keys(sites);
    if (`${names}` !== `${[...this.#cards.keys()]}`) {
      this.#cards = new Map(names.map((name) => [name, new Card(name)]));
      fill(this.#home, ...[...this.#cards.values()].map(({ element }) => element));
    }
    const points = Object.values(sites).flatMap((site) => site.points);
    const levels_db = points.map(([, db]) => db);
    const scale = {
      top_l_s: 1.15 * Math.max(0.05, ...points.map(([flow]) => flow)),
      bottom_db: 10 * Math.floor(Math.min(0, ...levels_db) / 10),
      top_db: 10 * Math.ceil((Math.max(15, ...levels_db) + 2) / 10),
    };
    for (const [name, card] of this.#cards) card.show(sites[name], scale);
  }
}
