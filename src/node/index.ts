export type { DtlsCloseReason } from "../babel/dtls/connections.js";
export type { DtlsLimits } from "../babel/dtls/options.js";
export type { DtlsReason, DtlsRefusal } from "../babel/dtls/session.js";
export {
  BabelDtlsSocket,
  type BabelDtlsSocketEvents,
  type BabelDtlsSocketOptions,
  type DtlsNeighbour,
  type DtlsVerdict,
} from "./babel-dtls-socket.js";
export type { BabelLinkOptions, BabelRemote } from "./babel-link.js";
export { BabelSocket, type BabelSocketEvents, type BabelSocketOptions } from "./babel-socket.js";
export type { DtlsCredentials } from "./dtls/credentials.js";
export { type KeyFileOptions, readKeyFile } from "./key-file.js";
export type { LinkOptions } from "./link.js";
export { ManetSocket, type ManetSocketEvents, type ManetSocketOptions } from "./manet-socket.js";
export type { Remote } from "./udp.js";
