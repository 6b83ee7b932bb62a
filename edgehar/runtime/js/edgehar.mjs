// Activity recognition in a browser or in Node. All the work is done in edgehar.wasm, which lies beside this.

/**
 * One decision.
 * @typedef {object} Prediction
 * @property {number} time The window's end, in seconds from the start of the stream.
 * @property {string} label The likeliest class that is no event, known or not.
 * @property {number} confidence The label's probability.
 * @property {Float32Array} scores Probabilities, in the order of `Recognizer.classes`.
 * @property {number} novelty From 0 to 2. Above 1, the movement is unlike the class that it was taken for.
 * @property {boolean} known False for such movement, and for the background class.
 * @property {string | null} activity The label, if it is known.
 * @property {string | null} started The activity that begins with this decision.
 * @property {string | null} ended The activity whose last decision was the one before.
 * @property {string | null} event A class that is a moment, on the one decision that reports it.
 * @property {number} count Repetitions or steps so far in the present bout; 0 between two bouts.
 */

/**
 * @typedef {object} Options
 * @property {number} [rateHz] The input's rate, where it is not the model's.
 * @property {number} [hop] Samples between decisions, at the model's rate.
 * @property {boolean} [smooth] False gives each window's own answer.
 * @property {Record<string, number>} [thresholds] The probability at which to report each event.
 * @property {(message: string) => void} [onDoubt] Hears once of each fault of the input, in place of the console.
 * @property {BufferSource | WebAssembly.Module} [wasm] edgehar.wasm, where it is not beside this file.
 */

/** @typedef {Record<string, (...values: number[]) => number>} Core The functions of bindings/js/module.c. */

const OPTIONS = ["rateHz", "hop", "smooth", "thresholds", "onDoubt", "wasm"];
const CHUNK = 256; // samples handed over at once
const MOST_HOP = 2 ** 24;
const LATEST = 1e11; // seconds
const DOUBTS = [
  // in the order of the flags in edgehar_timing.h
  "The timestamps jumped back. A new window was begun.",
  "A timestamp lay far from those on both sides of it. Its sample was left out.",
  "Samples came after others with later timestamps, and were left out.",
  "The timestamps do not show the declared rate. Check that they are in seconds, and give the true rateHz.",
  "The input has values that are NaN or infinite. Each is interpolated, or replaced by the last good one.",
];

/** A file that is no usable model, or a mistake in what was passed. */
export class EdgeharError extends Error {
  name = "EdgeharError";
}

/** Names the activity in a stream of samples, however the stream is cut into pushes. */
export class Recognizer {
  #core;
  #onDoubt;
  #faults = 0;
  /** @type {Prediction[]} */
  #decided = [];
  #floats;
  #doubles;
  #samplesAt;
  #timesAt;

  /**
   * @param {ArrayBuffer | ArrayBufferView} model The bytes of a model.edgehar.
   * @param {Options} [options]
   * @returns {Promise<Recognizer>}
   */
  static async load(model, options = {}) {
    checkOptions(options);
    const file = bytesOf(model);
    /** @type {(fieldsAt: number, scoresAt: number) => void} */
    const decided = (fieldsAt, scoresAt) => recognizer.#report(fieldsAt / 8, scoresAt / 4);
    const instance = await WebAssembly.instantiate(await compiled(options.wasm), { env: { decided } });
    const recognizer = new Recognizer(instance.exports, file, options);
    return recognizer;
  }

