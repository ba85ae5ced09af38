/** RFC 5498. */
export const MANET_PORT = 269;
export const MANET_GROUPS = { 4: "224.0.0.109", 6: "ff02::6d" } as const;

/** RFC 8966 section 5. */
export const BABEL_PORT = 6696;
export const BABEL_GROUPS = { 4: "224.0.0.111", 6: "ff02::1:6" } as const;

/** RFC 8968 section 4. */
export const BABEL_DTLS_PORT = 6699;
