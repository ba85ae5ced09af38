import { getSystemErrorMap } from "node:util";
import { MeshsealError, messageOf } from "../base/errors.js";

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** A system call's failure as one line that starts with `what`. Our own errors pass through. */
export function ioError(what: string, error: unknown): MeshsealError {
  if (error instanceof MeshsealError) return error;
  const known = getSystemErrorMap().get((error as NodeJS.ErrnoException | undefined)?.errno ?? 0);
  return new MeshsealError("io", `${what}: ${known?.[1] ?? messageOf(error)}`);
}
