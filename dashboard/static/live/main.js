/** The live page of one bed. */

import { BED } from "../shared/api.js";
import { byId, html, refill } from "../shared/dom.js";
import { figuresOf } from "../shared/figures.js";
import { label, QUALITY_WORDS, UNKNOWN } from "../shared/words.js";
import { openPage } from "../shell/shell.js";
import { greetTheMorning } from "./greeting.js";
import { Lately } from "./lately.js";
import { Listener } from "./listener.js";
import { offerPlacement } from "./placement.js";
import { listRecent } from "./recent.js";
import { Traces } from "./traces.js";

const { feed } = openPage("tile", "flow", "cas", "series", "sound");
new Traces(feed);
new Listener(feed);
listRecent(feed);
offerPlacement(feed);
greetTheMorning(feed, new Lately(feed));

feed.onChange.push(() => {
  const bed = feed.beds.get(BED);
  for (const [name, figure] of Object.entries(figuresOf(bed))) {
    refill(byId(name), figure, () => [
      html(
        "p",
        { class: "value", "data-unknown": figure.value === UNKNOWN },
        figure.value,
        html("span", { class: "unit" }, figure.unit),
      ),
      html("p", { class: "note" }, figure.note),
    ]);
  }
  const { heart, coughs } = bed?.gives ?? { heart: false, coughs: false };
  for (const [name, given] of Object.entries({ heart, coughs })) {
    byId(name).parentElement?.toggleAttribute("hidden", !given);
    byId(name).parentElement?.classList.toggle("alone", heart !== coughs);
  }
  byId("wheeze").toggleAttribute("data-wheezing", Boolean(bed?.wheezeRate));
  const channels = (bed?.vitals?.channels ?? []).map(({ channel, quality }) => ({ channel, quality }));
  refill(byId("microphones"), channels, () =>
    channels.map(({ channel, quality }) => {
      const fault = quality !== "good" && `: ${(QUALITY_WORDS[quality] ?? quality).toLowerCase()}`;
      return html("li", { "data-good": !fault }, label(channel), fault);
    }),
  );
});
