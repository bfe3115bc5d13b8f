/** What the client does when calls go wrong, on a server that follows a script. */

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, type ServerHttp2Session } from "node:http2";
import type { AddressInfo } from "node:net";
import { test, type TestContext } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { create } from "@bufbuild/protobuf";
import { anyPack, durationFromMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError, type HandlerContext, type ServiceImpl } from "@connectrpc/connect";
import { connectNodeAdapter } from "@connectrpc/connect-node";
import { Client, type ClientOptions, type SpecInit, Study_State } from "hubplan-client";
import {
  BadRequestSchema,
  ErrorInfoSchema,
  RetryInfoSchema,
} from "hubplan-client/google/rpc/error_details_pb";
import { GatewayService, StudyOperationMetadataSchema } from "hubplan-client/v1/gateway_service_pb";

const name = "studies/one";
const running = { name, state: Study_State.RUNNING };
const succeeded = { name, state: Study_State.SUCCEEDED };
const cancelled = { name, state: Study_State.CANCELLED };
const operation = {
  metadata: anyPack(
    StudyOperationMetadataSchema,
    create(StudyOperationMetadataSchema, { study: name }),
  ),
};

async function serve(
  context: TestContext,
  script: Partial<ServiceImpl<typeof GatewayService>>,
  options: ClientOptions = {},
) {
  const sessions: ServerHttp2Session[] = [];
  const server = createServer(
    connectNodeAdapter({ routes: (router) => router.service(GatewayService, script) }),
  );
  server.on("session", (session) => sessions.push(session));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const client = new Client(`127.0.0.1:${(server.address() as AddressInfo).port}`, options);
  const cut = () => sessions.forEach((session) => session.destroy());
  context.after(() => {
    client.close();
    cut();
    server.close();
  });
  return { client, cut };
}

function queueFull(delayMs: number) {
  return new ConnectError("full", Code.ResourceExhausted, undefined, [
    { desc: RetryInfoSchema, value: { retryDelay: durationFromMs(delayMs) } },
    { desc: ErrorInfoSchema, value: { reason: "QUEUE_FULL" } },
  ]);
}

async function hang({ signal }: HandlerContext): Promise<never> {
  if (!signal.aborted) {
    await once(signal, "abort");
  }
  throw signal.reason;
}

test("a create that is cut, then put off, keeps its request id and waits as asked", async (t) => {
  const calls: { id: string; time: number }[] = [];
  const { client, cut } = await serve(t, {
    createStudy({ requestId }) {
      calls.push({ id: requestId, time: performance.now() });
      if (calls.length === 1) cut();
      if (calls.length === 2) throw queueFull(900);
      return operation;
    },
    getStudy: () => running,
  });
  assert.equal((await client.create({})).name, name);
  assert.match(calls[0]!.id, /^[0-9a-f-]{36}$/);
  assert.deepEqual(
    calls.map(({ id }) => id),
    Array(3).fill(calls[0]!.id),
  );
  assert.ok(calls[2]!.time - calls[1]!.time >= 899);
});

test("a delay beyond the deadline is the caller's to wait out", async (t) => {
  const { client } = await serve(t, { createStudy: () => Promise.reject(queueFull(600_000)) });
  const expected = { name: "QueueFullError", reason: "QUEUE_FULL", retryDelayMs: 600_000 };
  await assert.rejects(client.create({}), expected);
});

for (const [code, error, attempts] of [
  [Code.Unavailable, "UnavailableError", 2],
  [Code.Canceled, "UnavailableError", 2],
  [Code.Internal, "HubplanError", 1],
  [Code.Aborted, "ConflictError", 1],
  [Code.ResourceExhausted, "HubplanError", 1],
  [Code.PermissionDenied, "PermissionDeniedError", 1],
] as const) {
  test(`${Code[code]} from the server is ${error}, after ${attempts} of 2 attempts`, async (t) => {
    const getStudy = t.mock.fn(() => Promise.reject(new ConnectError("no", code)));
    const { client } = await serve(t, { getStudy }, { maxAttempts: 2 });
    await assert.rejects(client.get(name), { name: error });
    assert.equal(getStudy.mock.callCount(), attempts);
  });
}

test("a call with no answer ends at its deadline", async (t) => {
  const { client } = await serve(t, { getStudy: (_, call) => hang(call) }, { timeoutMs: 100 });
  await assert.rejects(client.get(name), { name: "DeadlineExceededError" });
});

test("a watch outlives a cut, an early end and its deadline, and repeats nothing", async (t) => {
  let streams = 0;
  const { client, cut } = await serve(
    t,
    {
      async *watchStudy(_, call) {
        const stream = ++streams;
        yield running;
        if (stream === 1 || stream === 3) await hang(call);
        if (stream === 4) yield succeeded;
      },
    },
    { timeoutMs: 2_000 },
  );
  const states = [];
  for await (const study of client.watch(name)) {
    states.push(study.state);
    cut();
  }
  assert.deepEqual(states, [Study_State.RUNNING, Study_State.SUCCEEDED]);
  assert.equal(streams, 4);
});