  /**
   * @private
   * @param {WebAssembly.Exports} exports
   * @param {Uint8Array} file
   * @param {Options} options
   */
  constructor(exports, file, { rateHz, hop = 0, smooth = true, thresholds = {}, onDoubt = console.warn }) {
    if (!file) throw new EdgeharError("Make a Recognizer with: await Recognizer.load(modelBytes).");
    const core = /** @type {Core} */ (exports);
    const memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    const fileAt = allocated(core, file.length);
    new Uint8Array(memory.buffer).set(file, fileAt);
    const errorAt = core.open(fileAt, file.length, hop, Number(smooth));
    if (errorAt) throw new EdgeharError(`Cannot run this model: ${textAt(memory, errorAt)}.`);

    const model = core.model();
    /** @type {(count: number, nameAt: Core[string]) => readonly string[]} */
    const names = (count, nameAt) =>
      Object.freeze(Array.from({ length: count }, (_, index) => textAt(memory, nameAt(model, index))));
    /** @readonly */
    this.classes = names(core.edgehar_get_classes(model), core.edgehar_get_class_name);
    /** What each sample holds, in order. @readonly */
    this.channels = names(core.edgehar_get_channels(model), core.edgehar_get_channel_name);
    /** The classes that are moments. @readonly */
    this.events = this.classes.filter((_, index) => core.is_event(index));
    /** The classes whose cycles are counted. @readonly */
    this.counted = this.classes.filter((_, index) => core.is_counted(index));
    /** The class for all other movement, which is never `known`. @readonly */
    this.background = this.#classOrNull(core.background());
    /** The model's rate, at which `window` and `hop` count samples. @readonly */
    this.rateHz = shortestDecimal(core.edgehar_get_rate_hz(model));
    /** @readonly */
    this.window = core.edgehar_get_window(model);
    /** @readonly */
    this.hop = core.edgehar_get_hop(core.stream());

    if (!core.set_rates(rateHz ?? this.rateHz, this.rateHz)) {
      throw new EdgeharError(`A rateHz of ${rateHz} is too far from the model's ${this.rateHz} Hz.`);
    }
    for (const [name, threshold] of Object.entries(thresholds)) {
      if (!this.events.includes(name)) throw new EdgeharError(`The model has no event "${name}".`);
      core.set_threshold(this.classes.indexOf(name), threshold);
    }
    this.#core = core;
    this.#onDoubt = onDoubt;
    this.#samplesAt = allocated(core, CHUNK * this.channels.length * 4);
    this.#timesAt = allocated(core, CHUNK * 8);
    // The memory grows no more, so these views stay valid.
    this.#floats = new Float32Array(memory.buffer);
    this.#doubles = new Float64Array(memory.buffer);
  }

  /**
   * Takes any number of samples, and gives the decisions that fell due.
   * @param {Float32Array | Float64Array | number[]} samples Flat [time, channel], in m/s² and rad/s.
   * @param {Float64Array | number[]} [times] One for each sample, in seconds from any origin.
   * @returns {Prediction[]}
   */
  push(samples, times) {
    const width = this.channels.length;
    if (!isNumbers(samples) || samples.length % width) {
      throw new EdgeharError(
        `samples must be one flat array of numbers: ${this.channels.join(", ")}, and so on.`,
      );
    }
    const count = samples.length / width;
    if (times) checkTimes(times, count);

    let faults = this.#faults;
    for (let first = 0; first < count; first += CHUNK) {
      const end = Math.min(first + CHUNK, count);
      this.#floats.set(
        count > CHUNK ? samples.slice(first * width, end * width) : samples,
        this.#samplesAt / 4,
      );
      if (times) this.#doubles.set(count > CHUNK ? times.slice(first, end) : times, this.#timesAt / 8);
      faults = this.#core.push(this.#samplesAt, times ? this.#timesAt : 0, end - first);
      if (faults < 0)
        throw new EdgeharError("This stream has times. Give them with every push, or reset() first.");
    }
    const decided = this.#decided;
    this.#decided = [];
    if (faults !== this.#faults) {
      const found = faults & ~this.#faults;
      this.#faults = faults;
      for (const message of doubtsOf(found)) this.#onDoubt(message);
    }
    return decided;
  }

  /**
   * Reports lost signal. The next decision waits for a new window, and its `time` counts the gap.
   * @param {number} seconds
   */
  gap(seconds) {
    if (typeof seconds !== "number" || !this.#core.gap(seconds)) {
      throw new EdgeharError(`A gap is a number of seconds, 0 or more, not ${seconds}.`);
    }
  }

  /** Starts a new stream: time returns to 0, and the next decision waits for a full window. */
  reset() {
    this.#core.reset();
    this.#decided = [];
    this.#faults = 0;
  }

  /** What has been found wrong with this stream. */
  get doubts() {
    return doubtsOf(this.#faults);
  }

  /**
   * @param {number} at Where the fields start, in the order of EDGEHAR_DECISION_FIELDS.
   * @param {number} scoresAt
   */
  #report(at, scoresAt) {
    const fields = this.#doubles;
    const label = this.classes[fields[at + 1]];
    const known = fields[at + 5] !== 0;
    this.#decided.push({
      time: fields[at] / this.rateHz,
      label,
      confidence: fields[at + 2],
      scores: this.#floats.slice(scoresAt, scoresAt + this.classes.length),
      novelty: fields[at + 4],
      known,
      activity: known ? label : null,
      started: this.#classOrNull(fields[at + 6]),
      ended: this.#classOrNull(fields[at + 7]),
      event: this.#classOrNull(fields[at + 8]),
      count: fields[at + 9],
    });
  }

  /** @param {number} index */
  #classOrNull(index) {
    return index < 0 ? null : this.classes[index];
  }
}

