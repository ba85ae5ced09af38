import { expect, test } from "vitest";
import { Keyring } from "../../src/index.js";
import { KEYS, NOW, OTHER_SECRET, outcome, SECRET, thrownBy } from "../support/data.js";
import { FROM, integrity, integrityAt, tc } from "../support/messages.js";

const DAY = 86_400_000;
const key = (fields) => ({ ...KEYS[0], ...fields });

test("sending and accepting have lifetimes of their own, each with its start and not its end", () => {
  const keys = [
    key({ acceptFrom: NOW - 2000, sendFrom: NOW, sendUntil: NOW + 1000, acceptUntil: NOW + 3000 }),
  ];
  const signed = integrity().signMessage(tc());
  const accepts = (ms) => outcome(integrityAt(NOW + ms, { keys }).verifyMessage(signed, FROM));
  const send = (ms) => () => integrityAt(NOW + ms, { keys }).signMessage(tc());
  expect([-2001, -2000, 2999, 3000].map(accepts)).toEqual([
    "key-inactive",
    "ok",
    "ok",
    "key-inactive",
  ]);
  expect([send(0)(), send(999)()]).toEqual([signed, signed]);
  expect([thrownBy(send(-1)).code, thrownBy(send(1000)).code]).toEqual(["no-key", "no-key"]);
});

test.each([
  NOW,
  new Date(NOW),
  "2027-01-15T08:00",
  "2027-01-15 08:00:00 UTC",
  "2027-01-15T09:00+01:00",
])("a time may be given as %j", (sendFrom) =>
  expect(new Keyring([key({ sendFrom })]).list()[0].send.from).toBe(NOW),
);

test("replace takes effect at once, or not at all", () => {
  const keys = new Keyring(KEYS);
  const shared = integrity({ keys });
  const old = shared.signMessage(tc());
  expect(thrownBy(() => keys.replace([key({}), key({ secret: OTHER_SECRET })])).code).toBe(
    "key-clash",
  );
  expect(thrownBy(() => keys.replace([])).code).toBe("no-key");
  expect(outcome(shared.verifyMessage(old, FROM))).toBe("ok");

  const before = shared.overhead().message;
  keys.replace([{ id: "longer", secret: OTHER_SECRET }]);
  expect(outcome(shared.verifyMessage(old, FROM))).toBe("key-unknown");
  expect(shared.overhead().message).toBe(before + 4);
});

test("warns once before the last key runs out, and once after", () => {
  let now = NOW;
  const codes = [];
  const keys = new Keyring([key({ sendUntil: NOW + 20 * DAY })], {
    now: () => now,
    onWarning: ({ code }) => codes.push(code),
  });
  const signer = integrity({ keys, now: () => now });
  signer.signMessage(tc());
  expect(codes).toEqual([]);
  for (now of [NOW + 6 * DAY, NOW + 7 * DAY]) signer.signMessage(tc());
  expect(codes).toEqual(["expiring"]);
  now = NOW + 20 * DAY;
  expect(() => signer.signMessage(tc())).toThrow("no key may sign at 2027-02-04T08:00:00Z");
  expect(codes).toEqual(["expiring", "expired"]);
});

test("a router that only verifies is warned too", () => {
  const codes = [];
  const onWarning = ({ code }) => codes.push(code);
  const keys = new Keyring([key({ acceptUntil: NOW + 20 * DAY, sendUntil: NOW + 20 * DAY })], {
    now: () => NOW,
    onWarning,
  });
  integrityAt(NOW + 7 * DAY, { keys }).verifyMessage(tc(), FROM);
  expect(codes).toEqual(["expiring", "expiring"]);
});

test("reports a gap, and a key that is sent while it is refused, at load", () => {
  const messages = [];
  new Keyring(
    [
      key({ sendUntil: "2027-06-01" }),
      { id: "k2", secret: SECRET, sendFrom: "2027-06-02", acceptFrom: "2027-06-03" },
    ],
    { now: () => NOW, onWarning: ({ message }) => messages.push(message) },
  );
  expect(messages).toEqual([
    "no key for sending from 2027-06-01T00:00:00Z until 2027-06-02T00:00:00Z",
    "key k2 is sent at times when it is not accepted",
  ]);
});
