// One night's measures on one zoomable time axis.

import { SIGNS, byId, surface } from "./common.js";

const LANES = [
  ["Heart rate", "heart_rate_bpm", 50, 90],
  ["HRV (RMSSD), ms", "rmssd_ms", 0, 50],
  ["Breaths a minute", "breathing_rate_bpm", 10, 20],
  ["Apnea probability", "apnea_probability", 0, 1],
];
const COLOURS = { alarm: "#ff6b6b", fault: "#e8a317", notice: "#8fb8f0", missed: "#ffffff" };
const TICK_STEPS_S = [60, 300, 600, 1800, 3600, 7200, 10800, 21600];
const ALERTS_HEIGHT = 44;
const FOOT_HEIGHT = 50;
const SHORTEST_S = 300;

export function showTimeline(night, clockText, onAlert) {
  const canvas = byId("timeline");
  const wholeS = Math.max(night.summary.duration_s, SHORTEST_S);
  const pointers = new Map();
  let [fromS, lengthS, dragged] = [0, wholeS, 0];
  const left = (timeS) => ((timeS - fromS) / lengthS) * canvas.clientWidth;

  function drawAxis({ pen, width, height }) {
    const stepS = TICK_STEPS_S.find((step) => (step / lengthS) * width > 75) ?? 86400;
    const start = new Date(night.summary.started_utc ?? 0);
    const localS = night.summary.started_utc ? start / 1000 - start.getTimezoneOffset() * 60 : 0;
    for (let timeS = Math.ceil((localS + fromS) / stepS) * stepS - localS; timeS < fromS + lengthS; timeS += stepS) {
      pen.fillStyle = "#222831";
      pen.fillRect(left(timeS), 0, 1, height);
      pen.fillStyle = "#8f98a3";
      pen.fillText(clockText(timeS + 0.5), left(timeS) + 4, height - 7);
    }
    for (const gap of night.gaps) {
      const gapWidth = Math.max(2, left(gap.end_s) - left(gap.start_s));
      pen.fillStyle = "#8f98a333";
      pen.fillRect(left(gap.start_s), ALERTS_HEIGHT, gapWidth, height - ALERTS_HEIGHT - 24);
      pen.fillStyle = "#c9ced6";
      if (gapWidth > 60) pen.fillText("no signal", Math.max(0, left(gap.start_s)) + 4, height / 2);
    }
  }

  function drawLane({ pen, width }, [title, name, leastLow, leastHigh], top, height) {
    const known = night.minutes.filter((minute) => minute[name] !== null);
    const low = Math.floor(Math.min(leastLow, ...known.map((minute) => minute[name])));
    const high = Math.ceil(Math.max(leastHigh, ...known.map((minute) => minute[name])));
    pen.fillStyle = "#39424e";
    pen.fillRect(0, top, width, 1);
    pen.beginPath();
    known.forEach((minute, index) => {
      const y = top + height - 4 - ((minute[name] - low) / (high - low)) * (height - 26);
      pen[minute.time_s - known[index - 1]?.time_s < 62 ? "lineTo" : "moveTo"](left(minute.time_s), y);
      pen.lineTo(left(minute.time_s + 60), y);
    });
    pen.stroke();
    pen.fillStyle = "#c9ced6";
    pen.fillText(`${title}: ${low} to ${high}`, 8, top + 16);
  }

  function drawPositions({ pen }, top) {
    const changes = night.minutes.filter((minute, index) => minute.position !== night.minutes[index - 1]?.position);
    changes.forEach((minute, index) => {
      const [start, end] = [Math.max(0, left(minute.time_s)), left(changes[index + 1]?.time_s ?? wholeS)];
      if (!minute.position || end < start) return;
      pen.fillStyle = "#2a3442";
      pen.fillRect(start, top + 2, end - start - 1, 22);
      pen.fillStyle = "#c9ced6";
      if (end - start > 12) pen.fillText(end - start > 56 ? minute.position : minute.position[0], start + 4, top + 18);
    });
  }

  function draw() {
    fromS = Math.min(Math.max(fromS, 0), wholeS - lengthS);
    const sheet = surface(canvas);
    const laneHeight = (sheet.height - ALERTS_HEIGHT - FOOT_HEIGHT) / LANES.length;
    drawAxis(sheet);
    LANES.forEach((lane, index) => drawLane(sheet, lane, ALERTS_HEIGHT + index * laneHeight, laneHeight));
    drawPositions(sheet, sheet.height - FOOT_HEIGHT);
    Object.assign(sheet.pen, { font: "18px system-ui", textAlign: "center" });
    for (const alert of night.alerts) {
      const [start, y] = [left(alert.start_s), alert.level === "notice" ? 38 : 32];
      sheet.pen.fillStyle = COLOURS[alert.level];
      sheet.pen.fillText(SIGNS[alert.level], left(Math.max(0, alert.raised_s)), 24);
      sheet.pen.fillRect(start, y, Math.max(2, left(alert.cleared_s ?? wholeS) - start), 3);
    }
    byId("shown").value = `${clockText(fromS)} to ${clockText(fromS + lengthS)}`;
  }

  function zoom(factor, share = 0.5) {
    const wantedS = Math.min(Math.max(lengthS * factor, SHORTEST_S), wholeS);
    [fromS, lengthS] = [fromS + (lengthS - wantedS) * share, wantedS];
    draw();
  }

  function move(share) {
    fromS += lengthS * share;
    draw();
  }

  const keys = { "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), ArrowLeft: () => move(-0.25), ArrowRight: () => move(0.25) };
  canvas.onkeydown = (event) => keys[event.key]?.();
  byId("zoom-in").onclick = keys["+"];
  byId("zoom-out").onclick = keys["-"];
  byId("zoom-all").onclick = () => zoom(Infinity);
  canvas.onwheel = (event) => {
    if (!event.ctrlKey) return; // a pinch on a trackpad; a plain wheel scrolls the page
    event.preventDefault();
    zoom(Math.exp(event.deltaY / 200), event.offsetX / canvas.clientWidth);
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event.offsetX);
    dragged = 0;
  };
  canvas.onpointermove = ({ pointerId, offsetX }) => {
    if (!pointers.has(pointerId)) return;
    const before = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, offsetX);
    dragged += Math.abs(offsetX - before);
    if (other === undefined) move((before - offsetX) / canvas.clientWidth);
    else zoom((Math.abs(before - other) + 20) / (Math.abs(offsetX - other) + 20), other / canvas.clientWidth);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onclick = ({ offsetX }) => {
    const distance = (alert) => Math.abs(left(Math.max(0, alert.raised_s)) - offsetX);
    const [nearest] = [...night.alerts].sort((a, b) => distance(a) - distance(b));
    if (nearest && dragged < 6 && distance(nearest) < 22) onAlert(nearest);
  };
  onresize = draw;
  draw();
}
