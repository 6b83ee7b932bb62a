// A phone's `devicemotion` events as samples for a Recognizer: m/s² and rad/s, with Android's signs.

import { EdgeharError } from "./edgehar.mjs";

const CHANNELS = ["acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"];
const USUAL_HZ = 60; // of Chrome and Safari
const PROBE_EVENTS = 30;
const PROBE_MILLISECONDS = 3000;

/**
 * @typedef {object} Motion
 * @property {number} rateHz How often the browser gives a sample. Pass it to `Recognizer.load`.
 * @property {(channels: readonly string[], onSample: OnSample) => () => void} listen
 *   Gives samples with those channels, until the function that it returns is called.
 */
/** @typedef {(sample: Float32Array, seconds: number) => void} OnSample */

/**
 * Asks for the sensors, and measures their rate. Call it straight from a tap, or iOS refuses.
 * @returns {Promise<Motion>}
 */
export async function openMotion() {
  await askPermission();
  const events = await firstEvents();
  if (events.length < 2) {
    throw new EdgeharError(
      "No motion data is arriving. Open this page on a phone, and allow motion sensors in the site's settings.",
    );
  }
  return {
    rateHz: rateOf(events),
    listen(channels, onSample) {
      const columns = columnsOf(channels);
      if (columns.some((column) => events.every((event) => Number.isNaN(readingOf(event)[column])))) {
        throw new EdgeharError("The model needs a gyroscope, and this device gives none.");
      }
      /** @param {DeviceMotionEvent} event */
      const listener = (event) => {
        const reading = readingOf(event);
        const sample = Float32Array.from(columns, (column) => reading[column]);
        onSample(sample, event.timeStamp / 1000);
      };
      addEventListener("devicemotion", listener);
      return () => removeEventListener("devicemotion", listener);
    },
  };
}

/**
 * Throws if this page can never give those channels, whatever the user allows.
 * @param {readonly string[]} channels
 */
export function checkMotion(channels) {
  columnsOf(channels);
  checkBrowser();
}

function checkBrowser() {
  if (globalThis.isSecureContext === false) {
    throw new EdgeharError(
      "Phones give their motion sensors only over HTTPS. Open this page at an https:// address.",
    );
  }
  if (typeof DeviceMotionEvent === "undefined") {
    throw new EdgeharError("This browser has no motion sensors. Open this page on a phone.");
  }
}

async function askPermission() {
  checkBrowser();
  const events = /** @type {{ requestPermission?: () => Promise<string> }} */ (DeviceMotionEvent);
  if ((await events.requestPermission?.()) === "denied") {
    throw new EdgeharError(
      "Motion access was refused. Close the browser, open this page again, and choose Allow.",
    );
  }
}

/** A computer without sensors sends one event, which is empty. @returns {Promise<DeviceMotionEvent[]>} */
function firstEvents() {
  return new Promise((resolve) => {
    /** @type {DeviceMotionEvent[]} */
    const events = [];
    /** @param {DeviceMotionEvent} event */
    const listener = (event) => {
      if (!Number.isNaN(readingOf(event)[0])) events.push(event);
      if (events.length === PROBE_EVENTS) finish();
    };
    const finish = () => {
      clearTimeout(timer);
      removeEventListener("devicemotion", listener);
      resolve(events);
    };
    const timer = setTimeout(finish, PROBE_MILLISECONDS);
    addEventListener("devicemotion", listener);
  });
}

/** From the stamps, because `interval` is in seconds on iOS and in milliseconds elsewhere. @param {Event[]} events */
function rateOf(events) {
  const steps = events.slice(1).map((event, index) => event.timeStamp - events[index].timeStamp);
  const median = steps.sort((a, b) => a - b)[steps.length >> 1];
  const rateHz = Math.max(1, Math.round(1000 / median));
  return median > 0 && Math.abs(rateHz / USUAL_HZ - 1) > 0.15 ? rateHz : USUAL_HZ;
}

/** A placement, as in `pocket.acc_x`, is passed over if there is only one. @param {readonly string[]} channels */
function columnsOf(channels) {
  const columns = channels.map((name) => CHANNELS.indexOf(name.slice(name.lastIndexOf(".") + 1)));
  const placements = new Set(channels.map((name) => name.slice(0, name.lastIndexOf(".") + 1)));
  if (columns.includes(-1) || placements.size > 1) {
    throw new EdgeharError(
      `A phone has one accelerometer and one gyroscope, but the model reads ${channels.join(", ")}.`,
    );
  }
  return columns;
}

/** In the order of CHANNELS, with NaN for what is lacking. @param {DeviceMotionEvent} event */
function readingOf({ accelerationIncludingGravity: force, rotationRate: turn }) {
  const sign = isApple() ? -1 : 1; // lying face up, an iPhone reads -9.8 on z
  return [
    ...[force?.x, force?.y, force?.z].map((value) => (value ?? Number.NaN) * sign),
    ...[turn?.alpha, turn?.beta, turn?.gamma].map((degrees) => ((degrees ?? Number.NaN) * Math.PI) / 180),
  ];
}

/** An iPad calls itself a Macintosh, and no Mac has motion sensors. */
function isApple() {
  return /iPhone|iPad|iPod|Macintosh/.test(navigator.userAgent);
}
