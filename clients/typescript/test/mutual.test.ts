/** The client on a real gateway that asks for a certificate. tests/system/test_clients.py starts it. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { Client, type TlsOptions } from "hubplan-client";

const { HUBPLAN_SERVER, CERTIFICATES } = process.env;
const read = (file: string) => readFileSync(`${CERTIFICATES}/${file}`);
const caller = { cert: read("caller.crt"), key: read("caller.key") };
const stranger = { cert: read("other/stranger.crt"), key: read("other/stranger.key") };

async function list(tls: TlsOptions) {
  const options = { tls: { ca: read("ca.crt"), ...tls }, maxAttempts: 1 };
  const client = new Client(HUBPLAN_SERVER!, options);
  return client
    .list()
    .next()
    .finally(() => client.close());
}

test("a trusted certificate is let in, as bytes or as text", async () => {
  assert.ok((await list(caller)).done);
  const { cert, key } = caller;
  assert.ok((await list({ cert: String(cert), key: String(key), serverName: "gateway" })).done);
});

for (const [fault, tls, name, message] of [
  ["no certificate", {}, "UnavailableError", /needs a client certificate/],
  ["another authority's", stranger, "UnavailableError", /does not trust the client certificate/],
  ["no key", { cert: caller.cert }, "TypeError", /both cert and key/],
  ["another's key", { ...caller, key: stranger.key }, "TypeError", /key of another certificate/],
] as const) {
  test(`${fault} is ${name}`, () => assert.rejects(list(tls), { name, message }));
}
