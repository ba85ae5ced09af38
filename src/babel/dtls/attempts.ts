/** Bounds on handshakes (RFC 8968 sections 2.7 and 5). */
import { ExpiringMap } from "../../base/expiring-map.js";

const SECOND = 1000;
const MAX_WAIT = 32 * SECOND;

/**
 * Allows `size` handshakes a second, and `size` at a time. A new one ends the oldest, so that
 * handshakes that are kept open on purpose hold no place for long.
 */
export class HandshakePool {
  readonly #latest: { at: number; abort: () => void }[] = [];

  constructor(readonly size: number) {}

  hasRoom(now: number): boolean {
    return this.#latest.length < this.size || now - this.#latest[0].at >= SECOND;
  }

  /** @param abort Ends the handshake if it is still going on. */
  add(now: number, abort: () => void): void {
    if (this.#latest.push({ at: now, abort }) > this.size) this.#latest.shift()?.abort();
  }
}

/** Doubles the wait between attempts on one neighbour, which may not speak DTLS at all. */
export class Backoff {
  readonly #attempts: ExpiringMap<{ at: number; wait: number }>;

  /** The table has room for all attempts that `perSecond` allows. */
  constructor(perSecond: number) {
    this.#attempts = new ExpiringMap(perSecond * ((2 * MAX_WAIT) / SECOND + 1));
  }

  /** Counts an attempt, if one is allowed now. */
  tryNow(neighbour: string, now: number): boolean {
    const last = this.#attempts.get(neighbour, now);
    if (last !== undefined && now < last.at + last.wait) return false;
    const wait = last === undefined ? SECOND : Math.min(2 * last.wait, MAX_WAIT);
    return this.#attempts.set(neighbour, { at: now, wait }, now + 2 * MAX_WAIT, now);
  }

  succeeded(neighbour: string): void {
    this.#attempts.delete(neighbour);
  }
}
