/** DTLS itself drops a record that so many later ones have overtaken (RFC 6347 section 4.1.2.6). */
const REPLAY_WINDOW = 64;

/** Finds the records that were held back for too long (RFC 8968 sections 2.1 and 5). */
export class Reordering {
  /** The latest records that were each the highest when they came. */
  readonly #leaders: { sequence: number; at: number }[] = [];

  constructor(readonly limit: number) {}

  /** Notes an authentic record, and tells whether a later one came more than `limit` ago. */
  isLate(sequence: number, now: number): boolean {
    const overtaker = this.#leaders.find((leader) => leader.sequence > sequence);
    if (overtaker !== undefined) return now - overtaker.at > this.limit;
    if (this.#leaders.push({ sequence, at: now }) > REPLAY_WINDOW) this.#leaders.shift();
    return false;
  }
}
