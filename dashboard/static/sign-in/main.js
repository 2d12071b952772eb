/** Exchanges a token for a cookie, and goes on to the page that was asked for. */

import { attempt, request } from "../shared/api.js";
import { byId } from "../shared/dom.js";

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  attempt("sign in", async () => {
    await request("POST", "session", { token: /** @type {HTMLInputElement} */ (byId("token")).value.trim() });
    const next = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
    location.replace(next.origin === location.origin ? next : "/");
  });
});
