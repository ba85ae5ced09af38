/** Network namespaces for the live tests and the benchmark. No packet leaves them. */
import { execFileSync } from "node:child_process";

export interface Host {
  /** Counted from 1. It is the last part of each of the host's addresses. */
  number: number;
  linkLocal: string;
  /** The command line that runs `command` in this host. */
  inside(command: string[]): string[];
  /** Runs words that hold no spaces, and returns what they print. */
  exec(words: string): string;
}

let made = 0;

function exec([command, ...args]: string[]): string {
  return execFileSync(command, args, { encoding: "utf8", stdio: "pipe" });
}

export class Network {
  readonly #names: string[] = [];
  readonly #switch = this.#namespace();
  #hosts = 0;
  #links = 0;

  host(): Host {
    const number = ++this.#hosts;
    return { number, linkLocal: `fe80::${number}`, ...this.#namespace() };
  }

  /** Joins hosts by a bridge. The nth link is 10.0.n.0/24. It is `name` in `hosts`, and eth0 in `others`. */
  link(hosts: Host[], name = "eth0", others: Host[] = []): void {
    const link = ++this.#links;
    this.#switch.exec(`ip link add br${link} up type bridge mcast_snooping 0`);
    for (const [i, { number, linkLocal, exec }] of [...hosts, ...others].entries()) {
      const device = i < hosts.length ? name : "eth0";
      const port = `p${link}-${number}`;
      exec(`ip link add ${device} type veth peer name ${port} netns ${this.#names[0]}`);
      this.#switch.exec(`ip link set ${port} master br${link} up`);
      exec(`ip link set ${device} addrgenmode none up`);
      exec(`ip address add ${linkLocal}/64 dev ${device} nodad`);
      exec(`ip address add 10.0.${link}.${number}/24 dev ${device}`);
    }
  }

  remove(): void {
    for (const name of this.#names.splice(0)) exec(["ip", "netns", "delete", name]);
  }

  #namespace(): Pick<Host, "inside" | "exec"> {
    const name = `meshseal-${process.pid}-${++made}`;
    exec(["ip", "netns", "add", name]);
    this.#names.push(name);
    const inside = (command: string[]): string[] => ["ip", "netns", "exec", name, ...command];
    exec(inside(["ip", "link", "set", "lo", "up"]));
    return { inside, exec: (words) => exec(inside(words.split(" "))) };
  }
}
