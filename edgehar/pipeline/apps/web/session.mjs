// What has been recognised since the page was opened or cleared.

/** @import { Prediction } from "./edgehar.mjs" */
/** @typedef {{ name: string, at: Date, count: number, isEvent: boolean }} Entry An event, or a counted bout. */

export class Session {
  /** Time in each activity. That of unknown movement is under null. @type {Map<string | null, number>} */
  seconds = new Map();
  /** Oldest first. @type {Entry[]} */
  entries = [];
  /** The bout in hand, and its decisions by label. @type {{ entry: Entry, votes: Map<string, number> } | null} */
  #bout = null;

  /**
   * @param {Prediction} prediction
   * @param {number} seconds How long it stands for.
   */
  add({ activity, label, event, count }, seconds) {
    this.seconds.set(activity, (this.seconds.get(activity) ?? 0) + seconds);
    if (event !== null) this.entries.push({ name: event, at: new Date(), count: 1, isEvent: true });
    if (!count) {
      this.endBout();
      return;
    }
    if (!this.#bout) {
      this.#bout = { entry: { name: label, at: new Date(), count, isEvent: false }, votes: new Map() };
      this.entries.push(this.#bout.entry);
    }
    // As in `edgehar predict`, a bout belongs to the class that most of its decisions gave.
    const { entry, votes } = this.#bout;
    const support = (votes.get(label) ?? 0) + 1;
    votes.set(label, support);
    if (support > (votes.get(entry.name) ?? 0)) entry.name = label;
    entry.count = Math.max(entry.count, count);
  }

  endBout() {
    this.#bout = null;
  }

  /** The cycles or the events of one class. @param {string | null} name */
  total(name) {
    return this.entries.reduce((sum, entry) => (entry.name === name ? sum + entry.count : sum), 0);
  }
}
