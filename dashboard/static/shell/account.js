/** Who is signed in. Signing in happens on the page itself, so that it goes on sounding. */

/** @import { Feed } from "../shared/feed.js" */

import { attempt, request } from "../shared/api.js";
import { showForm } from "../shared/dialogs.js";
import { html, icon, setText } from "../shared/dom.js";
import { say } from "../shared/words.js";

/** @param {Feed} feed */
export function signIn(feed, title = say("Sign in"), words = say("Token")) {
  const input = html("input", {
    name: "token",
    type: "password",
    autocomplete: "current-password",
    required: true,
  });
  return showForm(title, say("Sign in"), [html("label", {}, words, input)], async () => {
    await request("POST", "session", { token: input.value.trim() });
    feed.connect();
  });
}

function signOut() {
  return attempt("sign out", async () => {
    await request("DELETE", "session");
    location.assign("/sign-in");
  });
}

/** @param {Feed} feed */
export function accountButton(feed) {
  const name = () => feed.person ?? (feed.operator ? say("Operator") : say("Viewer"));
  const click = () =>
    signIn(feed, say("Signed in as {name}", { name: name() }), say("Someone else's token")).append(
      html(
        "footer",
        { class: "toolbar" },
        html("button", { click: signOut }, say("Sign out")),
        feed.operator && !feed.person && html("a", { class: "button", href: "/people" }, say("People")),
      ),
    );
  const words = html("span");
  const button = html(
    "button",
    { id: "account", class: "quiet", hidden: true, click },
    icon("person"),
    words,
  );
  feed.onChange.push(() => {
    button.hidden = !feed.signedIn || feed.signedOut;
    setText(words, name());
  });
  return button;
}
