// Passes a strap, and any sensor beside it, on to the gateway, and keeps the phone awake for them.

import { byId, element, reporting, setText } from "./common.js";
import { radio } from "./radio.js";

const KEPT_MESSAGES = 1000; // about three minutes of an H10
const SILENT_MS = 3500; // the gateway speaks every second
const RETRY_MS = 1000;
const LONG_AWAY_MS = 20000; // Chrome forgets "Proceed" after a week, and a socket cannot ask again
const REFUSED = 1008;

const pageId = String(crypto.getRandomValues(new BigUint64Array(1))[0]);
const pipes = new Map(); // by sensor
let wakeLock = null;

const stamped = (message) => JSON.stringify({ ...message, time_s: performance.now() / 1000 });

// One sensor's socket. Returns the function that tends it, and says how it is.
function pipe(sensor, device) {
  const kept = [];
  const obey = radio(device, tell);
  let [socket, isWelcome, refusal] = [null, false, ""];
  let [count, lastCall, heardMs, welcomeMs] = [0, 0, 0, performance.now()];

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
    socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/relay?sensor=${sensor}`);
    socket.onopen = () => socket.send(stamped({ kind: "hello", page: pageId, name: device.name, number: count, call: lastCall }));
    socket.onmessage = onMessage;
    socket.onclose = ({ code, reason }) => {
      [isWelcome, refusal] = [false, code === REFUSED ? reason : ""];
      if (refusal) device.gatt.disconnect();
    };
  }

  return () => {
    if (!socket || socket.readyState === WebSocket.CLOSED || performance.now() - heardMs > SILENT_MS) open();
    const name = device.name ?? `the ${sensor}`;
    if (isWelcome) welcomeMs = performance.now();
    const isLong = performance.now() - welcomeMs > LONG_AWAY_MS;
    const looking = `Looking for the gateway…${isLong ? " If it is running, reload this page: the browser may have forgotten that it trusts the gateway." : ""}`;
    return refusal || (!isWelcome ? looking : device.gatt.connected ? `Relaying ${name}.` : `Looking for ${name}…`);
  };
}

async function stayAwake() {
  if (document.hidden || (wakeLock && !wakeLock.released)) return;
  wakeLock = await navigator.wakeLock?.request("screen").catch(() => null);
}

function tend() {
  stayAwake(); // a browser takes the lock away whenever the page is hidden
  const states = new Set([...pipes.values()].map((tendOne) => tendOne()));
  const advice = wakeLock?.released === false ? "Keep this page in front, on a charger." : "The screen may go off, which stops it. Turn off power saving.";
  setText("relay-state", [...states, advice].join(" "));
}

async function choose(sensor, advertised, services, names) {
  const filters = [...advertised.map((service) => ({ services: [service] })), ...names.map((namePrefix) => ({ namePrefix }))];
  const device = await navigator.bluetooth.requestDevice({ filters, optionalServices: services });
  if (pipes.has(sensor)) return;
  if (!pipes.size) {
    navigator.bluetooth.setScreenDimEnabled?.(false); // Bluefy's, on an iPhone
    addEventListener("beforeunload", (event) => event.preventDefault());
    setInterval(tend, RETRY_MS);
  }
  pipes.set(sensor, pipe(sensor, device));
  tend();
}

function offerCompanions(companions) {
  for (const [sensor, { services, names }] of Object.entries(companions)) {
    const id = `relay-${sensor}`;
    if (!byId(id)) byId("relay").append(element("button", { id, onclick: reporting(() => choose(sensor, services, services, names)) }, `Connect the ${sensor}`));
    byId(id).hidden = !isRelaying() || pipes.has(sensor);
  }
}

export const isRelaying = () => pipes.size > 0;

// `relay_services` are those that the gateway wants of a strap, or null if it has a radio of its own.
export function offerRelay({ relay_services: services, relay_names: names, relay_companions: companions, sensor }) {
  byId("relay").hidden = !services || (sensor?.connected && !isRelaying());
  if (!services) return;
  offerCompanions(companions);
  byId("relay-connect").hidden = !navigator.bluetooth || isRelaying();
  byId("relay-connect").onclick = reporting(() => choose("strap", services.slice(0, 1), services, names));
  if (navigator.bluetooth) return;
  byId("relay-state").textContent = isSecureContext
    ? "This browser has no Bluetooth. Use Chrome on Android."
    : "A browser gives Bluetooth only to a secure page. Start the gateway with --https.";
}
