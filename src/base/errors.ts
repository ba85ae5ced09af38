/** The stable codes of {@link MeshsealError}. Later releases may add more. */
export type ErrorCode =
  | "invalid-argument"
  | "invalid-key"
  | "key-clash"
  | "no-key"
  | "no-session"
  | "malformed"
  | "too-large"
  | "bad-capture"
  | "bad-key-file"
  | "io"
  | "unsupported";

/**
 * Every error that meshseal throws on purpose. The message never holds a secret.
 *
 * @example
 * if (error instanceof MeshsealError && error.code === "no-key") reloadKeys();
 */
export class MeshsealError extends Error {
  override name = "MeshsealError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/**
 * Octets that could not be decoded. `offset` counts from the start of what was passed in.
 *
 * @example
 * if (error instanceof DecodeError) console.log(`bad octet at ${error.offset}`);
 */
export class DecodeError extends MeshsealError {
  override name = "DecodeError";
  readonly offset: number;

  constructor(offset: number, cause: string, code: "malformed" | "too-large" = "malformed") {
    super(code, `${cause} at offset ${offset}`);
    this.offset = offset;
  }
}

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
