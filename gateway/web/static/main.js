// Chooses the view. On a server the same page shows the nights alone.

import { api, byId, logIn, reporting } from "./common.js";
import { showNight } from "./night.js";
import { showNights } from "./nights.js";
import { startNow } from "./now.js";

const storedGateway = location.pathname.match(/^\/gateways\/([^/]+)/)?.[1];

// Where a tap on a notification leads: to the live view while its alert is open, and else to its night.
async function placeOf(alertId) {
  const { active, watch } = await api("api/now?since_s=1e12");
  if ([...active, ...watch.unacknowledged].some(({ id }) => id === alertId)) return ["now"];
  return ["night", (await api(`api/alerts/${encodeURIComponent(alertId)}`)).night, alertId];
}

async function route() {
  const parts = location.hash.slice(1).split("/");
  const isAlert = parts[0] === "alert" && !storedGateway;
  const [wanted, name, alertId] = isAlert ? await placeOf(parts[1]).catch(() => ["now"]) : parts;
  const view = ["nights", "night"].includes(wanted) ? wanted : storedGateway ? "nights" : "now";
  for (const id of ["now", "nights", "night"]) byId(id).hidden = id !== view;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash.startsWith(`#${view}`) ? "page" : null;
  document.body.classList.toggle("reviewing", view !== "now");
  if (view === "nights") await showNights();
  if (view === "night") await showNight(name);
  byId(view).querySelector("h2")?.focus({ preventScroll: true });
  if (alertId) byId(`alert-${alertId}`)?.click();
}

await reporting(logIn)();
if (storedGateway) {
  document.body.classList.add("stored-only");
  byId("name").textContent = storedGateway;
} else {
  startNow();
}
addEventListener("hashchange", reporting(async () => logIn().then(route)));
if (!byId("problem").textContent) await reporting(route)();
