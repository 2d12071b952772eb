/** The episodes of a span of time, newest first. One that was rejected stays, and can be put back. */

/** @import { Episode } from "../shared/episodes.js" */

import { attempt } from "../shared/api.js";
import { byId, html, refill } from "../shared/dom.js";
import { episodePath, hearButton, markWords, toggleMark } from "../shared/episodes.js";
import { dayAndTime, say } from "../shared/words.js";

/** @param {(Episode & {words: string})[]} episodes @param {() => unknown} onChange */
export function showEpisodes(episodes, onChange) {
  byId("episodes").parentElement?.toggleAttribute("hidden", !episodes.length);
  refill(byId("episodes"), episodes, () =>
    episodes.toReversed().map((episode) => {
      const rejected = episode.mark === "wrong";
      const click = () => attempt("save the mark", () => toggleMark(episode).then(onChange));
      return html(
        "li",
        { "data-rejected": rejected },
        html("strong", {}, dayAndTime(episode.time)),
        html("p", { class: "note" }, rejected ? say("Not wheeze, and left out") : episode.words),
        html(
          "div",
          { class: "actions" },
          episode.has_clip && hearButton(() => episodePath(episode, "clip")),
          html("button", { class: "operator-only", click }, markWords(episode)),
        ),
      );
    }),
  );
}
