// Joins the phone's sensors, the recogniser and the page.

import { Recognizer } from "./edgehar.mjs";
import { checkMotion, openMotion } from "./motion.mjs";
import { Session } from "./session.mjs";
import { element, showMovement, showNotice, showNow, showPrediction, showSession } from "./view.mjs";

const SILENCE_MILLISECONDS = 2000;
const SLOWEST_INPUT = 0.45; // of the model's rate

const toggle = /** @type {HTMLButtonElement} */ (element("toggle"));
let session = new Session();
/** While the sensors are on. @type {{ recognizer: Recognizer, stop: () => void } | null} */
let running = null;
/** @type {WakeLockSentinel | undefined} */
let wakeLock;

/** @param {unknown} error */
function showError(error) {
  showNotice(error instanceof Error ? error.message : String(error));
}

/** A browser stops the sensors when the screen goes off. */
async function keepScreenOn() {
  if (!running || document.hidden) return;
  wakeLock = await navigator.wakeLock?.request("screen").catch(() => undefined);
}

/** @param {ArrayBuffer} model */
async function start(model) {
  const motion = await openMotion();
  const recognizer = await Recognizer.load(model, { rateHz: motion.rateHz });
  if (motion.rateHz < SLOWEST_INPUT * recognizer.rateHz) {
    showNotice(
      `This browser gives only ${motion.rateHz} samples a second, so quick movement will be missed.`,
    );
  }
  const wait = Math.ceil(recognizer.window / recognizer.rateHz);
  const showWaiting = () => showNow("Listening…", `The first answer takes about ${wait} seconds.`);
  let isSilent = false;
  let silence = 0;

  const stopListening = motion.listen(recognizer.channels, (sample, seconds) => {
    if (isSilent) showWaiting();
    isSilent = false;
    clearTimeout(silence);
    silence = setTimeout(() => {
      isSilent = true;
      showNow("Paused", "The sensors have stopped. Keep this page on the screen.");
    }, SILENCE_MILLISECONDS);

    for (const prediction of recognizer.push(sample, [seconds])) {
      session.add(prediction, recognizer.hop / recognizer.rateHz);
      showPrediction(prediction);
      showSession(session, recognizer, prediction.activity);
    }
  });
  addEventListener("devicemotion", showMovement);
  const stop = () => {
    stopListening();
    removeEventListener("devicemotion", showMovement);
    clearTimeout(silence);
    wakeLock?.release();
    running = null;
    session.endBout();
    showNow("Stopped", "Tap Start to go on.");
    showSession(session, recognizer);
  };
  running = { recognizer, stop };
  showWaiting();
  keepScreenOn();
}

/** @param {ArrayBuffer} model */
async function startOrStop(model) {
  showNotice("");
  toggle.disabled = true;
  if (running) running.stop();
  else await start(model).catch(showError);
  toggle.disabled = false;
  toggle.textContent = running ? "Stop" : "Start";
  toggle.classList.toggle("is-running", Boolean(running));
}

async function keepForOffline() {
  if (!navigator.serviceWorker) return;
  await navigator.serviceWorker.register("offline.js");
  await navigator.serviceWorker.ready;
  element("offline").hidden = false;
}

async function openPage() {
  showNotice("");
  const response = await fetch("model.edgehar");
  if (!response.ok) throw new Error(`Cannot fetch model.edgehar: status ${response.status}.`);
  const model = await response.arrayBuffer();
  const about = await Recognizer.load(model);
  showSession(session, about);
  checkMotion(about.channels);

  element("clear").addEventListener("click", () => {
    session = new Session();
    running?.recognizer.reset(); // or the bout in hand would bring its count back
    if (running) showNow("Listening…", "Starting afresh.");
    showSession(session, about);
  });
  document.addEventListener("visibilitychange", keepScreenOn);
  toggle.addEventListener("click", () => startOrStop(model));
  toggle.disabled = false;
}

openPage().catch(showError);
keepForOffline().catch(console.warn);
