// The server's list of the gateways that this viewer may see.

import { api, byId, element, lengthText, logIn, reporting } from "./common.js";

const REFRESH_MS = 60000;

function card({ id, last_heard }) {
  const heard = last_heard
    ? `Last heard ${new Date(last_heard).toLocaleString()}, ${lengthText((Date.now() - Date.parse(last_heard)) / 1000)} ago`
    : "Never heard";
  return element("li", {}, element("a", { href: `/gateways/${id}/` }, id, element("small", {}, heard)));
}

const show = reporting(async () => {
  await logIn();
  byId("gateways").replaceChildren(...(await api("/api/gateways")).map(card));
});
addEventListener("hashchange", show);
setInterval(show, REFRESH_MS);
show();
