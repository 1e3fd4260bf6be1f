// The live view. Whatever it cannot confirm, it shows as a fault.

import { SIGNS, api, byId, command, element, known, reporting, timeText } from "./common.js";
import { drawEcg } from "./ecg.js";
import { offerRelay } from "./relay.js";
import { askForSound, ring } from "./sound.js";

const POLL_MS = 500;
const LOST_MS = 8000;
const BEHIND_S = 1; // the trace runs this late, so that it scrolls smoothly
const KEPT_S = 15;

let now = null;
let heardMs = Date.now();
let refusal = null;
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

function reasons() {
  const { watch, active } = now;
  const ended = watch.unacknowledged.filter((alert) => alert.state === "cleared");
  const rank = (alert) => ["alarm", "fault", "notice"].indexOf(alert.level);
  const lines = [...active, ...ended].sort((a, b) => rank(a) - rank(b)).map((alert) => {
    if (alert.state === "acknowledged") return `${alert.message} (acknowledged)`;
    if (alert.state !== "cleared") return alert.message;
    return `Earlier${alert.raised_time ? `, at ${timeText(alert.raised_time)}` : ""}: ${alert.message}`;
  });
  if (now.is_stalled) lines.unshift("The gateway answers, but its analysis has stopped.");
  if (watch.paused_until) lines.push(`Not watching until ${timeText(watch.paused_until)}.`);
  if (watch.state === "off_schedule") lines.push("Not watching: this is outside the schedule.");
  if (watch.muted_until) lines.push(`Muted until ${timeText(watch.muted_until)}.`);
  if (!lines.length && now.vitals?.heart_rate_bpm == null) lines.push("Waiting for a clear heartbeat.");
  return lines;
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text; // a screen reader says each change
}

function show() {
  const isLive = now && !isLost() && !refusal;
  const state = isLive ? now.state : isBroken() ? "fault" : "starting";
  const lost = refusal ?? "This page has lost the gateway. Check the wearer, then the gateway and the Wi-Fi.";
  const lines = isLive ? reasons() : isBroken() ? [lost] : [];
  const title = state[0].toUpperCase() + state.slice(1);
  if (state === "alarm" && byId("banner").dataset.state !== state) byId("detail").close();
  byId("banner").dataset.state = state;
  setText("sign", SIGNS[state]);
  setText("state", title);
  document.title = `${SIGNS[state]} ${title} – heartgate`;
  if (byId("reasons").textContent !== lines.join("")) {
    byId("reasons").replaceChildren(...lines.map((line) => element("li", {}, line)));
  }
  if (now) setText("name", now.origin === "live" ? (now.wearer ?? now.gateway_id) : `${now.gateway_id}: not a real wearer`);
  if (now) offerRelay(now.relay_services, now.sensor?.connected);
  byId("child-note").hidden = !now?.is_child;

  const vitals = isLive ? now.vitals : null;
  setText("heart-rate", known(vitals?.heart_rate_bpm));
  setText("breathing", known(vitals?.breathing_rate_bpm));
  setText("quality", known(vitals?.signal_quality == null ? null : 100 * vitals.signal_quality));
  setText("battery", known(isLive && now.sensor?.connected ? now.sensor.battery_percent : null));
  setText("mute", isLive && now.watch.muted_until ? "Unmute" : "Mute 10 min");
  setText("pause", isLive && now.watch.paused_until ? "Watch again" : "Pause");
  for (const id of ["mute", "pause"]) byId(id).disabled = !isLive;

  const waiting = isLive ? now.watch.unacknowledged.map((alert) => alert.level) : [];
  const ringsForLoss = isBroken() && !isLossAcknowledged;
  byId("acknowledge").hidden = !waiting.length && !ringsForLoss;
  if (waiting.length && !now.watch.muted_until) ring(waiting.includes("alarm") ? "alarm" : "fault");
  else if (ringsForLoss) ring("fault");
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

export function startNow() {
  askForSound();
  byId("acknowledge").onclick = reporting(async () => {
    isLossAcknowledged = isBroken(); // a loss that is not shown yet must still ring
    // Only what is on the screen, so that an alarm of this very moment still rings.
    const shown = isLost() || refusal ? [] : now.watch.unacknowledged;
    for (const { id, raised_s } of shown) await command({ command: "acknowledge", id, raised_s });
  });
  byId("mute").onclick = reporting(() => command({ command: "mute", minutes: now.watch.muted_until ? 0 : 10 }));
  byId("pause").onclick = reporting(() =>
    command({ command: "pause", minutes: now.watch.paused_until ? 0 : Number(byId("pause-minutes").value) }),
  );
  setInterval(show, POLL_MS);
  poll();
  requestAnimationFrame(draw);
}
