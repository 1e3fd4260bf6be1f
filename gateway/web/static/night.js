// One night: its findings, totals, timeline and alerts.

import { SIGNS, byId, capital, element, fillList, item, known, lengthText, leveled, tile, timeText, viewData } from "./common.js";
import { showDetail } from "./detail.js";
import { nightTitle } from "./nights.js";
import { showTimeline } from "./timeline.js";

const VERDICTS = { true: "Marked as real.", false: "Marked as false.", missed: "" };
const BANDS = {
  high: "high",
  low: "low",
  too_close: "neither clearly low nor high",
  too_short: "not enough data for a band",
  too_steady: "the rhythm is too steady for a band",
};

function totals({ summary, rings }) {
  const { rhythm } = summary;
  const rest = { lost: summary.gap_s, paused: summary.paused_s, "no longer kept": summary.removed_s };
  const parts = Object.entries(rest).filter(([, seconds]) => seconds >= 1);
  const band = BANDS[summary.apnea_screening_band ?? summary.apnea_no_band_because];
  const range = summary.apnea_interval_per_hour?.map(Math.round).join(" to ");
  return [
    tile("Watched", lengthText(summary.monitored_s), parts.map(([word, seconds]) => `${lengthText(seconds)} ${word}`).join("; ")),
    tile("Heart rate", known(rhythm.mean_bpm), `a minute, from ${known(rhythm.min_bpm)} to ${known(rhythm.max_bpm)}`),
    tile("Apnea (not an AHI)", range ?? known(summary.apnea_minutes_per_hour, 1), `minutes an hour; ${band}`),
    tile("Rings", Object.values(summary.rings_by_kind).reduce((sum, count) => sum + count, 0), rings.split(": ")[1] ?? ""),
  ];
}

export async function showNight(name) {
  const path = `api/nights/${encodeURIComponent(name)}`;
  const night = await viewData(path);
  const started = night.summary.started_utc;
  const clockText = (timeS, more) =>
    started
      ? timeText(Date.parse(started) + timeS * 1000, more)
      : timeText(timeS * 1000, { ...more, timeZone: "UTC", hourCycle: "h23", timeZoneName: undefined });
  const heading = (alert) => `${SIGNS[alert.level]} ${clockText(alert.raised_s)} ${capital(alert.title)}`;
  const showAlert = (alert) =>
    showDetail({ title: heading(alert), alert, ecg: [path, alert.raised_s - 5, clockText], onChange: () => showNight(name) });
  const showMoment = (timeS) => showDetail({ title: `The ECG at ${clockText(timeS)}`, ecg: [path, timeS - 3, clockText] });

  const card = (alert) => {
    const lasted = alert.cleared_by === "signal" ? `lasted ${lengthText(alert.cleared_s - alert.start_s)}` : "";
    const facts = alert.level === "missed" ? [] : [capital(alert.level), alert.rang_s === null ? "did not ring" : "rang", lasted];
    const lines = [alert.message, facts.filter(Boolean).join(", "), `${VERDICTS[alert.verdict] ?? ""} ${alert.note}`.trim()];
    return item(element("button", { id: `alert-${alert.id}`, onclick: () => showAlert(alert) }, heading(alert)), lines, alert.level);
  };

  byId("night-title").textContent = nightTitle(name, night.summary);
  byId("findings").replaceChildren(...night.findings.map(({ level, text }) => leveled(element("li", {}, `${SIGNS[level]} ${text}`), level)));
  byId("night-totals").replaceChildren(...totals(night));
  fillList("alert-list", night.alerts.map(card), "None, in the time that was watched.");
  for (const link of byId("downloads").children) {
    link.href = `${path}/${link.dataset.path}`;
    link.hidden = link.textContent.includes("ECG") && !night.summary.ecg_samples;
  }
  showTimeline(night, clockText, showAlert, showMoment);
}
