// The live view. Whatever it cannot confirm, it shows as a fault.

import { showBanner } from "./banner.js";
import { api, byId, command, countText, known, reporting, setPurpose, setText } from "./common.js";
import { drawEcg } from "./ecg.js";
import { isRelaying, offerRelay } from "./relay.js";
import { askForSound, ring } from "./sound.js";

const POLL_MS = 500;
const LOST_MS = 8000;
const BEHIND_S = 1; // the trace runs this late, so that it scrolls smoothly
const KEPT_S = 15;
const DIM_AFTER_MS = 20000;
const SLIP_MS = 700; // a second tap that comes sooner is part of the first
const LOST = "This page has lost the gateway. Check the wearer, then the gateway and the Wi-Fi.";

let now = null;
let heardMs = Date.now();
let refusal = null;
let touchedMs = Date.now();
let isLossAcknowledged = false;
const trace = { timesS: [], samplesUv: [], beats: [], endS: 0, drawnMs: 0 };

// By the wall clock, which goes on while a phone sleeps.
const isLost = () => Math.abs(Date.now() - heardMs) > LOST_MS;
const isBroken = () => Boolean(isLost() || refusal || now?.is_stalled);

async function poll() {
  try {
    const reply = await api(`api/now?since_s=${(trace.timesS.at(-1) ?? -1) + 1e-4}`, { patienceMs: 4000 });
    if (now && reply.session !== now.session) Object.assign(trace, { timesS: [], samplesUv: [] });
    const first = trace.timesS.findLastIndex((timeS) => timeS < reply.time_s - KEPT_S) + 1;
    trace.timesS = trace.timesS.slice(first).concat(reply.ecg.times_s);
    trace.samplesUv = trace.samplesUv.slice(first).concat(reply.ecg.samples_uv);
    trace.beats = reply.beats;
    [now, heardMs, refusal] = [reply, Date.now(), null];
    isLossAcknowledged &&= reply.is_stalled;
  } catch (error) {
    refusal = error.status ? error.message : null;
  }
  show();
  setTimeout(poll, POLL_MS);
}

const ageText = (years) => (years < 2 ? countText(Math.floor(years * 12), "month") : countText(Math.floor(years), "year"));

function showWearer() {
  setText("name", now.origin === "live" ? (now.wearer ?? now.gateway_id) : `${now.gateway_id}: not a real wearer`);
  setText("age", now.age_years === null || now.origin !== "live" ? "" : ageText(now.age_years));
  byId("child-note").hidden = !now.is_child;
  byId("sign-out").hidden = !now.has_token || !location.hash.startsWith("#settings");
  byId("seizures-off").hidden = now.seizure_alarms;
  setPurpose(now.watch_for);
  offerRelay(now);
}

function showControls(live) {
  const { state, muted_until, paused_until, watching_until } = live?.watch ?? {};
  setText("mute", muted_until ? "Unmute" : "Mute 10 min");
  setText("pause", state === "off_schedule" ? "Watch now" : paused_until ? "Watch again" : watching_until ? "Stop watching" : "Pause");
  for (const id of ["mute", "pause", "help"]) byId(id).disabled = !live;
  const question = live?.questions.at(-1);
  byId("question").hidden = !question;
  if (question) setText("question-text", `Was the alarm (${live.titles[question.kind]}) real?`);
}

function show() {
  const live = now && !isLost() && !refusal ? now : null;
  showBanner(live, isBroken() ? (refusal ?? LOST) : null);
  if (now) showWearer();
  showControls(live);
  setText("heart-rate", known(live?.vitals?.heart_rate_bpm));
  setText("breathing", known(live?.vitals?.breathing_rate_bpm));
  setText("quality", known(live?.vitals?.signal_quality == null ? null : 100 * live.vitals.signal_quality));
  const oximeter = live?.sensors.oximeter;
  byId("oxygen-tile").hidden &&= !oximeter && !live?.vitals?.spo2_percent;
  byId("oximeter-tile").hidden = oximeter?.battery_percent == null;
  setText("oxygen", known(live?.vitals?.spo2_percent));
  setText("oximeter-battery", known(oximeter?.battery_percent));
  setText("battery", known(live?.sensor?.connected ? live.sensor.battery_percent : null));

  const waiting = live?.watch.unacknowledged.map((alert) => alert.level) ?? [];
  const ringsForLoss = isBroken() && !isLossAcknowledged;
  byId("acknowledge").hidden = !waiting.length && !ringsForLoss;
  if (waiting.length && !live.watch.muted_until) ring(waiting.includes("alarm") ? "alarm" : "fault");
  else if (ringsForLoss) ring("fault");

  const hour = new Date().getHours();
  const isCalm = byId("acknowledge").hidden && live?.state !== "alarm" && !byId("now").hidden;
  const isDark = isRelaying() || hour >= 21 || hour < 7;
  document.body.classList.toggle("dim", isCalm && isDark && Date.now() - touchedMs > DIM_AFTER_MS);
}

function pauseOrWatch() {
  const { state, paused_until, watching_until } = now.watch;
  const minutes = Number(byId("pause-minutes").value);
  if (state === "off_schedule") return command({ command: "watch", minutes });
  if (paused_until) return command({ command: "pause", minutes: 0 });
  return command(watching_until ? { command: "watch", minutes: 0 } : { command: "pause", minutes });
}

function draw(timeMs) {
  requestAnimationFrame(draw);
  if (byId("now").hidden || timeMs - trace.drawnMs < 40) return;
  const isLive = now && !isLost() && !now.is_stalled;
  const wantedS = (now?.time_s ?? 0) - BEHIND_S + (Date.now() - heardMs) / 1000;
  trace.endS += (timeMs - trace.drawnMs) / 1000;
  trace.endS += (wantedS - trace.endS) * (Math.abs(wantedS - trace.endS) > 2 ? 1 : 0.02);
  trace.drawnMs = timeMs;
  const lengthS = byId("trace").clientWidth > 600 ? 10 : 5;
  const shown = isLive ? trace : { timesS: [], samplesUv: [], beats: [] };
  drawEcg(byId("trace"), shown, trace.endS - lengthS, lengthS, "No ECG");
}

function offerHelp() {
  byId("help").onclick = () => {
    byId("help-yes").disabled = true;
    byId("help-question").showModal();
    setTimeout(() => (byId("help-yes").disabled = false), SLIP_MS);
  };
  byId("help-no").onclick = () => byId("help-question").close();
  byId("help-yes").onclick = reporting(() => {
    byId("help-question").close();
    return command({ command: "help" });
  });
}

export function startNow() {
  askForSound();
  offerHelp();
  byId("acknowledge").onclick = reporting(async () => {
    isLossAcknowledged = isBroken(); // a loss that is not shown yet must still ring
    // Only what is on the screen, so that an alarm of this very moment still rings.
    const shown = isLost() || refusal ? [] : now.watch.unacknowledged;
    for (const { id, raised_s } of shown) await command({ command: "acknowledge", id, raised_s });
  });
  byId("mute").onclick = reporting(() => command({ command: "mute", minutes: now.watch.muted_until ? 0 : 10 }));
  byId("pause").onclick = reporting(pauseOrWatch);
  for (const [id, verdict] of [["was-real", "true"], ["was-false", "false"]]) {
    byId(id).onclick = reporting(() => command({ command: "mark", id: now.questions.at(-1).id, verdict }));
  }
  for (const name of ["pointerdown", "keydown"]) addEventListener(name, () => (touchedMs = Date.now()));
  setInterval(show, POLL_MS);
  poll();
  requestAnimationFrame(draw);
}
