// Draws the page. Names from the model are only ever set as text.

/** @import { Prediction, Recognizer } from "./edgehar.mjs" */
/** @import { Session } from "./session.mjs" */

const UNKNOWN = "something else";
const EVENT_MILLISECONDS = 10_000;
const LATEST_ENTRIES = 8;
const TRACE_POINTS = 240;
const GRAVITY = 9.81;

/** @param {string} id */
export const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string | null} name */
const spoken = (name) => (name ?? UNKNOWN).replaceAll("_", " ");

/** @param {Date} date */
const timeOfDay = (date) => date.toLocaleTimeString([], { timeStyle: "short" });

/** @param {number} seconds */
function duration(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

/** Leaves equal text alone, or a screen reader would say it again. @param {string} id @param {string} text */
function write(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
  element(id).hidden = !text;
}

/** @param {string} message Empty for none. */
export function showNotice(message) {
  write("notice", message);
}

/** @param {string} heading @param {string} detail @param {number} [count] */
export function showNow(heading, detail, count = 0) {
  write("activity", heading);
  write("detail", detail);
  write("count", String(count));
  element("bout").hidden = !count;
}

let eventTimer = 0;

/** @param {Prediction} prediction */
export function showPrediction({ activity, confidence, count, event }) {
  const detail =
    activity === null ? "Not one of the activities below" : `${Math.round(100 * confidence)}% sure`;
  showNow(spoken(activity), detail, count);
  if (event === null) return;
  write("event", `${spoken(event)} at ${timeOfDay(new Date())}`);
  navigator.vibrate?.(300);
  clearTimeout(eventTimer);
  eventTimer = setTimeout(() => write("event", ""), EVENT_MILLISECONDS);
}

/** @type {number[]} */
const trace = new Array(TRACE_POINTS).fill(0);

/** Shows that the sensor is alive. @param {DeviceMotionEvent} event */
export function showMovement({ accelerationIncludingGravity: force }) {
  const excess = Math.hypot(force?.x ?? 0, force?.y ?? 0, force?.z ?? GRAVITY) - GRAVITY;
  trace.shift();
  trace.push(-28 * Math.tanh(excess / 6));
  element("trace").firstElementChild?.setAttribute(
    "points",
    trace.map((y, x) => `${x},${y.toFixed(1)}`).join(" "),
  );
}

/** @param {string[]} texts The name, the count and the time. @param {boolean} isEvent */
function row(texts, isEvent) {
  const template = /** @type {HTMLTemplateElement} */ (element("row"));
  const item = /** @type {HTMLElement} */ (template.content.firstElementChild?.cloneNode(true));
  for (const [index, text] of texts.entries()) item.children[index].textContent = text;
  item.classList.toggle("is-event", isEvent);
  return item;
}

/**
 * @param {Session} session
 * @param {Recognizer} recognizer
 * @param {string | null} [present] The activity to mark.
 */
export function showSession(session, { classes, events, background }, present) {
  const whole = [...session.seconds.values()].reduce((sum, seconds) => sum + seconds, 0);
  const activities = classes.filter((name) => !events.includes(name) && name !== background);
  const activityRows = [...activities, null].map((name) => {
    const seconds = session.seconds.get(name) ?? 0;
    const count = session.total(name);
    const item = row([spoken(name), count ? `× ${count}` : "", duration(seconds)], false);
    item.style.setProperty("--share", `${whole && (100 * seconds) / whole}%`);
    item.classList.toggle("is-present", name === present);
    return item;
  });
  const eventRows = events.map((name) => {
    const count = session.total(name);
    return row([spoken(name), count ? `× ${count}` : "", count ? "" : "none"], true);
  });
  element("totals").replaceChildren(...activityRows, ...eventRows);

  const latest = session.entries.slice(-LATEST_ENTRIES).reverse();
  element("history").hidden = !latest.length;
  element("entries").replaceChildren(
    ...latest.map(({ name, at, count, isEvent }) =>
      row([spoken(name), isEvent ? "Event" : `× ${count}`, timeOfDay(at)], isEvent),
    ),
  );
}
