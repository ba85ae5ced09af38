const SLAB_SIZE = 16_384;

let slab = new ArrayBuffer(SLAB_SIZE);
let used = 0;

/**
 * A copy of a packet that may share its `ArrayBuffer` with other packets, as Node's small `Buffer`s
 * do. An `ArrayBuffer` for each would cost more than the MAC. Never use it for a secret.
 */
export function slabCopy(bytes: Uint8Array): Uint8Array {
  if (bytes.length > SLAB_SIZE / 8) return new Uint8Array(bytes);
  // A slab that a caller transferred away has the length 0.
  if (used + bytes.length >= slab.byteLength) [slab, used] = [new ArrayBuffer(SLAB_SIZE), 0];
  const copy = new Uint8Array(slab, used, bytes.length);
  copy.set(bytes);
  used += bytes.length;
  return copy;
}
