/** What the mouse does on the lanes and on the strip. */

/** @import { Item } from "./events/items.js" */
/** @import { FlowLane, SoundLane } from "./picture/lanes.js" */
/** @import { Scene } from "./recording.js" */

import { byId } from "../shared/dom.js";
import { gripAt, itemAt } from "./picture/outlines.js";
import { clamp } from "./picture/view.js";

const CLICK_PX = 4;
const CURSORS = { start: "ew-resize", end: "ew-resize", both: "move" };

/** @typedef {{move: (by_s: number) => void, end?: () => void}} Drag */

/** @param {Element} element @param {MouseEvent} event */
function within(element, { clientX, clientY }) {
  const { left, top } = element.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

/** Follows the pointer until it is let go.
 * @param {HTMLElement} element @param {PointerEvent} down @param {(event: PointerEvent) => void} move @param {() => void} end */
function follow(element, down, move, end) {
  const done = new AbortController();
  element.setPointerCapture(down.pointerId);
  element.addEventListener("pointermove", move, done);
  for (const type of ["pointerup", "pointercancel"]) {
    element.addEventListener(type, () => [done.abort(), end()], done);
  }
}

/** The mark changes as the pointer moves, and is saved when it is let go.
 * @param {Scene} scene @param {Item} item @param {(by_s: number) => [number, number]} edges @returns {Drag} */
function reshape(scene, item, edges) {
  const before = item.mark;
  return {
    move(by_s) {
      item.mark = item.marked(scene.fitted(...edges(by_s)));
      scene.items.arrange();
      scene.choose(item);
    },
    end: () => [scene.items.set(item, item.mark, before), scene.changed()],
  };
}

/** @param {Scene} scene @param {FlowLane | SoundLane} lane @param {number[]} point In its plot. */
function gripOfChosen({ chosen }, { plot, channel }, [x, y]) {
  // Its handles are drawn on the spectrum alone. On the waveform above, a drag moves along.
  if (y < 0) return null;
  // From afar it is too thin to aim at, and a drag that was meant to move along would change it.
  const large = chosen && plot.x(chosen.end_s) - plot.x(chosen.start_s) > 2;
  return large && chosen.channel === channel ? gripAt(plot, chosen, x) : null;
}

/** @param {Scene} scene @param {FlowLane | SoundLane} lane @param {number[]} point @param {boolean} drawing @returns {Drag} */
function dragFrom(scene, lane, point, drawing) {
  const [{ view, chosen }, at_s, grip] = [
    scene,
    lane.plot.timeAt(point[0]),
    gripOfChosen(scene, lane, point),
  ];
  if (drawing && "wave" in lane)
    return reshape(scene, scene.items.item(crypto.randomUUID(), lane.channel), (by_s) => [at_s, at_s + by_s]);
  const { start_s, end_s } = grip && chosen ? chosen : view;
  if (!grip || !chosen) return { move: (by_s) => view.show(start_s - by_s) };
  return reshape(scene, chosen, (by_s) => {
    const shift_s = grip === "both" ? clamp(by_s, -start_s, view.duration_s - end_s) : by_s;
    return [start_s + (grip === "end" ? 0 : shift_s), end_s + (grip === "start" ? 0 : shift_s)];
  });
}

/** @param {Scene} scene @param {FlowLane | SoundLane} lane */
function wireLane(scene, lane) {
  const [{ element, plot, channel }, { view, items }] = [lane, scene];
  const under = (/** @type {MouseEvent} */ event) => {
    const [x, y] = within(plot.canvas, event);
    const own = items.between(view.start_s, view.end_s).filter((item) => item.channel === channel);
    return y < 0 ? undefined : itemAt(plot, own, x, y);
  };
  element.addEventListener("pointermove", (event) => {
    if (event.buttons) return;
    const grip = gripOfChosen(scene, lane, within(plot.canvas, event));
    element.style.cursor = event.shiftKey
      ? "crosshair"
      : grip
        ? CURSORS[grip]
        : under(event)
          ? "pointer"
          : "";
  });
  element.addEventListener("pointerdown", (down) => {
    if (down.button) return;
    const [x, y] = within(plot.canvas, down);
    /** @type {Drag | undefined} */
    let drag;
    const move = (/** @type {PointerEvent} */ { clientX }) => {
      const by_px = clientX - down.clientX;
      if (Math.abs(by_px) > CLICK_PX) drag ??= dragFrom(scene, lane, [x, y], down.shiftKey);
      drag?.move((by_px * view.span_s) / (plot.width - plot.left));
    };
    follow(element, down, move, () => {
      if (drag) return drag.end?.();
      const item = under(down);
      if ("wave" in lane) scene.channel = channel;
      scene.choose(item ?? null);
      scene.seek(item?.start_s ?? plot.timeAt(x));
    });
  });
  element.addEventListener("dblclick", (event) => under(event) && scene.hearChosen());
}

/** @param {Scene} scene */
export function wirePointer(scene) {
  const { view, strip, lanes } = scene;
  for (const lane of lanes) wireLane(scene, lane);
  const wheel = (/** @type {WheelEvent} */ event) => {
    const { plot } = lanes[0];
    const [across, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 30 : 1));
    event.preventDefault();
    if (event.shiftKey || Math.abs(across) > Math.abs(down))
      view.show(view.start_s + ((across || down) * view.span_s) / plot.width);
    // A pinch on a touchpad arrives as small steps with Ctrl.
    else
      view.zoom(
        2 ** clamp(down / (event.ctrlKey ? 60 : 250), -1, 1),
        plot.timeAt(within(plot.canvas, event)[0]),
      );
  };
  byId("lanes").addEventListener("wheel", wheel, { passive: false });
  const centre = (/** @type {PointerEvent} */ event) =>
    view.show(strip.plot.timeAt(within(strip.plot.canvas, event)[0]) - view.span_s / 2);
  byId("map").addEventListener("pointerdown", (down) => {
    centre(down);
    follow(byId("map"), down, centre, () => {});
  });
}
