/** Exchanges a token for a cookie, and goes on to the page that was asked for. */

import { attempt, request } from "../shared/api.js";
import { language } from "../shared/catalogue.js";
import { byId, setText } from "../shared/dom.js";
import { say } from "../shared/words.js";

/** @param {string} token */
const signIn = (token) =>
  attempt("sign in", async () => {
    await request("POST", "session", { token: token.trim() });
    const next = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
    location.replace(next.origin === location.origin ? next : "/");
  });

/** A sign-in link has the token after its `#`, which must not stay in the address bar. */
function followLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  history.replaceState(null, "", location.pathname + location.search);
  signIn(token);
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(/** @type {HTMLInputElement} */ (byId("token")).value);
});
byId("ended").hidden = !new URLSearchParams(location.search).has("ended");
setText(byId("caveat"), language === "en" ? "" : say("language.caveat"));
addEventListener("hashchange", followLink);
followLink();
