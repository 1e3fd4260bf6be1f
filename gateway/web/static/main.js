// Chooses the view. On a server the same page shows what is stored alone.

import { api, byId, dateText, element, fillList, item, logIn, reporting, setPurpose, signOut, viewData } from "./common.js";
import { showDiary } from "./diary.js";
import { showNight } from "./night.js";
import { showNights } from "./nights.js";
import { startNow } from "./now.js";
import { showSettings } from "./settings.js";
import { showSleep } from "./sleep.js";

const storedGateway = location.pathname.match(/^\/gateways\/([^/]+)/)?.[1];

async function showAccesses() {
  const card = ({ time, viewer, action }) => item(element("div", {}, `${viewer} ${action}`), [dateText(time)]);
  fillList("access-list", (await viewData("api/accesses")).map(card), "Nobody.");
}

const STORED = { nights: () => showNights(), night: showNight, sleep: showSleep, diary: showDiary };
const VIEWS = storedGateway ? { ...STORED, accesses: showAccesses } : { now: () => {}, ...STORED, settings: showSettings };

// Where a tap on a notification leads: to the live view while its alert is open, and else to its night.
async function placeOf(alertId) {
  const { active, watch } = await viewData("api/now?since_s=1e12");
  if ([...active, ...watch.unacknowledged].some(({ id }) => id === alertId)) return ["now"];
  return ["night", (await viewData(`api/alerts/${encodeURIComponent(alertId)}`)).night, alertId];
}

// Until its data has come, a view's forms would lose what is typed, and its figures are another night's.
async function load(view, name) {
  const section = byId(view);
  section.setAttribute("aria-busy", "true");
  try {
    await VIEWS[view](name);
  } catch (error) {
    section.hidden = true;
    throw error;
  }
  section.removeAttribute("aria-busy");
}

async function route() {
  const parts = location.hash.slice(1).split("/");
  const isAlert = parts[0] === "alert" && !storedGateway;
  const [wanted, name, alertId] = isAlert ? await placeOf(parts[1]).catch(() => ["now"]) : parts;
  const view = Object.hasOwn(VIEWS, wanted) ? wanted : Object.keys(VIEWS)[0];
  for (const section of document.querySelectorAll("main > section")) section.hidden = section.id !== view;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash.startsWith(`#${view}`) ? "page" : null;
  document.body.classList.toggle("reviewing", view !== "now");
  await load(view, name);
  byId(view).querySelector("h2")?.focus({ preventScroll: true });
  if (alertId) byId(`alert-${alertId}`)?.click();
}

await reporting(logIn)();
byId("sign-out").onclick = signOut;
if (storedGateway) {
  document.body.classList.add("stored-only");
  byId("name").textContent = storedGateway;
  byId("sign-out").hidden = false;
} else {
  startNow();
  await api("api/now?since_s=1e12", { patienceMs: 4000 }).then(({ watch_for }) => setPurpose(watch_for), () => {});
}
addEventListener("hashchange", reporting(async () => logIn().then(route)));
if (!byId("problem").textContent) await reporting(route)();
