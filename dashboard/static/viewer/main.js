/** The viewer: a list of recordings, or one of them. A file can be dropped on either. */

/** @import { Shelf } from "./server.js" */

import { byId, setText } from "../shared/dom.js";
import { icon, showFaults } from "./display.js";
import { showList } from "./list.js";
import { showRecording } from "./recording.js";
import { ask, call, reason } from "./server.js";

/** @param {Shelf} shelf */
function acceptFiles({ max_drop_bytes }) {
  const limit = `${max_drop_bytes / 1e9} GB`;
  const chooser = /** @type {HTMLInputElement} */ (byId("file"));

  /** @param {File[]} files */
  async function send(files) {
    const ids = [];
    const faults = [];
    for (const file of files) {
      try {
        if (file.size > max_drop_bytes)
          throw new Error(`it is over ${limit}; give its path to wheezewatch view`);
        await file
          .slice(0, 1)
          .arrayBuffer()
          .catch(() => {
            throw new Error("it is a folder, or cannot be read; give its path to wheezewatch view");
          });
        document.body.dataset.drop = `Opening ${file.name}…`;
        ids.push((await (await call("", { name: file.name }, { method: "POST", body: file })).json()).id);
      } catch (error) {
        faults.push(`Could not open ${file.name}: ${reason(error)}.`);
      }
    }
    delete document.body.dataset.drop;
    chooser.value = "";
    if (!ids.length) return showFaults("drop", ...faults);
    sessionStorage.setItem("refused", JSON.stringify(faults));
    location.assign(ids.length === 1 ? `/?id=${ids[0]}` : "/?list");
  }

  // Of files that were dropped together with those which led here.
  showFaults("drop", ...JSON.parse(sessionStorage.getItem("refused") ?? "[]"));
  sessionStorage.removeItem("refused");
  setText(byId("drop-terms"), `It stays on this computer, and may be up to ${limit}.`);
  byId("choose").addEventListener("click", () => chooser.click());
  chooser.addEventListener("change", () => send([...(chooser.files ?? [])]));
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.dataset.drop = "Drop it to open it. It stays on this computer.";
  });
  addEventListener("dragleave", (event) => event.relatedTarget || delete document.body.dataset.drop);
  addEventListener("drop", (event) => {
    event.preventDefault();
    send([...(event.dataTransfer?.files ?? [])]);
  });
}

for (const node of document.querySelectorAll("[data-icon]"))
  node.prepend(icon(node.getAttribute("data-icon") ?? ""));
try {
  /** @type {Shelf} */
  const shelf = await ask("");
  const query = new URLSearchParams(location.search);
  const alone = shelf.recordings.length === 1 && !shelf.passed_over.length && !query.has("list");
  const id = query.get("id") ?? (alone ? shelf.recordings[0].id : null);
  setText(byId("made-with"), shelf.made_with);
  acceptFiles(shelf);
  await (id ? showRecording(id, shelf) : showList(shelf));
} catch (error) {
  showFaults("page", reason(error));
}
