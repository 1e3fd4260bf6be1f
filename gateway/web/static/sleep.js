// Many nights together: the verdict on apnea, and what changes it.

import { capital, countText, element, fillList, item, lengthText, viewData } from "./common.js";
import { SLEEP_TRENDS, showTrends } from "./nights.js";

const card = (title, lines, level) => item(element("div", {}, title), lines, level);
const dips = (count) => count !== null && `${count} oxygen dips an hour`;

export async function showSleep() {
  const { verdict, tags, positions, position_text, months, nights } = await viewData("api/apnea");
  const level = { high: "fault", low: "watching" }[verdict.band] ?? "notice";
  fillList("verdict-list", [card(element("b", {}, verdict.sentence), [verdict.next_step, verdict.more], level)]);
  fillList("tag-list", tags.map(({ tag, text }) => card(tag, [text])), "Open a night and tag it: CPAP, a mouthpiece, alcohol, or a word of your own. Nights with a tag are then set beside those without.");
  const lying = positions.map((row) =>
    card(`${capital(row.words)}, for ${lengthText(60 * row.minutes)}`, [`${row.apnea_minutes_an_hour} minutes an hour suggest apnea`, dips(row.odi3)]),
  );
  fillList("position-list", position_text ? [card(position_text, [], "notice"), ...lying] : lying, "Not known. It needs a strap that senses movement, and half an hour asleep in each position.");
  showTrends("sleep-trends", SLEEP_TRENDS, nights);
  const month = (row) =>
    card(`${new Date(`${row.month}-01T12:00`).toLocaleDateString([], { month: "long", year: "numeric" })}, ${countText(row.nights, "night")}`, [
      `Disturbed breathing in ${countText(row.minutes_an_hour, "minute")} an hour`,
      dips(row.dips_an_hour),
      row.asleep_s && `About ${lengthText(600 * Math.round(row.asleep_s / 600))} asleep a night`,
    ]);
  fillList("month-list", months.map(month), "No whole night with a date yet.");
}
