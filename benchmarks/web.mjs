// The timing for web.py: node web.mjs MODEL_FILE WINDOW_ONNX SAMPLES HOP

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { Recognizer } from "../edgehar/runtime/js/edgehar.mjs";

const ROUNDS = 15;
const ort = createRequire(new URL("../bindings/js/", import.meta.url))("onnxruntime-web");
ort.env.wasm.numThreads = 1;

const [model, onnx, recorded] = process.argv.slice(2, 5).map((path) => new Uint8Array(readFileSync(path)));
const hop = Number(process.argv[5]);
const recognizer = await Recognizer.load(model, { hop });
const session = await ort.InferenceSession.create(onnx);
const samples = new Float32Array(recorded.buffer);
const width = recognizer.channels.length;
const starts = Array.from({ length: (samples.length / width - recognizer.window) / hop }, (_, i) => i * hop);
const cut = (length) => starts.map((start) => samples.slice(start * width, (start + length) * width));
const hops = cut(hop);
const windows = cut(recognizer.window).map((values) => new ort.Tensor(values, [1, recognizer.window, width]));

const contenders = {
  edgehar(count) {
    for (let i = 0; i < count; i++) recognizer.push(hops[i % hops.length]);
  },
  async onnx(count) {
    for (let i = 0; i < count; i++) await session.run({ samples: windows[i % windows.length] });
  },
};
const decisions = { edgehar: 10_000, onnx: 400 };
const microseconds = { edgehar: [], onnx: [] };
for (let round = 0; round < 2 * ROUNDS; round++) {
  for (const [name, decide] of Object.entries(contenders)) {
    const before = process.cpuUsage();
    await decide(decisions[name]);
    const { user, system } = process.cpuUsage(before);
    if (round >= ROUNDS) microseconds[name].push((user + system) / decisions[name]); // once both are compiled
  }
}
console.log(JSON.stringify(microseconds));