test("leaving a watch ends its stream, and leaves no timer to keep the process alive", async (t) => {
  let ended: Promise<unknown> | undefined;
  const { client } = await serve(t, {
    async *watchStudy(_, call) {
      ended = once(call.signal, "abort");
      yield running;
      await hang(call);
    },
  });
  for await (const _ of client.watch(name)) break;
  await ended;
  // The server is in this process too, and clears its own timer a moment later.
  for (let turn = 0; process.getActiveResourcesInfo().includes("Timeout"); turn++) {
    assert.ok(turn < 1_000, "a timer is left");
    await sleep(10);
  }
});

test("closing the client ends a wait, and does not reconnect", async (t) => {
  const { client } = await serve(t, {
    async *watchStudy(_, call) {
      yield running;
      await hang(call);
    },
  });
  await assert.rejects(client.wait(name, { onProgress: () => client.close() }), /is closed/);
  await assert.rejects(client.get(name), /is closed/);
});

test("a run that is stopped before its create returns still cancels the study", async (t) => {
  const stopping = new AbortController();
  const ids: string[] = [];
  const cancelStudy = t.mock.fn((request: { name: string }) => ({
    ...cancelled,
    name: request.name,
  }));
  const { client } = await serve(t, {
    cancelStudy,
    createStudy({ requestId }, call) {
      stopping.abort(new Error("enough"));
      return ids.push(requestId) === 1 ? hang(call) : operation;
    },
  });
  await assert.rejects(client.run({}, { signal: stopping.signal }), {
    name: "StudyCancelledError",
    message: "studies/one was cancelled, as its run was stopped: Error: enough",
  });
  assert.deepEqual(ids, [ids[0], ids[0]]);
  assert.equal(cancelStudy.mock.calls[0]?.arguments[0].name, name);
});

test("when onProgress throws, run cancels the study and wait does not", async (t) => {
  const cancelStudy = t.mock.fn(() => cancelled);
  const { client } = await serve(t, {
    cancelStudy,
    createStudy: () => operation,
    async *watchStudy() {
      yield running;
    },
  });
  const onProgress = () => Promise.reject(new Error("mine"));
  await assert.rejects(client.wait(name, { onProgress }), { message: "mine" });
  assert.equal(cancelStudy.mock.callCount(), 0);
  await assert.rejects(client.run({}, { onProgress }), {
    name: "StudyCancelledError",
    cause: new Error("mine"),
  });
  assert.equal(cancelStudy.mock.callCount(), 1);
});

for (const own of [{ requestId: "mine" }, { studyId: "one" }]) {
  test(`a run with its own ${Object.keys(own)} leaves the study running`, async (t) => {
    const cancelStudy = t.mock.fn(() => cancelled);
    const { client } = await serve(t, {
      cancelStudy,
      createStudy: () => operation,
      async *watchStudy(_, call) {
        yield running;
        await hang(call);
      },
    });
    const signal = AbortSignal.timeout(100);
    await assert.rejects(client.run({}, { ...own, signal }), { name: "TimeoutError" });
    const onProgress = () => Promise.reject(new Error("mine"));
    await assert.rejects(client.run({}, { ...own, onProgress }), { message: "mine" });
    assert.equal(cancelStudy.mock.callCount(), 0);
  });
}

test("a reused request id has its reason", async (t) => {
  const refusal = new ConnectError("no", Code.InvalidArgument, undefined, [
    { desc: BadRequestSchema, value: { fieldViolations: [{ field: "request_id" }] } },
    { desc: ErrorInfoSchema, value: { reason: "REQUEST_ID_REUSED" } },
  ]);
  const { client } = await serve(t, { createStudy: () => Promise.reject(refusal) });
  const expected = { name: "InvalidStudyError", reason: "REQUEST_ID_REUSED" };
  await assert.rejects(client.run({}, { requestId: "mine" }), expected);
});

for (const silent of [false, true]) {
  test(`a watch on a server that stays ${silent ? "silent" : "away"} is lost`, async (t) => {
    const away = new ConnectError("no", Code.Unavailable);
    const { client } = await serve(
      t,
      {
        async *watchStudy(_, call) {
          throw silent ? await hang(call) : away;
        },
      },
      { timeoutMs: 100 },
    );
    const message = /^lost track of studies\/one, which may still be running/;
    await assert.rejects(client.wait("one"), { name: "UnavailableError", message });
  });
}

test("a watch does not go on with another study of the same name", async (t) => {
  let seconds = 0n;
  const { client } = await serve(t, {
    async *watchStudy() {
      yield { ...(seconds ? succeeded : running), createTime: { seconds: ++seconds } };
    },
  });
  await assert.rejects(client.wait(name), { name: "NotFoundError" });
});

