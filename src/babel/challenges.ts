/** Challenge Requests and Replies, with their expiry and rate limits (RFC 8967 section 4.3.1). */
import { copyOf, equalBytes } from "../base/bytes.js";
import { type BabelTlv, BabelTlvType, encodeBabelPacket } from "./packet.js";
import type { BabelReply } from "./verdict.js";

/** In milliseconds. */
const CHALLENGE_EXPIRY = 30_000;
const RATE_LIMIT = 300;
const NONCE_LENGTH = 16;

/** The part of a neighbour's entry that challenges use. */
export interface Challenged {
  readonly address: Uint8Array;
  nonce: Uint8Array | undefined;
  challengedAt: number;
  repliedAt: number;
}

/** Section 4.3.1.3: whether `nonce` answers the challenge in progress. It can do so only once. */
export function checkReply(neighbour: Challenged, nonce: Uint8Array, now: number): boolean {
  if (neighbour.nonce === undefined || isOver(CHALLENGE_EXPIRY, neighbour.challengedAt, now)) {
    return false;
  }
  if (!equalBytes(neighbour.nonce, nonce)) return false;
  neighbour.nonce = undefined;
  return true;
}

/** Section 4.3.1.2: the answer to a challenge, unless this peer just had one. */
export function answer(neighbour: Challenged, nonce: Uint8Array, now: number): BabelReply[] {
  if (!isOver(RATE_LIMIT, neighbour.repliedAt, now)) return [];
  neighbour.repliedAt = now;
  return [replyTo(neighbour, { type: BabelTlvType.CHALLENGE_REPLY, value: nonce })];
}

/**
 * Section 4.3.1.1. The rate limit is on the interface. Neighbours wait their turn, or a stream of
 * replayed packets could take every challenge and keep an honest neighbour out.
 */
export class ChallengeQueue {
  readonly #waiting = new Set<Challenged>();
  #sentAt = -Infinity;

  constructor(
    readonly capacity: number,
    readonly randomBytes: (length: number) => Uint8Array,
  ) {}

  get isEmpty(): boolean {
    return this.#waiting.size === 0;
  }

  add(neighbour: Challenged): void {
    if (this.#waiting.size < this.capacity) this.#waiting.add(neighbour);
  }

  remove(neighbour: Challenged): void {
    this.#waiting.delete(neighbour);
  }

  /** The challenge that may be sent now, if any. */
  due(now: number): BabelReply[] {
    const [next] = this.#waiting;
    if (next === undefined || !isOver(RATE_LIMIT, this.#sentAt, now)) return [];
    this.#waiting.delete(next);
    this.#sentAt = now;
    next.nonce = this.randomBytes(NONCE_LENGTH);
    next.challengedAt = now;
    return [replyTo(next, { type: BabelTlvType.CHALLENGE_REQUEST, value: next.nonce })];
  }
}

/** A clock that was set back ends every wait, so that it cannot silence us. */
function isOver(wait: number, since: number, now: number): boolean {
  return Math.abs(now - since) >= wait;
}

function replyTo({ address }: Challenged, tlv: BabelTlv): BabelReply {
  return { packet: encodeBabelPacket({ body: [tlv] }), destination: copyOf(address) };
}
