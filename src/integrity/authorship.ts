/** Tells a router's own messages from those that it forwards: signing those would vouch for them. */
import { orThrow } from "../base/fault.js";
import { addressKey } from "../net/address.js";
import { ABSENT } from "../rfc5444/format.js";
import { MessageType } from "../rfc5444/names.js";
import { originatorOf, scanMessage } from "../rfc5444/scan.js";

const MAX_ORIGINATORS = 16;

export class Authorship {
  /** The originator addresses of the router's latest HELLOs. */
  readonly #originators = new Set<string>();

  /** @param permissive Whether a stranger's messages can reach the router. */
  constructor(readonly permissive: boolean) {}

  /** Judges a message that the router is sending from `source`. */
  isOwn(message: Uint8Array, source: Uint8Array): boolean {
    const layout = orThrow(scanMessage(message, 0));
    const { type, hopCountAt } = layout;
    const octets = originatorOf(layout);
    const originator = octets && addressKey(octets);
    if (hopCountAt !== ABSENT && message[hopCountAt] > 0) return false;
    if (type === MessageType.HELLO) {
      if (this.#originators.size >= MAX_ORIGINATORS) this.#originators.clear();
      if (originator !== undefined) this.#originators.add(originator);
      return true;
    }
    if (hopCountAt !== ABSENT) return true;
    // No router forwards a message that has its own originator address (RFC 7181 section 14.1).
    if (this.#originators.has(originator ?? "")) return true;
    // It may forward one that has an interface's address, if a stranger's can reach it.
    return !this.permissive && originator === addressKey(source);
  }
}
