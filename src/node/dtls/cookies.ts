/** Cookies, with which a client shows that it receives at its address (RFC 6347 section 4.2.1). */
import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { Pointer } from "../ffi.js";
import type { OpenSsl } from "./openssl.js";

const LENGTH = 32;
const PERIOD = 30_000;

/** Those of the client whose datagram OpenSSL is reading. The first is the one to hand out. */
let current: readonly Uint8Array[] = [];
/** koffi has room for only so many callbacks, so all contexts share these two. */
let callbacks: { generate: Pointer; verify: Pointer } | undefined;

export class Cookies {
  readonly #secret = randomBytes(32);

  /** The cookies that hold for `peer` now: this period's and the last one's. */
  of(peer: string): Uint8Array[] {
    const period = Math.floor(performance.now() / PERIOD);
    return [period, period - 1].map((one) =>
      createHmac("sha256", this.#secret).update(`${one} ${peer}`).digest(),
    );
  }
}

/** Runs calls in which OpenSSL may ask for a cookie or show us one. */
export function withCookies<T>(cookies: readonly Uint8Array[], work: () => T): T {
  current = cookies;
  try {
    return work();
  } finally {
    current = [];
  }
}

export function enableCookies(c: OpenSsl, context: Pointer): void {
  const { koffi } = c;
  const type = (last: string): unknown =>
    koffi.pointer(koffi.proto("int", ["void *", "void *", last]));
  callbacks ??= {
    generate: koffi.register((_ssl: Pointer, cookie: Pointer, length: Pointer): number => {
      if (current.length === 0) return 0;
      koffi.encode(cookie, "uint8_t", current[0], LENGTH);
      koffi.encode(length, "unsigned int", LENGTH);
      return 1;
    }, type("void *")),
    verify: koffi.register((_ssl: Pointer, cookie: Pointer, length: number): number => {
      if (length !== LENGTH) return 0;
      const shown = koffi.decode(cookie, "uint8_t", LENGTH);
      return current.some((one) => timingSafeEqual(one, shown)) ? 1 : 0;
    }, type("unsigned int")),
  };
  c.SSL_CTX_set_cookie_generate_cb(context, callbacks.generate);
  c.SSL_CTX_set_cookie_verify_cb(context, callbacks.verify);
}
