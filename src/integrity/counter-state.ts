import { checkFields, checkInteger, invalid } from "../base/check.js";

/** What {@link CounterState.save} returns: plain JSON, with counters as decimal text. */
export interface SavedCounters {
  version: 1;
  /** No counter that was sent is as high as this. */
  next: string;
  /** The highest counter accepted from each sender. */
  senders: Record<string, string>;
}

/** Options of {@link CounterState}. */
export interface CounterStateOptions {
  saved?: SavedCounters;
  /**
   * Called, and must have stored its argument on return, before a counter is sent that the last
   * stored state does not cover: at the first, then once in 65,536. A crash then reuses none.
   */
  persist?: (state: SavedCounters) => void;
  /** Further senders get `state-full`. Default 4,096. */
  maxSenders?: number;
}

interface Sender {
  /** Counters up to this are stale. */
  floor: bigint;
  /** The latest record highs, oldest first, each with the time it first came. */
  recent: { counter: bigint; at: number }[];
}

const RESERVE = 65_536n;
const MAX_RECENT = 16;

/**
 * The memory that a mesh with no common clock needs: our own rising counter, and the highest one
 * seen from each sender (RFC 7183 section 8.2).
 *
 * @example
 * const counters = new CounterState({ saved, persist: (state) => store(JSON.stringify(state)) });
 * const integrity = new Integrity({ keys, timestamp: counters });
 */
export class CounterState {
  #next = 1n;
  #reserved: bigint;
  readonly #senders = new Map<string, Sender>();
  readonly #maxSenders: number;
  readonly #persist: CounterStateOptions["persist"];

  constructor(options: CounterStateOptions = {}) {
    checkFields("options", options, ["saved", "persist", "maxSenders"]);
    const { saved, persist, maxSenders = 4096 } = options;
    if (persist !== undefined && typeof persist !== "function") {
      throw invalid("persist must be a function");
    }
    this.#persist = persist;
    this.#maxSenders = checkInteger("maxSenders", maxSenders, 1, 2 ** 24);
    if (saved !== undefined) this.#restore(saved);
    this.#reserved = this.#next;
  }

  /** The state to give to a later `new CounterState({ saved })`. */
  save(): SavedCounters {
    return this.#snapshot(this.#reserved);
  }

  /** @internal The counter to send next. */
  take(): bigint {
    if (this.#next >= this.#reserved) {
      this.#persist?.(this.#snapshot(this.#next + RESERVE));
      this.#reserved = this.#next + RESERVE;
    }
    return this.#next++;
  }

  /** @internal The highest counter that came from `sender` at least `grace` ms ago. */
  floor(sender: string, now: number, grace: number): bigint {
    const known = this.#senders.get(sender);
    if (known === undefined) return -1n;
    // For good, so that a clock that is set back lets nothing in again.
    const matured = known.recent.findLastIndex(({ at }) => Math.abs(now - at) >= grace);
    if (matured >= 0) known.floor = known.recent.splice(0, matured + 1)[matured].counter;
    return known.floor;
  }

  /** @internal Notes an authenticated counter. Forgetting a sender would let its past back in. */
  note(sender: string, counter: bigint, now: number): boolean {
    let known = this.#senders.get(sender);
    if (known === undefined) {
      if (this.#senders.size >= this.#maxSenders) return false;
      known = { floor: -1n, recent: [] };
      this.#senders.set(sender, known);
    }
    if (counter > highest(known) && known.recent.push({ counter, at: now }) > MAX_RECENT) {
      known.floor = known.recent.splice(0, 1)[0].counter;
    }
    return true;
  }

  #snapshot(next: bigint): SavedCounters {
    const senders = [...this.#senders].map(([name, sender]) => [name, String(highest(sender))]);
    return { version: 1, next: String(next), senders: Object.fromEntries(senders) };
  }

  #restore(saved: SavedCounters): void {
    if (saved?.version !== 1 || typeof saved.senders !== "object" || saved.senders === null) {
      throw invalid("saved must be what save() returned, with version 1");
    }
    this.#next = parseCounter("saved.next", saved.next);
    for (const [name, counter] of Object.entries(saved.senders)) {
      this.#senders.set(name, {
        floor: parseCounter(`saved.senders.${name}`, counter),
        recent: [],
      });
    }
  }
}

function highest({ floor, recent }: Sender): bigint {
  return recent.at(-1)?.counter ?? floor;
}

function parseCounter(name: string, text: unknown): bigint {
  if (typeof text === "string" && /^\d{1,20}$/.test(text) && BigInt(text) < 2n ** 64n) {
    return BigInt(text);
  }
  throw invalid(`${name} must be a 64-bit counter in decimal text`);
}
