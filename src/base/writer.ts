import { copyOf, setU16 } from "./bytes.js";

/** Below this many octets a loop is cheaper than making a view to copy from. */
const SHORT_RANGE = 24;

/** A growing buffer in network byte order. Packet paths keep one and reuse it. */
export class Writer {
  #buffer = new Uint8Array(64);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** Forgets everything after the first `length` octets. */
  reset(length = 0): this {
    this.#length = length;
    return this;
  }

  u8(value: number): this {
    const at = this.#claim(1);
    this.#buffer[at] = value;
    return this;
  }

  u16(value: number): this {
    this.setU16(this.#claim(2), value);
    return this;
  }

  u32(value: number): this {
    return this.u16(value >>> 16).u16(value & 0xffff);
  }

  /** Appends `source[start..end]`. */
  bytes(source: Uint8Array, start = 0, end = source.length): this {
    const at = this.#claim(end - start);
    const buffer = this.#buffer;
    if (end - start < SHORT_RANGE) {
      for (let i = start; i < end; i++) buffer[at + i - start] = source[i];
    } else {
      buffer.set(end - start === source.length ? source : source.subarray(start, end), at);
    }
    return this;
  }

  setU8(at: number, value: number): void {
    this.#buffer[at] = value;
  }

  setU16(at: number, value: number): void {
    setU16(this.#buffer, at, value);
  }

  /** What was written, valid until the next write. */
  view(): Uint8Array {
    return this.#buffer.subarray(0, this.#length);
  }

  copy(): Uint8Array {
    return copyOf(this.#buffer, 0, this.#length);
  }

  #claim(count: number): number {
    const at = this.#length;
    this.#length += count;
    if (this.#length > this.#buffer.length) {
      const larger = new Uint8Array(this.#length * 2);
      larger.set(this.#buffer);
      this.#buffer = larger;
    }
    return at;
  }
}
