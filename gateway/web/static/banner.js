// What the top of the page says: the state, its reasons and, in an alarm, all that a woken carer needs.

import { SIGNS, byId, capital, element, setText, timeText } from "./common.js";

const HEADLINES = { unseen: "Cannot see the heartbeat", off_schedule: "Not watching" };
const OUTSIDE = {
  worn: "Outside the schedule, while the strap is on.",
  danger: "Outside the schedule, because of an alarm or a warning sign. Pause before taking the strap off.",
};
const ENDINGS = { signal: "and then it ended", next: "and then the next began" };
const rank = (alert) => ["alarm", "fault", "notice"].indexOf(alert.level);
const raisedS = (alert) => alert.raised_s - alert.clock_ahead_s;

// The gravest first; of those, what is still going on and unanswered, and then the latest.
function shownAlerts({ active, watch }) {
  const ended = watch.unacknowledged.filter((alert) => alert.state === "cleared");
  const stage = (alert) => ["raised", "acknowledged", "cleared"].indexOf(alert.state);
  return [...active, ...ended].sort((a, b) => rank(a) - rank(b) || stage(a) - stage(b) || raisedS(b) - raisedS(a));
}

function reasons(now) {
  const { watch } = now;
  // In an alarm, advice about the strap would only push the care plan off the screen.
  const shown = shownAlerts(now).filter(({ level }) => now.state !== "alarm" || level === "alarm");
  const lines = shown.map((alert) => {
    if (alert.state === "acknowledged") return `${alert.message} (acknowledged)`;
    if (alert.state !== "cleared") return alert.message;
    return `Earlier${alert.raised_time ? `, at ${timeText(alert.raised_time)}` : ""}: ${alert.message}`;
  });
  if (now.is_stalled) lines.unshift("The gateway answers, but its analysis has stopped.");
  if (watch.state === "off_schedule") lines.push(`This is outside the schedule, which begins at ${now.schedule_start}.`);
  if (watch.paused_until) lines.push(`Paused until ${timeText(watch.paused_until)}.`);
  if (watch.watching_until) lines.push(`Outside the schedule, until ${timeText(watch.watching_until)}.`);
  if (watch.state === "watching" && OUTSIDE[watch.outside_schedule]) lines.push(OUTSIDE[watch.outside_schedule]);
  if (watch.muted_until) lines.push(`Muted until ${timeText(watch.muted_until)}: nothing will make a sound.`);
  if (now.state === "starting") lines.push("Waiting for a clear heartbeat.");
  if (now.state === "unseen") lines.push("It rings if this lasts.");
  return lines;
}

function showTimer(alarm, now) {
  const isOver = alarm.state === "cleared";
  const seconds = Math.max(0, Math.floor((isOver ? alarm.cleared_s : now.time_s + alarm.clock_ahead_s) - alarm.start_s));
  setText("timer", `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`);
  const ending = ENDINGS[alarm.cleared_by] ?? "and then it could not be followed";
  setText("timer-note", isOver ? ending : "since it began");
}

function showCare(care) {
  byId("care").hidden = !care?.plan;
  byId("call").hidden = !care?.call_number;
  if (!care) return;
  setText("care-plan", care.plan);
  setText("call", `Call ${[care.call_name, care.call_number].filter(Boolean).join(", ")}`);
  byId("call").href = `tel:${(care.call_number ?? "").replace(/[^+\d]/g, "")}`;
}

// `now` is null when the page cannot confirm it. `trouble` then says why, unless it is only starting.
export function showBanner(now, trouble) {
  const state = now?.state ?? (trouble ? "fault" : "starting");
  const lines = now ? reasons(now) : [trouble].filter(Boolean);
  const [first] = now && ["alarm", "fault"].includes(state) ? shownAlerts(now).filter(({ level }) => level === state) : [];
  const alarm = state === "alarm" ? first : null;
  const title = HEADLINES[state === "paused" ? now.watch.state : state] ?? capital(state);
  const isRinging = Boolean(now?.watch.unacknowledged.some(({ level }) => level === "alarm"));

  byId("banner").dataset.state = state;
  setText("sign", SIGNS[state]);
  setText("state", title);
  setText("whose", alarm ? ` for ${(now.origin === "live" && now.wearer) || now.gateway_id}` : "");
  setText("what", first ? capital(now.titles[first.kind] ?? "") : "");
  document.title = `${SIGNS[state]} ${title} – heartgate`;
  if (byId("reasons").textContent !== lines.join("")) {
    byId("reasons").replaceChildren(...lines.map((line) => element("li", {}, line)));
  }
  byId("timer-line").hidden = !alarm;
  if (alarm) showTimer(alarm, now);
  showCare(alarm && now.care);
  if (isRinging) for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  byId("banner").classList.toggle("ringing", isRinging);
  // What the alarm covers must not take the keyboard either.
  for (const covered of document.querySelectorAll("header, main, footer, #question, #relay")) covered.inert = isRinging;
}
