/** Finds settings, other than the user's, under which a rejected packet would verify. */
import { Keyring } from "../keys/keyring.js";
import type { KeyFile } from "../node/key-file.js";
import { SECRET_READERS } from "../node/key-schema.js";
import { Authenticator, type Judgement } from "./authenticator.js";
import type { Routed } from "./capture.js";
import type { IntegrityFlags } from "./flags.js";

/** Settings that differ from the user's, beside limits and lifetimes, which all leave open. */
export interface Alternative {
  readonly changes: Partial<IntegrityFlags>;
  /** If the secrets were read another way: "as text, not as hex". */
  readonly reading: string | undefined;
  readonly authenticator: Authenticator;
}

const NO_LIMITS = { maxHelloDiff: 1e12, maxTcDiff: 1e12, maxFutureSkew: Infinity, minIcvLength: 4 };

/** The fewest changes first, so that the first one to verify asks for nothing needless. */
export function alternativesTo(file: KeyFile, flags: IntegrityFlags): Alternative[] {
  const dialects: Partial<IntegrityFlags>[] = [
    {},
    { profile: flags.profile === "olsrd2" ? "rfc7183" : "olsrd2" },
    { timestamp: "ntp" },
    { timestamp: "none" },
  ];
  const levels: Partial<IntegrityFlags>[] = [
    {},
    { level: "message" },
    { level: "packet", packetIcvExt: "2" },
    { level: "packet", packetIcvExt: "1" },
  ];
  return readings(file).flatMap(({ reading, keys }) =>
    levels.flatMap((level) =>
      dialects.map((dialect) => {
        const changes = Object.fromEntries(
          Object.entries({ ...level, ...dialect }).filter(
            ([name, value]) => flags[name as keyof IntegrityFlags] !== value,
          ),
        );
        const authenticator = new Authenticator(keys, { ...flags, ...NO_LIMITS, ...changes });
        return { changes, reading, authenticator };
      }),
    ),
  );
}

/** The verdict of an alternative on what `rejected` was about, if that is a pass. */
export function passUnder(
  { authenticator }: Alternative,
  item: Routed,
  rejected: Judgement,
): (Judgement & { ok: true }) | undefined {
  const all = authenticator.verify(item);
  const same =
    rejected.type === undefined ? all[0] : all.find(({ offset }) => offset === rejected.offset);
  return same?.ok ? same : undefined;
}

/** The file's keys without lifetimes: as written, then with each secret read in another encoding. */
function readings({ entries }: KeyFile): { reading: string | undefined; keys: Keyring }[] {
  const fields = Object.keys(SECRET_READERS) as (keyof typeof SECRET_READERS)[];
  const encoding = (field: string): string => field.replace("secret-", "");
  const plain = entries.map(({ options: { id, secret, algorithm } }) => ({
    id,
    secret,
    algorithm,
  }));
  const others = fields.flatMap((written) =>
    fields
      .filter(
        (field) => field !== written && entries.some((entry) => entry.secretField === written),
      )
      .flatMap((field) => {
        const keys = entries.map(({ secretField, secretText }, i) => {
          const secret = secretField === written ? SECRET_READERS[field](secretText) : "";
          return typeof secret === "string" ? plain[i] : { ...plain[i], secret };
        });
        const reading = `as ${encoding(field)}, not as ${encoding(written)}: write it as ${field}`;
        try {
          return [{ reading, keys: new Keyring(keys) }];
        } catch {
          // Read this way, a secret is empty or too long for its algorithm.
          return [];
        }
      }),
  );
  return [{ reading: undefined, keys: new Keyring(plain) }, ...others];
}
