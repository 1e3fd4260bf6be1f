// The server's list of the wearers that this viewer may see. Who needs attention comes first.

import { SIGNS, api, byId, countText, dateText, element, item, logIn, reporting, signOut } from "./common.js";

const REFRESH_MS = 60000;

function card({ id, last_heard, last_watched, needs, alarms, last_alarm }) {
  const level = needs.includes("alarm") ? "alarm" : needs.length ? "fault" : "watching";
  const words = { alarm: `${countText(alarms, "alarm")} this week`, quiet: "has gone quiet", unwatched: "not watched lately" };
  const lines = [
    last_alarm && `Latest: ${last_alarm.title}, ${dateText(last_alarm.time)}`,
    last_watched ? `Last watched ${dateText(last_watched)}` : "No watched time lately",
    last_heard ? `Last heard ${dateText(last_heard)}` : "Never heard",
  ];
  const heading = `${SIGNS[level]} ${id}: ${needs.map((need) => words[need]).join("; ") || "nothing to see to"}`;
  return item(element("a", { href: `/gateways/${id}/` }, heading), lines, level);
}

const show = reporting(async () => {
  await logIn();
  byId("gateways").replaceChildren(...(await api("/api/gateways")).map(card));
  byId("sign-out").hidden = false;
});
byId("sign-out").onclick = signOut;
addEventListener("hashchange", show);
setInterval(show, REFRESH_MS);
show();
