/** What can be done with an episode: hearing it, and saying that it was not wheeze. */

import { attempt, notify, request } from "./api.js";
import { audioContext } from "./audio.js";
import { html, icon, setText } from "./dom.js";
import { say } from "./words.js";

/** @typedef {{id: string, time: number, end_time: number, wheeze_s: number, mark: string | null,
 *   alerts: string[], has_clip: boolean}} Episode */

/** @param {Episode} episode @param {"mark" | "clip"} part */
export const episodePath = ({ id }, part) => `episodes/${encodeURIComponent(id)}/${part}`;

/** Rejects it, or puts it back. @param {Episode} episode */
export const toggleMark = (episode) =>
  request("PUT", episodePath(episode, "mark"), { mark: episode.mark === "wrong" ? null : "wrong" });

/** @param {Episode} episode */
export const markWords = ({ mark }) => (mark === "wrong" ? say("Put it back") : say("That was not wheeze"));

/** Ends whatever is playing. */
let stop = () => {};

/** Plays a sound of the monitor's, until it ends or is pressed again. @param {() => string} path */
export function hearButton(path) {
  const words = html("span", {}, say("Hear it"));
  const click = async () => {
    const playing = button.ariaPressed === "true";
    stop();
    if (playing) return;
    // A browser lets sound begin only during the tap, and the file comes later.
    const audio = audioContext();
    const end = () => {
      if (audio.state !== "closed") audio.close();
      button.ariaPressed = "false";
      setText(words, say("Hear it"));
    };
    stop = end;
    button.ariaPressed = "true";
    setText(words, say("Stop"));
    await attempt("play the sound", async () => {
      try {
        const buffer = await audio.decodeAudioData(await (await request("GET", path())).arrayBuffer());
        if (audio.state === "closed") return;
        const source = new AudioBufferSourceNode(audio, { buffer });
        source.onended = end;
        source.connect(audio.destination);
        source.start();
        notify(say("In the patient's room, use headphones: feedback sounds like wheeze."));
      } catch (error) {
        end();
        throw error;
      }
    });
  };
  const button = html("button", { click, "aria-pressed": "false" }, icon("headphones"), words);
  return button;
}
