/** Counts `verify`'s verdicts, in all and by sender. */
import { Tally } from "../base/tally.js";
import { addressKey, formatAddress } from "../net/address.js";
import type { Judgement } from "./authenticator.js";
import { plural, print, printJson, printTable } from "./terminal.js";

/** Source addresses can be forged without end. Those past this many share one row. */
const MAX_SENDERS = 4096;

export class Summary {
  readonly #total = new Tally<string>();
  readonly #senders = new Map<string, { name: string; tally: Tally<string> }>();

  add(source: Uint8Array, judgements: readonly Judgement[]): void {
    const own = addressKey(source);
    const key = this.#senders.size < MAX_SENDERS || this.#senders.has(own) ? own : "";
    let sender = this.#senders.get(key);
    if (sender === undefined) {
      sender = { name: key === "" ? "others" : formatAddress(source), tally: new Tally() };
      this.#senders.set(key, sender);
    }
    for (const judgement of judgements) this.#total.add(sender.tally.add(judgement));
  }

  get rejected(): number {
    return this.#total.read().rejected;
  }

  printJson(packets: number): void {
    const { accepted, rejected, reasons } = this.#total.read();
    printJson({ summary: { packets, accepted, rejected, reasons } });
  }

  print(packets: number): void {
    const rows = [...this.#senders]
      .sort(([a], [b]) => (a.length || 17) - (b.length || 17) || (a < b ? -1 : 1))
      .map(([, { name, tally }]) => {
        const { accepted, rejected, reasons, keys } = tally.read();
        return [name, accepted, rejected, Object.keys(keys).join(", "), listOf(reasons)];
      });
    printTable([["sender", "accepted", "rejected", "keys", "reasons"], ...rows]);
    const { accepted, rejected, reasons } = this.#total.read();
    const why = rejected === 0 ? "" : ` (${listOf(reasons)})`;
    print();
    print(`${plural(packets, "packet")}: ${accepted} accepted, ${rejected} rejected${why}`);
  }
}

function listOf(reasons: Partial<Record<string, number>>): string {
  return Object.entries(reasons)
    .map(([reason, count]) => `${reason} ${count}`)
    .join(", ");
}