/** @type {WebAssembly.Module | undefined} */
let ownModule;

/** @param {Options["wasm"]} wasm */
async function compiled(wasm) {
  if (wasm)
    return wasm instanceof WebAssembly.Module
      ? wasm
      : WebAssembly.compile(/** @type {BufferSource} */ (wasm));
  ownModule ??= await WebAssembly.compile(await read(new URL("./edgehar.wasm", import.meta.url)));
  return ownModule;
}

/** @param {URL} url @returns {Promise<BufferSource>} */
async function read(url) {
  if (url.protocol === "file:") {
    const files = "node:fs/promises"; // in a variable, so that bundlers for browsers leave it alone
    return (await import(/* webpackIgnore: true */ /* @vite-ignore */ files)).readFile(url);
  }
  const response = await fetch(url);
  if (!response.ok) throw new EdgeharError(`Cannot fetch ${url}: status ${response.status}.`);
  return response.arrayBuffer();
}

/** @param {unknown} model */
function bytesOf(model) {
  if (ArrayBuffer.isView(model)) return new Uint8Array(model.buffer, model.byteOffset, model.byteLength);
  if (model instanceof ArrayBuffer) return new Uint8Array(model);
  throw new EdgeharError("A Recognizer takes the bytes of a model.edgehar. Read or fetch the file first.");
}

/** @param {Options} options */
function checkOptions(options) {
  const { rateHz, hop, thresholds = {} } = options;
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown) throw new EdgeharError(`There is no option ${unknown}. Use: ${OPTIONS.join(", ")}.`);
  if (rateHz !== undefined && !(Number.isFinite(rateHz) && rateHz > 0)) {
    throw new EdgeharError(`rateHz must be a positive number of samples a second, not ${rateHz}.`);
  }
  if (hop !== undefined && !(Number.isInteger(hop) && hop > 0 && hop <= MOST_HOP)) {
    throw new EdgeharError(`hop must be a whole number of samples, up to ${MOST_HOP}, not ${hop}.`);
  }
  for (const [name, threshold] of Object.entries(thresholds)) {
    if (!(threshold >= 1e-7 && threshold <= 1)) {
      throw new EdgeharError(`The threshold of ${name} is a probability above 0, not ${threshold}.`);
    }
  }
}

/** A sensor gives null for a value that it lacks, and a typed array would take that for 0. @param {unknown} values */
function isNumbers(values) {
  if (Array.isArray(values)) return values.every((value) => typeof value === "number");
  return values instanceof Float32Array || values instanceof Float64Array;
}

/** @param {Float64Array | number[]} times @param {number} count */
function checkTimes(times, count) {
  if (!isNumbers(times) || times.length !== count) {
    throw new EdgeharError(`times needs one number for each of ${count} samples.`);
  }
  for (const time of times) {
    if (!(Math.abs(time) < LATEST)) {
      throw new EdgeharError(
        `times must be finite and in seconds, but one is ${time}. Divide milliseconds by 1000.`,
      );
    }
  }
}

/** @param {number} faults */
function doubtsOf(faults) {
  return DOUBTS.filter((_, bit) => faults & (1 << bit));
}

/** @param {Core} core @param {number} bytes */
function allocated(core, bytes) {
  const address = core.allocate(bytes);
  if (!address) throw new EdgeharError("Cannot run this model: memory ran out.");
  return address;
}

/** @param {WebAssembly.Memory} memory @param {number} address */
function textAt(memory, address) {
  const bytes = new Uint8Array(memory.buffer);
  return new TextDecoder().decode(bytes.subarray(address, bytes.indexOf(0, address)));
}

/** The rate as it was typed: the C runtime holds 51.2 as 51.20000076. @param {number} single */
function shortestDecimal(single) {
  for (let digits = 1; digits < 9; digits++) {
    const decimal = Number(single.toPrecision(digits));
    if (Math.fround(decimal) === single) return decimal;
  }
  return single;
}
