// What every view needs. Text reaches the page only through textContent.

export const SIGNS = { watching: "✓", notice: "ℹ", alarm: "▲", fault: "✕", paused: "❙❙", muted: "⊘", unseen: "?", starting: "…", missed: "+" };

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export async function api(path, { body, patienceMs = 60000, headers = {} } = {}) {
  const response = await fetch(path, {
    method: body ? "POST" : "GET",
    headers: { ...headers, ...(body && { "Content-Type": "application/json" }) },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(patienceMs),
  });
  const reply = await response.json();
  if (!response.ok) throw Object.assign(new Error(reply.error), { status: response.status });
  return reply;
}

// Never settles if the user has gone elsewhere meanwhile, so a late answer cannot replace a newer view.
export function viewData(path) {
  const place = location.hash;
  return api(path).finally(() => place !== location.hash && new Promise(() => {}));
}

export const command = (body) => api("api/command", { body, patienceMs: 8000 });

// Wraps an action, so that its failure is shown.
export const reporting = (action, placeId = "problem") => async (event) => {
  byId(placeId).textContent = "";
  try {
    await action(event);
  } catch (error) {
    byId(placeId).textContent = `That did not work: ${error.message}`;
  }
};

// The token comes after the #, which a browser never sends, and is swapped for a cookie.
export async function logIn() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  if (!token) return;
  history.replaceState(null, "", location.pathname);
  await api("/api/login", { body: {}, headers: { Authorization: `Bearer ${decodeURIComponent(token)}` } });
}

export const timeText = (date, more) => new Date(date).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", ...more });

export const dateText = (date) => new Date(date).toLocaleString([], { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", timeZoneName: "short" });

export const lengthText = (seconds) => {
  if (seconds > 0 && seconds < 119.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
};

export const known = (value, digits = 0) => value?.toFixed(digits) ?? "–";

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const countText = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text; // a screen reader says each change
}

export const tile = (term, value, unit = "") => element("div", {}, element("dt", {}, term), element("dd", {}, element("b", {}, String(value)), ` ${unit}`));

export const signOut = reporting(async () => {
  await api("/api/logout", { body: {} });
  location.replace("/");
});

// Round numbers from low to high, at least two of them.
export function ticks(low, high, most) {
  const step = [0.25, 0.5, 1, 2, 5, 10, 20, 25, 50, 100, 200, 500, 1000].find((each) => (high - low) / each <= most) ?? high;
  return Array.from({ length: Math.floor(high / step) - Math.ceil(low / step) + 1 }, (_, index) => step * (Math.ceil(low / step) + index));
}

// A cleared canvas at the screen's own resolution, to draw on in CSS pixels.
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "13px system-ui", lineJoin: "round", lineWidth: 1.5, strokeStyle: "#7fc8a0", fillStyle: "#9aa4b0" });
  return { pen, width, height };
}

export function leveled(made, level) {
  made.dataset.level = level;
  return made;
}

export const fillList = (id, items, whenEmpty) =>
  byId(id).replaceChildren(...(items.length ? items : [element("li", {}, element("div", {}, whenEmpty))]));

// An item of such a list. `made` is a link, a button or plain, and holds its heading.
export function item(made, lines, level) {
  made.append(...lines.filter(Boolean).map((line) => element("small", {}, line)));
  return element("li", {}, level ? leveled(made, level) : made);
}

// What the wearer watches for. A server does not know, and an empty list is everything.
let purposes = [];
export const setPurpose = (watchFor) => (purposes = watchFor);
export const isFor = (purpose) => purposes.includes(purpose);
export const isForSeizures = () => !purposes.length || isFor("seizures");

// Oxygen's dips are for each hour of sleep, where that is known.
export const dipsAnHour = (oxygen, name = "odi3") => oxygen?.[`${name}_asleep`] ?? oxygen?.[name] ?? null;
