// Draws an ECG with its beats, live or stored.

import { surface } from "./common.js";

const LONGEST_STEP_S = 0.03;
const MARKS = { normal: "•", pvc: "V", pac: "A", artifact: "?" };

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
  const pixelsPerUv = (height - 34) / Math.max(1000, Math.ceil((high - low) / 500) * 500);
  const middleUv = Math.round((low + high) / 200) * 100;
  for (const index of shown) {
    const isJoined = timesS[index] - timesS[index - 1] < LONGEST_STEP_S;
    pen[isJoined ? "lineTo" : "moveTo"](left(timesS[index]), height / 2 + 9 - (samplesUv[index] - middleUv) * pixelsPerUv);
  }
  pen.stroke();
  for (const beat of beats) pen.fillText(MARKS[beat.label], left(beat.time_s), 15);
  canvas.dataset.samples = shown.length;
}
