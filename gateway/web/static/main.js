// Chooses the view. On a server the same page shows the nights alone.

import { byId, logIn, reporting } from "./common.js";
import { showNight } from "./night.js";
import { showNights } from "./nights.js";
import { startNow } from "./now.js";

const storedGateway = location.pathname.match(/^\/gateways\/([^/]+)/)?.[1];

async function route() {
  const [wanted, name] = location.hash.slice(1).split("/");
  const view = ["nights", "night"].includes(wanted) ? wanted : storedGateway ? "nights" : "now";
  for (const id of ["now", "nights", "night"]) byId(id).hidden = id !== view;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash.startsWith(`#${view}`) ? "page" : null;
  document.body.classList.toggle("reviewing", view !== "now");
  if (view === "nights") await showNights();
  if (view === "night") await showNight(name);
  byId(view).querySelector("h2")?.focus({ preventScroll: true });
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
