/** Babel's neighbour discovery, Hellos and IHUs (RFC 8966 section 3.4), and no routing. */
import { formatAddress, parseAddress } from "meshseal";
import { type BabelTlv, BabelTlvType, decodeBabelPacket, encodeBabelPacket } from "meshseal/babel";

const { HELLO, IHU } = BabelTlvType;
const INTERVAL_MS = 1000;
const HOLD_MS = 6 * INTERVAL_MS;
const WIRED_COST = 96;

const u16 = (value: number): number[] => [(value >> 8) & 0xff, value & 0xff];

export function report(event: string, fields: object): void {
  console.log(JSON.stringify({ event, ...fields }));
}

export class Neighbours {
  readonly #heard = new Map<string, { at: number; hearsUs: boolean }>();
  #seqno = 0;

  /**
   * Sends a Hello, with an IHU for each neighbour that was heard, now and every second.
   * @param unicastHello Adds a Hello with the Unicast flag, for a socket that turns it into unicast.
   */
  constructor(
    readonly self: string,
    multicast: (packet: Uint8Array) => Promise<void>,
    readonly unicastHello = false,
  ) {
    const announce = (): void => {
      multicast(this.#announcement()).catch((error) => console.error(error.message));
    };
    announce();
    setInterval(announce, INTERVAL_MS);
  }

  receive(packet: Uint8Array, address: string): void {
    for (const { type, value } of decodeBabelPacket(packet).body) {
      const neighbour = this.#heard.get(address);
      if (type === HELLO)
        this.#heard.set(address, { hearsUs: false, ...neighbour, at: Date.now() });
      if (type === IHU && neighbour?.hearsUs === false && this.#isForUs(value)) {
        neighbour.hearsUs = true;
        report("reachable", { address });
      }
    }
  }

  #isForUs(ihu: Uint8Array): boolean {
    const [encoding, ...own] = encodeAddress(this.self);
    return ihu[0] === 0 || (ihu[0] === encoding && own.every((octet, i) => ihu[6 + i] === octet));
  }

  #announcement(): Uint8Array {
    const hello = [...u16(++this.#seqno), ...u16(INTERVAL_MS / 10)];
    const body: BabelTlv[] = (this.unicastHello ? [0, 0x8000] : [0]).map((flags) => ({
      type: HELLO,
      value: Uint8Array.of(...u16(flags), ...hello),
    }));
    for (const [address, { at }] of this.#heard) {
      const [encoding, ...octets] = encodeAddress(address);
      const ihu = [encoding, 0, ...u16(WIRED_COST), ...u16(HOLD_MS / 10), ...octets];
      if (Date.now() - at > HOLD_MS) this.#heard.delete(address);
      else body.push({ type: IHU, value: Uint8Array.from(ihu) });
    }
    return encodeBabelPacket({ body });
  }
}

/** The address encoding, then the octets that it sends. */
function encodeAddress(address: string): number[] {
  const octets = parseAddress(address);
  if (octets.length === 4) return [1, ...octets];
  const linkLocal = formatAddress(octets.map((octet, i) => (i < 8 ? octet : 0))) === "fe80::";
  return linkLocal ? [3, ...octets.subarray(8)] : [2, ...octets];
}
