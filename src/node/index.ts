export { type KeyFileOptions, readKeyFile } from "./key-file.js";
export type { LinkOptions } from "./link.js";
export { ManetSocket, type ManetSocketEvents, type ManetSocketOptions } from "./manet-socket.js";
export type { Remote } from "./udp.js";
