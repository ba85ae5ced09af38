/**
 * Verdicts counted since the verifier was made.
 *
 * @example
 * const { rejected, reasons, keys } = integrity.stats();
 */
export interface Stats<R extends string = string> {
  accepted: number;
  rejected: number;
  /** Rejections by reason. */
  reasons: Partial<Record<R, number>>;
  /** Acceptances by the name of the key that verified. */
  keys: Record<string, number>;
}

type Counts = Map<string, { count: number }>;

/** Counts verdicts. Its labels are our own reasons and key names, never a peer's text. */
export class Tally<R extends string> {
  readonly #reasons: Counts = new Map();
  readonly #keys: Counts = new Map();

  add<V extends { ok: true; key: string } | { ok: false; reason: R }>(verdict: V): V {
    const counts = verdict.ok ? this.#keys : this.#reasons;
    const label = verdict.ok ? verdict.key : verdict.reason;
    const counter = counts.get(label);
    if (counter === undefined) counts.set(label, { count: 1 });
    else counter.count++;
    return verdict;
  }

  read(): Stats<R> {
    return {
      accepted: total(this.#keys),
      rejected: total(this.#reasons),
      reasons: record(this.#reasons) as Stats<R>["reasons"],
      keys: record(this.#keys),
    };
  }
}

function total(counts: Counts): number {
  return [...counts.values()].reduce((sum, { count }) => sum + count, 0);
}

function record(counts: Counts): Record<string, number> {
  return Object.fromEntries([...counts].map(([label, { count }]) => [label, count]));
}
