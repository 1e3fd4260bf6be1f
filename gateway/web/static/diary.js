// A month's seizures: the alarms that a carer confirmed, and those that they entered.

import { byId, capital, command, countText, dateText, element, fillList, isFor, isForSeizures, item, known, lengthText, reporting, tile, viewData } from "./common.js";
import { showDetail } from "./detail.js";

const monthOf = (date, later = 0) => new Date(Date.UTC(date.getFullYear(), date.getMonth() + later)).toISOString().slice(0, 7);

function mean(values) {
  const given = values.filter((value) => value != null);
  return known(given.length ? given.reduce((sum, value) => sum + value) / given.length : null);
}

function card(event, refresh) {
  const title = `${dateText(event.time)}: ${event.title}`;
  const lines = [event.length_s && `The alarm lasted ${lengthText(event.length_s)}.`, event.note];
  if (event.verdict !== "missed") return item(element("a", { href: `#night/${event.night}/${event.id}` }, title), lines, "alarm");
  const onclick = () => showDetail({ title: capital(title), alert: event, onChange: refresh });
  return item(element("button", { id: `alert-${event.id}`, onclick }, title), lines, "missed");
}

async function add(event) {
  event.preventDefault();
  const time = new Date(byId("missed-time").value);
  const { id } = await command({ command: "missed", time: time.toISOString(), note: byId("missed-note").value, unwatched: true });
  byId("missed").reset();
  await showDiary(monthOf(time));
  byId(`alert-${id}`)?.focus();
}

export async function showDiary(month = monthOf(new Date())) {
  const { seizures, alarms, nights, watched_s } = await viewData(`api/months/${encodeURIComponent(month)}`);
  const [first, refresh] = [new Date(`${month}-01T12:00`), () => showDiary(month)];
  const unmarked = alarms.filter(({ verdict }) => !verdict);
  const hasSeizures = isForSeizures() || seizures.length > 0;
  for (const part of document.querySelectorAll(".seizures")) part.hidden = !hasSeizures;
  byId("diary-title").textContent = `${isForSeizures() ? "Seizure diary" : "Diary"}, ${first.toLocaleDateString([], { month: "long", year: "numeric" })}`;
  byId("month-before").href = `#diary/${monthOf(first, -1)}`;
  byId("month-after").href = `#diary/${monthOf(first, 1)}`;
  byId("month-report").href = `api/months/${month}/report`;
  byId("diary-totals").replaceChildren(
    ...(isFor("apnea") ? [tile("Disturbed breathing", mean(nights.map((night) => night.apnea_burden?.minutes_an_hour)), "minutes an hour")] : []),
    ...(isFor("heart") ? [tile("Mean heart rate", mean(nights.map((night) => night.mean_heart_rate_bpm)), "a minute")] : []),
    ...(hasSeizures ? [tile("Seizures", seizures.length)] : []),
    tile("False alarms", alarms.filter(({ verdict }) => verdict === "false").length),
    tile("Not yet marked", unmarked.length),
    tile("Watched", Math.round(watched_s / 3600), `hours, in ${countText(nights.filter((night) => night.watched_s).length, "night")}`),
  );
  fillList("seizure-list", seizures.map((each) => card(each, refresh)).reverse(), "None is known.");
  fillList("unmarked-list", unmarked.map((each) => card(each, refresh)).reverse(), "None.");
  byId("missed").onsubmit = reporting(add, "missed-problem");
}
