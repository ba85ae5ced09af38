const INTERVAL = 10_000;
const MAX_LINES = 10;
/** Past so many complaints in one interval, they are counted without being looked at. */
const MAX_READ = 1000;

/** A log that a flood cannot fill: in 10 s, each line once, 10 at most, then a count of the rest. */
export class LimitedLog {
  readonly #shown = new Set<string>();
  #count = 0;

  constructor(readonly write: (line: string) => void) {}

  add(line: () => string): void {
    if (this.#count++ === 0) setTimeout(() => this.#endInterval(), INTERVAL).unref();
    if (this.#shown.size >= MAX_LINES || this.#count > MAX_READ) return;
    const text = line();
    if (!this.#shown.has(text)) this.write(text);
    this.#shown.add(text);
  }

  #endInterval(): void {
    const hidden = this.#count - this.#shown.size;
    if (hidden > 0) this.write(`and ${hidden} more in ${INTERVAL / 1000} s`);
    this.#shown.clear();
    this.#count = 0;
  }
}
