// Passes a strap on to the gateway, and keeps the phone awake for it.

import { byId, reporting, setText } from "./common.js";
import { radio } from "./radio.js";

const KEPT_MESSAGES = 1000; // about three minutes of an H10
const SILENT_MS = 3500; // the gateway speaks every second
const RETRY_MS = 1000;
const LONG_AWAY_MS = 20000; // Chrome forgets "Proceed" after a week, and a socket cannot ask again
const REFUSED = 1008;

const pageId = String(crypto.getRandomValues(new BigUint64Array(1))[0]);
const kept = [];
let strap = null;
let obey = null;
let socket = null;
let isWelcome = false;
let count = 0;
let lastCall = 0;
let heardMs = 0;
let welcomeMs = 0;
let refusal = "";
let wakeLock = null;

const stamped = (message) => JSON.stringify({ ...message, time_s: performance.now() / 1000 });

function tell(message) {
  const text = stamped({ ...message, number: ++count });
  if (kept.push([count, text]) > KEPT_MESSAGES) kept.shift();
  if (isWelcome) socket.send(text);
}

async function onMessage({ data }) {
  const message = JSON.parse(data);
  heardMs = performance.now();
  if (message.kind === "welcome") {
    [isWelcome, refusal] = [true, ""];
    for (const [number, text] of kept) if (number > message.after) socket.send(text);
  }
  if (message.kind !== "call") socket.send(stamped({ kind: "alive" }));
  else if (message.call > lastCall) {
    lastCall = message.call; // one that a break interrupted comes again, and is done once
    tell({ kind: "reply", call: message.call, ...(await obey(message)) });
  }
}

function open() {
  if (socket) Object.assign(socket, { onopen: null, onmessage: null, onclose: null }).close();
  [isWelcome, heardMs] = [false, performance.now()];
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/relay`);
  socket.onopen = () => socket.send(stamped({ kind: "hello", page: pageId, name: strap.name, number: count, call: lastCall }));
  socket.onmessage = onMessage;
  socket.onclose = ({ code, reason }) => {
    [isWelcome, refusal] = [false, code === REFUSED ? reason : ""];
    if (refusal) strap.gatt.disconnect();
  };
}

async function stayAwake() {
  if (document.hidden || (wakeLock && !wakeLock.released)) return;
  wakeLock = await navigator.wakeLock?.request("screen").catch(() => null);
}

function tend() {
  if (socket.readyState === WebSocket.CLOSED || performance.now() - heardMs > SILENT_MS) open();
  stayAwake(); // a browser takes the lock away whenever the page is hidden
  const name = strap.name ?? "the strap";
  if (isWelcome) welcomeMs = performance.now();
  const isLong = performance.now() - welcomeMs > LONG_AWAY_MS;
  const looking = `Looking for the gateway…${isLong ? " If it is running, reload this page: the browser may have forgotten that it trusts the gateway." : ""}`;
  const state = !isWelcome ? looking : strap.gatt.connected ? `Relaying ${name}.` : `Looking for ${name}…`;
  const advice = wakeLock?.released === false ? "Keep this page in front, on a charger." : "The screen may go off, which stops it. Turn off power saving.";
  setText("relay-state", refusal || `${state} ${advice}`);
}

async function choose(services, names) {
  const filters = [{ services: [services[0]] }, ...names.map((namePrefix) => ({ namePrefix }))];
  strap = await navigator.bluetooth.requestDevice({ filters, optionalServices: services });
  obey = radio(strap, tell);
  welcomeMs = performance.now();
  byId("relay-connect").hidden = true;
  navigator.bluetooth.setScreenDimEnabled?.(false); // Bluefy's, on an iPhone
  addEventListener("beforeunload", (event) => event.preventDefault());
  open();
  tend();
  setInterval(tend, RETRY_MS);
}

export const isRelaying = () => Boolean(strap);

// `services` are those that the gateway wants, or null if it has a radio of its own.
export function offerRelay(services, names, isConnected) {
  byId("relay").hidden = !services || (isConnected && !strap);
  if (!services || strap) return;
  byId("relay-connect").hidden = !navigator.bluetooth;
  byId("relay-connect").onclick = reporting(() => choose(services, names));
  if (navigator.bluetooth) return;
  byId("relay-state").textContent = isSecureContext
    ? "This browser has no Bluetooth. Use Chrome on Android."
    : "A browser gives Bluetooth only to a secure page. Start the gateway with --https.";
}
