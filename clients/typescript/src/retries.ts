/** Repeats calls that were lost or put off, and resumes streams. */

import { setTimeout as sleep } from "node:timers/promises";

import { Code, ConnectError } from "@connectrpc/connect";

import type { Connection } from "./connection.js";
import { QueueFullError, UnavailableError } from "./errors.js";
import { errorOfCall } from "./statuses.js";

/** What bounds one attempt. */
export interface Limits {
  signal: AbortSignal;
  timeoutMs: number;
}

const FIRST_PAUSE_MS = 200;
const LONGEST_PAUSE_MS = 4_000;

/** Make a call that is safe to repeat, within one deadline for all its attempts. */
export async function call<Response>(
  connection: Connection,
  signal: AbortSignal | undefined,
  attempt: (limits: Limits) => Promise<Response>,
): Promise<Response> {
  using attempts = new Attempts(connection, signal, connection.maxAttempts);
  for (;;) {
    try {
      return await attempt(attempts.limits());
    } catch (error) {
      await attempts.pauseAfter(error);
    }
  }
}

/** Yield a stream's messages until the reader stops, opening it again whenever it ends. */
export async function* resume<Message>(
  connection: Connection,
  signal: AbortSignal | undefined,
  open: (limits: Limits) => AsyncIterable<Message>,
): AsyncGenerator<Message, never> {
  using attempts = new Attempts(connection, signal, Infinity);
  for (;;) {
    let answered = false;
    let ending: unknown = new ConnectError("the stream ended early", Code.Unavailable);
    try {
      for await (const message of leavable(open, attempts.limits())) {
        answered = true;
        yield message;
      }
    } catch (error) {
      ending = error;
    }
    if (answered) {
      attempts.startAfresh();
      // A deadline on each stream finds one that died in silence. It is no limit on the whole.
      if (ending instanceof ConnectError && ending.code === Code.DeadlineExceeded) {
        continue;
      }
    }
    await attempts.pauseAfter(ending);
  }
}

/**
 * A stream that ends when its reader leaves. Connect's stay open, and even once aborted keep the
 * process alive with their deadline's timer until they are read again.
 */
async function* leavable<Message>(
  open: (limits: Limits) => AsyncIterable<Message>,
  { signal, timeoutMs }: Limits,
): AsyncGenerator<Message, void> {
  const leaving = new AbortController();
  const leave = () => leaving.abort();
  signal.addEventListener("abort", leave);
  const stream = open({ signal: leaving.signal, timeoutMs });
  try {
    for await (const message of stream) {
      yield message;
    }
  } finally {
    signal.removeEventListener("abort", leave);
    leave();
    await collect(stream).catch(() => {});
  }
}

export async function collect<Item>(stream: AsyncIterable<Item>): Promise<Item[]> {
  const items: Item[] = [];
  for await (const item of stream) {
    items.push(item);
  }
  return items;
}

/** The time that a call has left, and the pauses between its attempts. */
class Attempts implements Disposable {
  readonly #connection: Connection;
  readonly #sources: AbortSignal[];
  readonly #stopping = new AbortController();
  readonly #stop = () => this.#stopping.abort(this.#sources.find((each) => each.aborted)?.reason);
  #left: number;
  #deadline = 0;
  #pauseMs = 0;

  constructor(connection: Connection, signal: AbortSignal | undefined, most: number) {
    this.#connection = connection;
    this.#left = most;
    this.#sources = signal ? [signal, connection.closed] : [connection.closed];
    // Not AbortSignal.any: on Node 20, a long-lived source remembers every signal made from it.
    this.#sources.forEach((each) => each.throwIfAborted());
    this.#sources.forEach((each) => each.addEventListener("abort", this.#stop));
    this.startAfresh();
  }

  startAfresh(): void {
    this.#deadline = performance.now() + this.#connection.timeoutMs;
    this.#pauseMs = FIRST_PAUSE_MS;
  }

  limits(): Limits {
    this.#stopping.signal.throwIfAborted();
    const timeoutMs = Math.max(1, Math.ceil(this.#deadline - performance.now()));
    return { signal: this.#stopping.signal, timeoutMs };
  }

  /** Wait until the next attempt is due, or throw if there should be none. */
  async pauseAfter(error: unknown): Promise<void> {
    const { signal } = this.#stopping;
    signal.throwIfAborted();
    if (!(error instanceof ConnectError)) {
      throw error;
    }
    const failure = errorOfCall(error, this.#connection);
    const mayPass = failure instanceof UnavailableError || failure instanceof QueueFullError;
    // Never sooner than the server asked, and never in step with other callers.
    const pauseMs = Math.max(failure.retryDelayMs ?? 0, this.#pauseMs) * (1 + Math.random() / 4);
    this.#left -= 1;
    if (!mayPass || this.#left < 1 || performance.now() + pauseMs >= this.#deadline) {
      throw failure;
    }
    this.#pauseMs = Math.min(2 * this.#pauseMs, LONGEST_PAUSE_MS);
    await sleep(pauseMs, undefined, { signal }).catch(() => signal.throwIfAborted());
  }

  [Symbol.dispose](): void {
    this.#sources.forEach((each) => each.removeEventListener("abort", this.#stop));
  }
}
