// The list of nights, with their trends.

import { api, byId, element, known, lengthText, reporting, surface } from "./common.js";

const PAGE = 30;
const TRENDS = {
  "Heart rate": (night) => night.mean_heart_rate_bpm,
  "HRV (RMSSD)": (night) => night.mean_rmssd_ms,
  "Apnea min/h": (night) => night.apnea_minutes_per_hour,
  Alarms: (night) => night.alerts_by_level.alarm ?? 0,
};

export function nightTitle(name, { has_replay }) {
  const mark = has_replay ? " (holds a replay or a simulation)" : "";
  if (name.startsWith("session-")) return `A recording with no date${mark}`;
  return `Night of ${new Date(`${name}T12:00`).toLocaleDateString([], { dateStyle: "full" })}${mark}`;
}

export const countsText = (levels) =>
  ["alarm", "fault", "notice"].map((level) => `${levels[level] ?? 0} ${level}${levels[level] === 1 ? "" : "s"}`).join(", ");

function card(night) {
  const facts = [
    `${lengthText(night.good_signal_s)} of good signal`,
    `heart ${known(night.mean_heart_rate_bpm)}/min`,
    `apnea ${known(night.apnea_minutes_per_hour, 1)} min/h`,
  ];
  const lines = [facts.join(" · "), countsText(night.alerts_by_level)].map((line) => element("small", {}, line));
  return element("li", {}, element("a", { href: `#night/${night.night}` }, nightTitle(night.night, night), ...lines));
}

function drawTrend(canvas, values) {
  const { pen, width, height } = surface(canvas);
  const step = width / Math.max(values.length, 14);
  const most = Math.max(1, ...values);
  pen.fillStyle = "#7fc8a0";
  values.forEach((value, index) => {
    const bar = value === null ? 0 : Math.max(1, (value / most) * height);
    pen.fillRect(width - (index + 1) * step, height - bar, step * 0.7, bar);
  });
}

export async function showNights(earlier = []) {
  const page = await api(`api/nights?before=${earlier.at(-1)?.night ?? ""}`);
  const nights = [...earlier, ...page];
  byId("night-list").replaceChildren(...(nights.length ? nights.map(card) : [element("li", {}, "No night is stored yet.")]));
  byId("trends").replaceChildren();
  for (const [title, pick] of nights.length ? Object.entries(TRENDS) : []) {
    const values = nights.map(pick);
    const canvas = element("canvas", { role: "img", ariaLabel: `${title}, latest night first: ${values.join(", ")}` });
    byId("trends").append(element("div", {}, element("small", {}, `${title}: `), known(values[0]), canvas));
    requestAnimationFrame(() => drawTrend(canvas, values));
  }
  byId("earlier").hidden = page.length < PAGE;
  byId("earlier").onclick = reporting(() => showNights(nights));
}
