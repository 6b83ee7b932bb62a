// Plays the conformance cases of a folder, which cases.py describes: node play.mjs FOLDER

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { EdgeharError, Recognizer } from "../../edgehar/runtime/js/edgehar.mjs";

const read = (name) => new Uint8Array(readFileSync(join(process.argv[2], name))).buffer;

async function play({ files, columns, options: { rate_hz: rateHz, ...options }, steps }) {
  const samples = new Float32Array(read(`${files}.samples`));
  const times = new Float64Array(read(`${files}.times`));
  const recognizer = await Recognizer.load(read(`${files}.edgehar`), { ...options, rateHz, onDoubt() {} });
  const predictions = steps.flatMap(([kind, first, end]) => {
    if (kind === "gap" || kind === "reset") return recognizer[kind](first) ?? [];
    const stamps = kind === "push_at" ? times.subarray(first, end) : undefined;
    return recognizer.push(samples.subarray(first * columns, end * columns), stamps);
  });
  return { predictions: predictions.map((made) => ({ ...made, scores: [...made.scores] })) };
}

const answers = {};
for (const one of JSON.parse(new TextDecoder().decode(read("cases.json")))) {
  answers[one.name] = await play(one).catch((error) => {
    if (error instanceof EdgeharError) return { refused: error.message };
    throw error;
  });
}
console.log(JSON.stringify(answers));
