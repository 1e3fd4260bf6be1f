// One night: its totals, its alerts, and what a carer says of them.

import { SIGNS, api, byId, command, element, known, lengthText, reporting, timeText, words } from "./common.js";
import { drawEcg } from "./ecg.js";
import { countsText, nightTitle } from "./nights.js";
import { showTimeline } from "./timeline.js";

const described = (pairs) => pairs.flatMap(([term, value]) => [element("dt", {}, term), element("dd", {}, String(value))]);

const evidenceText = (value) =>
  value && typeof value === "object" && !Array.isArray(value)
    ? Object.entries(value).map(([name, each]) => `${words(name)} ${each}`).join(", ")
    : [value].flat().join(", ");

function totals(summary) {
  const band = summary.apnea_screening_band ? `; band ${summary.apnea_screening_band}` : "";
  const removed = summary.removed_s ? `; ${lengthText(summary.removed_s)} no longer kept` : "";
  const paused = summary.paused_s ? `; ${lengthText(summary.paused_s)} paused` : "";
  const rings = Object.entries(summary.rings_by_kind).map(([kind, count]) => `${count} × ${words(kind)}`);
  return [
    ["Monitored", `${lengthText(summary.monitored_s)}; ${lengthText(summary.gap_s)} lost${paused}${removed}`],
    ["Rang", rings.join(", ") || "Never"],
    ["Heart and breathing", `${known(summary.mean_heart_rate_bpm)} and ${known(summary.mean_breathing_rate_bpm)} a minute`],
    ["Apnea (not an AHI; untried on children)", `${known(summary.apnea_minutes_per_hour, 1)} min/h${band}`],
    ["Alerts", countsText(summary.alerts_by_level)],
  ].map((pair) => element("div", {}, ...described([pair])));
}

let latestStrip = 0;

async function showStrip(path, fromS, clockText) {
  const lengthS = byId("strip").clientWidth > 500 ? 14 : 10;
  // An alert must never be judged by the ECG of the one that was open before.
  const thisStrip = ++latestStrip;
  drawEcg(byId("strip"), { timesS: [], samplesUv: [], beats: [] }, fromS, lengthS, "Not loaded");
  byId("strip-time").value = `${lengthS} s from ${clockText(fromS, { second: "2-digit" })}`;
  byId("strip-back").onclick = reporting(() => showStrip(path, fromS - lengthS, clockText), "verdict-problem");
  byId("strip-on").onclick = reporting(() => showStrip(path, fromS + lengthS, clockText), "verdict-problem");
  const { pieces, beats } = await api(`${path}/ecg?from_s=${fromS}&length_s=${lengthS}`);
  if (thisStrip !== latestStrip) return;
  const timesS = pieces.flatMap(({ start_s, end_s, samples_uv }) =>
    samples_uv.map((_, index) => start_s + ((end_s - start_s) * index) / Math.max(1, samples_uv.length - 1)),
  );
  drawEcg(byId("strip"), { timesS, samplesUv: pieces.flatMap((piece) => piece.samples_uv), beats }, fromS, lengthS, "No ECG then");
}

export async function showNight(name) {
  const path = `api/nights/${encodeURIComponent(name)}`;
  const night = await api(path);
  const started = night.summary.started_utc;
  const clockText = (timeS, more) =>
    started ? timeText(Date.parse(started) + timeS * 1000, more) : timeText(timeS * 1000, { ...more, timeZone: "UTC", hourCycle: "h23" });
  const heading = (alert) => `${SIGNS[alert.level]} ${clockText(alert.raised_s)} ${alert.level}: ${words(alert.kind)}`;

  const showAlert = reporting(async (alert) => {
    const form = byId("verdict");
    byId("detail-title").textContent = heading(alert);
    byId("detail-message").textContent = alert.message;
    byId("evidence").replaceChildren(...described(Object.entries(alert.evidence).map(([key, value]) => [words(key), evidenceText(value)])));
    form.reset();
    [form.verdict.value, form.note.value] = [alert.verdict, alert.note];
    for (const choice of form.verdict) choice.disabled = alert.level === "missed" && choice.value !== "none";
    form.onsubmit = reporting(async (event) => {
      event.preventDefault();
      await command({ command: "mark", id: alert.id, verdict: form.verdict.value, note: form.note.value });
      byId("detail").close();
      await showNight(name);
      byId(`alert-${alert.id}`)?.focus();
    }, "verdict-problem");
    byId("detail").showModal();
    await showStrip(path, alert.raised_s - 8, clockText);
  }, "verdict-problem");

  const card = (alert) => {
    const said = alert.verdict ? [element("small", {}, `Marked ${alert.verdict}. ${alert.note}`)] : [];
    const button = { id: `alert-${alert.id}`, onclick: () => showAlert(alert) };
    return element("li", {}, element("button", button, heading(alert), element("small", {}, alert.message), ...said));
  };

  byId("night-title").textContent = nightTitle(name, night.summary);
  byId("night-totals").replaceChildren(...totals(night.summary));
  byId("alert-list").replaceChildren(...(night.alerts.length ? night.alerts.map(card) : [element("li", {}, "None.")]));
  for (const link of byId("downloads").children) {
    link.href = `${path}/${link.dataset.path}`;
    link.hidden = link.textContent.includes("ECG") && !night.summary.ecg_samples;
  }
  byId("missed").hidden = !started;
  byId("missed").onsubmit = reporting(async (event) => {
    event.preventDefault();
    await command({ command: "missed", time: new Date(byId("missed-time").value).toISOString() });
    await showNight(name);
  });
  byId("close").onclick = () => byId("detail").close();
  showTimeline(night, clockText, showAlert);
}
