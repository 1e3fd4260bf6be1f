// Draws an ECG with its beats, live or stored.

import { surface } from "./common.js";

const LONGEST_STEP_S = 0.03;
const MARKS = { normal: "•", pvc: "V", pac: "A", artifact: "?" };

// The grid's lines are a second apart.
function drawScale(pen, height, pixelsPerUv) {
  const sizeMv = [0.5, 1, 2, 5, 10, 50].find((each) => each * 1000 * pixelsPerUv >= 24) ?? 500;
  pen.save();
  Object.assign(pen, { fillStyle: "#9aa4b0", textAlign: "left", font: "11px system-ui" });
  pen.fillRect(6, height - 6, 2, -sizeMv * 1000 * pixelsPerUv);
  pen.fillText(`${sizeMv} mV; lines 1 s apart`, 12, height - 6);
  pen.restore();
}

export function drawEcg(canvas, { timesS, samplesUv, beats }, fromS, lengthS, whenEmpty) {
  const { pen, width, height } = surface(canvas);
  const left = (timeS) => ((timeS - fromS) / lengthS) * width;
  const shown = [...timesS.keys()].filter((index) => timesS[index] >= fromS && timesS[index] <= fromS + lengthS);
  pen.fillStyle = "#222831";
  for (let second = Math.ceil(fromS); second < fromS + lengthS; second++) pen.fillRect(left(second), 0, 1, height);
  Object.assign(pen, { fillStyle: "#c9ced6", textAlign: "center" });
  if (!shown.length) pen.fillText(whenEmpty, width / 2, height / 2);

  const low = shown.reduce((least, index) => Math.min(least, samplesUv[index]), Infinity);
  const high = shown.reduce((most, index) => Math.max(most, samplesUv[index]), -Infinity);
  // At least 1 mV, so that a flat line looks flat.
  const pixelsPerUv = (height - 44) / Math.max(1000, Math.ceil((high - low) / 500) * 500);
  const middleUv = Math.round((low + high) / 200) * 100;
  for (const index of shown) {
    const isJoined = timesS[index] - timesS[index - 1] < LONGEST_STEP_S;
    pen[isJoined ? "lineTo" : "moveTo"](left(timesS[index]), height / 2 + 2 - (samplesUv[index] - middleUv) * pixelsPerUv);
  }
  pen.stroke();
  if (shown.length) drawScale(pen, height, pixelsPerUv);
  let lastLeft = -Infinity;
  for (const { label, time_s } of beats) {
    if (left(time_s) - lastLeft >= 10) pen.fillText(MARKS[label], (lastLeft = left(time_s)), 15);
  }
  canvas.dataset.samples = shown.length;
}