test("a connection that breaks later is not blamed on TLS", async (t) => {
  let calls = 0;
  const getStudy = () => (++calls === 1 || cut(), running);
  const served = await serve(t, { getStudy }, { maxAttempts: 1 });
  const cut: () => void = served.cut;
  await served.client.get(name);
  await assert.rejects(served.client.get(name), {
    name: "UnavailableError",
    message: /^(?!.*TLS)/,
  });
});

test("a delete whose answer was lost has succeeded", async (t) => {
  let calls = 0;
  const { client } = await serve(t, {
    deleteStudy() {
      throw new ConnectError("no", ++calls === 1 ? Code.Unavailable : Code.NotFound);
    },
  });
  await client.delete(name);
  await assert.rejects(client.delete(name), { name: "NotFoundError" });
});

test("a report that breaks off starts again, with a new token", async (t) => {
  const seen: unknown[] = [];
  const { client } = await serve(
    t,
    {
      async *streamReport(_, call) {
        seen.push(call.requestHeader.get("authorization"));
        yield { content: Buffer.from("first ") };
        if (seen.length === 1) throw new ConnectError("stopping", Code.Unavailable);
        yield { content: Buffer.from("second") };
      },
    },
    { token: async () => `token-${seen.length}\n` },
  );
  assert.equal(String(await client.report(name)), "first second");
  assert.deepEqual(seen, ["Bearer token-0", "Bearer token-1"]);
});

test("a token that cannot be sent is not quoted", async (t) => {
  const { client } = await serve(t, {}, { token: "top\nsecret" });
  const expected = { name: "UnauthenticatedError", message: "expected a token of printable ASCII" };
  await assert.rejects(client.get(name), expected);
});

test("what protobuf would drop from a spec is refused, all at once", async (t) => {
  const { client } = await serve(t, {});
  const spec = {
    economics: { discount_rate: 0.05 },
    demands: [{ carrier: "heat", profile: 100 }],
    connections: { name: "grid" },
    technologies: [
      { kind: { case: "converter", value: { outputs: { heat: 3 } } } },
      { kind: { converter: {} } },
      { kind: { case: undefined } },
    ],
  };
  const error = await client.validate(spec as unknown as SpecInit).catch((error) => error);
  assert.deepEqual(
    error.problems.map((problem: { field: string }) => problem.field),
    [
      "economics.discount_rate",
      "demands[0].profile",
      "connections",
      "technologies[0].converter.outputs.heat",
      "technologies[1].kind",
    ],
  );
  assert.match(error.message, /profile: got 100; expected an object with the fields of a Series/);
});

test("bad arguments are refused before any call", () => {
  assert.throws(() => new Client("https://localhost:50051"), /expected HOST:PORT/);
  assert.throws(() => new Client("localhost:50051", { timeoutMs: 0 }), /got timeoutMs 0/);
});

test("every call refuses unknown options and wrong types, before it is made", async (t) => {
  const client: any = (await serve(t, {})).client;
  const refusal = { name: "TypeError", message: /^colour: got an unknown option; expected one of/ };
  for (const method of ["validate", "create", "run"]) {
    await assert.rejects(client[method]({}, { colour: 1 }), refusal);
  }
  for (const method of ["get", "wait", "cancel", "delete", "dispatch", "report"]) {
    await assert.rejects(client[method](name, { colour: 1 }), refusal);
    await assert.rejects(client[method](running), /name: got an Object; expected a string/);
  }
  await assert.rejects(client.watch(name, { colour: 1 }).next(), refusal);
  await assert.rejects(client.list({ colour: 1 }).next(), refusal);
  await assert.rejects(client.report(name, "xlsx"), /options: got a string; expected an object/);
  await assert.rejects(client.run({}, { request_id: "x", studyId: 7, timeoutMs: 1 }), {
    message: [
      "request_id: got an unknown option; did you mean requestId?",
      "studyId: got a number; expected a string",
      "timeoutMs: got an unknown option; did you mean signal: AbortSignal.timeout(milliseconds)?",
    ].join("\n"),
  });
});

test("a client refuses unknown options, and a path in place of PEM", () => {
  for (const [options, message] of [
    [{ timeout: 5 }, /timeout: .* did you mean timeoutMs/],
    [{ ca_file: "ca.crt" }, /did you mean tls: \{ ca \}/],
    [{ tls: { servername: "a" } }, /tls.servername: .* did you mean serverName/],
    [{ tls: "false" }, /tls: got a string/],
    [{ tls: { ca: "a/path" } }, /tls.ca: got a string; expected certificates in PEM.*not its path/],
    [{ tls: { cert: "a/path", key: "secret" } }, /tls.cert: .*\ntls.key: (?!.*secret)/],
  ] as const) {
    assert.throws(() => new Client("localhost:1", options as ClientOptions), message);
  }
});
