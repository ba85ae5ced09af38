/** Three hosts on one link: a router that answers every packet, an honest peer and a forger. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { type Host, Network } from "../test/support/namespaces.js";
import { CLI } from "./traffic.js";

const TRAFFIC = ["--import", "tsx", fileURLToPath(new URL("guard-traffic.ts", import.meta.url))];

export interface Chased {
  perSecond: number;
  microseconds: number;
}

interface Paced {
  sent: number;
  answered: number;
  perSecond: number;
}

export interface Flooded {
  honest: Paced;
  forged: Paced;
  /** The guard's resident memory after each third of the flood. */
  megabytes: number[];
}

export class Rig {
  readonly #network = new Network();
  readonly #hosts = [1, 2, 3].map(() => this.#network.host());
  readonly #children: ChildProcess[] = [];
  #guard: number | undefined;

  /** @param keyFile If given, the router runs behind a guard. */
  async start(keyFile?: string): Promise<void> {
    const [router] = this.#hosts;
    this.#network.link(this.#hosts);
    await this.#spawn(router, [...TRAFFIC, "answer"], /ready/);
    if (keyFile === undefined) return;
    // The peers sign one packet and keep sending it.
    const flags = ["--protocol", "olsrv2", "--interface", "eth0", "--max-tc-diff", "600"];
    await this.#spawn(router, [CLI, "guard", ...flags, "--keys", keyFile], /guarding/);
    this.#guard = this.#children.at(-1)?.pid;
  }

  chase(seconds: number, underWay: number): Promise<Chased> {
    return this.#traffic(this.#hosts[1], "chase", seconds, underWay);
  }

  async flood(seconds: number, perSecond: number): Promise<Flooded> {
    const sample = async (third: number): Promise<number> => {
      await sleep((1000 * seconds * third) / 3);
      const status = readFileSync(`/proc/${this.#guard}/status`, "utf8");
      return Number(/VmRSS:\s*(\d+)/.exec(status)?.[1]) / 1024;
    };
    const [honest, forged, megabytes] = await Promise.all([
      this.#traffic<Paced>(this.#hosts[1], "pace", seconds, 200),
      this.#traffic<Paced>(this.#hosts[2], "forge", seconds, perSecond),
      Promise.all([1, 2, 3].map(sample)),
    ]);
    return { honest, forged, megabytes };
  }

  remove(): void {
    for (const child of this.#children) child.kill("SIGKILL");
    this.#network.remove();
  }

  async #traffic<T>(host: Host, role: string, ...numbers: number[]): Promise<T> {
    const args = [...TRAFFIC, role, "10.0.1.1", ...numbers.map(String)];
    const said = await this.#spawn(host, args, /}\n/);
    return JSON.parse(said);
  }

  /** Runs Node in a host, and returns what it has said once that matches. */
  async #spawn(host: Host, args: string[], awaited: RegExp): Promise<string> {
    const [command, ...rest] = host.inside([process.execPath, ...args]);
    const child = spawn(command, rest);
    this.#children.push(child);
    let said = "";
    const matched = new Promise<void>((resolve) => {
      for (const stream of [child.stdout, child.stderr]) {
        stream.on("data", (text) => {
          said += text;
          if (awaited.test(said)) resolve();
        });
      }
    });
    await Promise.race([matched, once(child, "close")]);
    if (!awaited.test(said)) throw new Error(`${args.join(" ")} ended: ${said}`);
    return said;
  }
}
