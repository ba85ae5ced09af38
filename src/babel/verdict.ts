import type { Fault } from "../base/fault.js";

/** Why a Babel packet was refused. Later releases may add reasons. */
export type BabelReason =
  | "malformed"
  | "mac-missing"
  | "key-inactive"
  | "mac-mismatch"
  | "pc-missing"
  | "pc-duplicate"
  | "index-unknown"
  | "replayed"
  | "state-full"
  | "off-link"
  | "wrong-port";

/** A Babel packet to sign and send like any other, to a neighbour's unicast address. */
export interface BabelReply {
  packet: Uint8Array;
  destination: Uint8Array;
}

/**
 * The outcome for one Babel packet.
 *
 * @example
 * for (const { packet, destination } of verdict.replies) signAndSend(packet, destination);
 * if (verdict.deliver) handle(packet);
 */
export type BabelVerdict = (
  | {
      ok: true;
      /** The name of the key that verified. */
      key: string;
    }
  | {
      ok: false;
      reason: BabelReason;
      /** For `malformed`: what is wrong, and where. */
      detail?: string;
    }
) & {
  /** Whether Babel should process the packet: it passed, or the mode is permissive. */
  deliver: boolean;
  /** Challenges and their answers. Send them at once, whatever the verdict. */
  replies: readonly BabelReply[];
};

export const NO_REPLIES: readonly BabelReply[] = Object.freeze([]);

/** Not even permissive mode delivers what is malformed. */
export function refusal(
  cause: BabelReason | Fault,
  permissive: boolean,
  replies = NO_REPLIES,
): BabelVerdict & { ok: false } {
  if (typeof cause === "string") return { ok: false, reason: cause, deliver: permissive, replies };
  return { ok: false, reason: "malformed", detail: cause.toString(), deliver: false, replies };
}
