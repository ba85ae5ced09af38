/** Longer views are not kept: beside what is done with so many octets, making one costs nothing. */
const MAX_KEPT = 2048;

/** A buffer, and its first so many octets as views that are made only once. */
export class Views {
  readonly whole: Uint8Array;
  readonly #kept: (Uint8Array | undefined)[] = [];

  constructor(readonly size: number) {
    this.whole = new Uint8Array(size);
  }

  first(length: number): Uint8Array {
    return (length < this.#kept.length && this.#kept[length]) || this.#make(length);
  }

  #make(length: number): Uint8Array {
    const view = this.whole.subarray(0, length);
    if (length > MAX_KEPT) return view;
    while (this.#kept.length <= length) this.#kept.push(undefined);
    this.#kept[length] = view;
    return view;
  }
}
