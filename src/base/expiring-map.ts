/**
 * A table that a peer can add to: entries run out, and their number has a cap.
 * A full table refuses newcomers. Evicting would let them wash out replay protection.
 */
export class ExpiringMap<V> {
  readonly #entries = new Map<string, { value: V; expires: number }>();
  /** No entry runs out before this, so a full table is not swept for every refusal. */
  #earliest = Infinity;

  constructor(readonly capacity: number) {}

  get(key: string, now: number): V | undefined {
    const entry = this.#entries.get(key);
    return entry !== undefined && now < entry.expires ? entry.value : undefined;
  }

  /** Stores `value` until `expires`. Returns false, storing nothing, if there is no room. */
  set(key: string, value: V, expires: number, now: number): boolean {
    const entry = this.#entries.get(key);
    if (entry === undefined) {
      if (this.#entries.size >= this.capacity && now >= this.#earliest) this.#sweep(now);
      if (this.#entries.size >= this.capacity) return false;
      this.#entries.set(key, { value, expires });
    } else {
      entry.value = value;
      entry.expires = expires;
    }
    this.#earliest = Math.min(this.#earliest, expires);
    return true;
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  /** The values that have not run out. */
  values(now: number): V[] {
    this.#sweep(now);
    return Array.from(this.#entries.values(), (entry) => entry.value);
  }

  #sweep(now: number): void {
    this.#earliest = Infinity;
    for (const [key, { expires }] of this.#entries) {
      if (now >= expires) this.#entries.delete(key);
      else this.#earliest = Math.min(this.#earliest, expires);
    }
  }
}
