// The list of nights, with their trends.

import { byId, countText, element, fillList, item, known, lengthText, reporting, surface, ticks, viewData } from "./common.js";

const PAGE = 30;
const TRENDS = [
  ["Watched, hours", (night) => night.watched_s / 3600, 1],
  ["Alarms", (night) => night.alerts_by_level.alarm ?? 0, 0],
  ["Heart rate, a minute", (night) => night.mean_heart_rate_bpm, 0],
  ["Apnea, minutes an hour", (night) => night.apnea_minutes_per_hour, 1],
];

export function nightTitle(name, { has_replay }) {
  const mark = has_replay ? " (holds a replay or a simulation)" : "";
  if (name.startsWith("session-")) return `A recording with no date${mark}`;
  return `Night of ${new Date(`${name}T12:00`).toLocaleDateString([], { dateStyle: "full" })}${mark}`;
}

function card(night) {
  const counts = ["alarm", "fault", "notice"].map((level) => countText(night.alerts_by_level[level] ?? 0, level));
  const unwatchedS = night.good_signal_s - night.watched_s;
  const lines = [
    `${counts.join(", ")} in ${lengthText(night.watched_s)} watched${unwatchedS >= 60 ? `; ${lengthText(unwatchedS)} more was only recorded` : ""}`,
    `Heart ${known(night.mean_heart_rate_bpm)} a minute; apnea ${known(night.apnea_minutes_per_hour, 1)} minutes an hour`,
  ];
  const level = night.alerts_by_level.alarm ? "alarm" : night.watched_s < night.duration_s / 2 ? "fault" : "watching";
  return item(element("a", { href: `#night/${night.night}` }, nightTitle(night.night, night)), lines, level);
}

// The latest night is at the right.
function drawTrend(canvas, values) {
  const { pen, width, height } = surface(canvas);
  const [left, most] = [26, Math.max(2, ...values)];
  const step = (width - left) / Math.max(values.length, 14);
  const top = (value) => height - 7 - (value / most) * (height - 14);
  Object.assign(pen, { font: "11px system-ui", textAlign: "right" });
  for (const value of ticks(0, most, 2)) {
    pen.fillStyle = "#9aa4b0";
    pen.fillText(value, left - 5, top(value) + 4);
    pen.fillStyle = "#39424e";
    pen.fillRect(left, top(value), width, 1);
  }
  pen.fillStyle = "#7fc8a0";
  values.forEach((value, index) => {
    if (value !== null) pen.fillRect(width - (index + 1) * step, top(value) - 1, step * 0.7, top(0) - top(value) + 2);
  });
}

export async function showNights(earlier = []) {
  const page = await viewData(`api/nights?before=${earlier.at(-1)?.night ?? ""}`);
  const nights = [...earlier, ...page];
  fillList("night-list", nights.map(card), "No night is stored yet.");
  byId("trends").replaceChildren();
  for (const [title, pick, digits] of nights.length ? TRENDS : []) {
    const values = nights.map(pick);
    const ariaLabel = `${title}, latest night first: ${values.map((value) => known(value, digits)).join(", ")}`;
    const canvas = element("canvas", { role: "img", ariaLabel });
    const latest = element("div", {}, element("b", {}, known(values[0], digits)), element("small", {}, " in the last night"));
    byId("trends").append(element("div", {}, element("small", {}, title), latest, canvas));
    requestAnimationFrame(() => drawTrend(canvas, values));
  }
  byId("earlier").hidden = page.length < PAGE;
  byId("earlier").onclick = reporting(() => showNights(nights));
}
