/** The client on a real gateway with TLS and API keys, which tests/system/test_clients.py starts. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";

import { createClient } from "@connectrpc/connect";
import {
  Client,
  type ClientOptions,
  InvalidStudyError,
  NoFeasiblePlanError,
  type SpecInit,
  Study_State,
} from "hubplan-client";
import { Operations } from "hubplan-client/google/longrunning/operations_pb";
import { DispatchSeries_Quantity } from "hubplan-client/v1/dispatch_pb";

const { HUBPLAN_SERVER, HUBPLAN_TOKEN, HUBPLAN_CA_FILE, OTHER_TENANTS_TOKEN } = process.env;
const ca = readFileSync(HUBPLAN_CA_FILE!);

function connect(options: ClientOptions = {}) {
  return new Client(HUBPLAN_SERVER!, { token: HUBPLAN_TOKEN, tls: { ca }, ...options });
}

const client = connect();
after(() => client.close());

function site(load: number): SpecInit {
  return {
    calendar: { year: 2025 },
    economics: { years: 1, discountRate: 0 },
    demands: [{ carrier: "electricity", profile: { value: load } }],
    connections: [
      {
        name: "grid",
        carrier: "electricity",
        buy: { price: { value: 0.25 }, limit: { value: 50 } },
      },
    ],
  };
}

test("a study's whole life", async () => {
  assert.ok(Array.isArray(await client.validate(site(10))));
  const states: Study_State[] = [];
  const { name, result, operation } = await client.run(site(10), {
    onProgress: (study) => states.push(study.state),
  });
  assert.equal(states.at(-1), Study_State.SUCCEEDED);
  assert.ok(Math.abs(result!.plan!.totalCost - 10 * 8760 * 0.25) < 1e-6);
  assert.equal((await client.get(name, { withSpec: true })).spec?.calendar?.year, 2025);
  assert.ok(
    (await createClient(Operations, client.transport).getOperation({ name: operation })).done,
  );

  const id = name.replace("studies/", "");
  for (const method of ["get", "wait", "cancel"] as const) {
    assert.equal((await client[method](id)).name, name);
  }
  const { timeline, series } = await client.dispatch(id, { case: "plan", year: 1 });
  const bought = series.filter((each) => each.quantity === DispatchSeries_Quantity.BUY);
  assert.equal(timeline.stepMinutes, 60);
  assert.deepEqual(
    bought.map((each) => each.values.map(Math.round)),
    [Array(8760).fill(10)],
  );
  assert.match(String(await client.report(id)), /^<!doctype html>.*<\/html>\s*$/is);
  assert.equal(String((await client.report(name, { format: "xlsx" })).subarray(0, 2)), "PK");

  await assert.rejects(connect({ token: OTHER_TENANTS_TOKEN }).get(name), {
    name: "NotFoundError",
  });
  await client.delete(id);
  await assert.rejects(client.get(name), { name: "NotFoundError" });
});

test("one request id makes one study, and lists go through every page", async () => {
  const spec = { ...site(10), name: "paged" };
  const repeats = await Promise.all(
    [1, 2, 3].map(() => client.create(spec, { requestId: "once" })),
  );
  const second = await client.create(spec, { studyId: "second" });
  await assert.rejects(client.create(spec, { studyId: "second" }), { name: "AlreadyExistsError" });
  const listed = [];
  for await (const study of client.list({ filter: 'display_name = "paged"', pageSize: 1 })) {
    listed.push(study.name);
  }
  assert.deepEqual(listed, [second.name, ...new Set(repeats.map((study) => study.name))]);
  assert.equal(listed.length, 2);
});

test("a cancelled study has its own error", async () => {
  // Its many years keep it running until the cancel arrives.
  const load = { values: Array.from({ length: 8760 }, (_, hour) => hour % 37) };
  const { name } = await client.create({
    ...site(10),
    economics: { years: 30, discountRate: 0 },
    demands: [{ carrier: "electricity", profile: load, growthRate: 0.01 }],
  });
  await client.cancel(name);
  await assert.rejects(client.wait(name), { name: "StudyCancelledError" });
});

test("every problem comes back, even more than an error has room for", async () => {
  const demands = Array.from({ length: 100 }, (_, index) => ({
    name: `demand_${index}`,
    carrier: "electricity",
  }));
  const error = await client.create({ ...site(10), demands }).catch((error: unknown) => error);
  assert.ok(error instanceof InvalidStudyError);
  assert.deepEqual(
    error.problems.map((problem) => problem.field).sort(),
    demands.map((_, index) => `demands[${index}].profile`).sort(),
  );
});

test("a demand that cannot be served says by how much", async () => {
  const error = await client.run(site(80)).catch((error: unknown) => error);
  assert.ok(error instanceof NoFeasiblePlanError);
  assert.equal(Math.round(error.shortfalls[0]!.power), 80 - 50);
  assert.equal(error.study.state, Study_State.FAILED);
});

test("catalogs are reached with the same token", async () => {
  const { catalogs } = await client.catalogs.listCatalogs({ filter: "built_in = true" });
  assert.match(catalogs[0]!.name, /^catalogs\/builtin-/);
});

for (const [fault, options, name] of [
  ["no token", { token: undefined }, "UnauthenticatedError"],
  ["a wrong token", { token: "wrong" }, "UnauthenticatedError"],
  ["an unknown authority", { tls: true }, "TlsError"],
  ["another server's name", { tls: { ca, serverName: "other" } }, "TlsError"],
] as const) {
  test(`${fault} is ${name}`, () => assert.rejects(connect(options).get("studies/any"), { name }));
}

test("plain text hints at TLS", async () => {
  const expected = { name: "UnavailableError", message: /needs TLS; set tls: true/ };
  await assert.rejects(connect({ tls: false, maxAttempts: 1 }).get("any"), expected);
});
