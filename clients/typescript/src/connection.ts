/** One HTTP/2 connection to a gateway, with its credentials. */

import { setMaxListeners } from "node:events";
import type { SecureClientSessionOptions } from "node:http2";
import { isIPv4 } from "node:net";

import { Code, ConnectError, type Interceptor, type Transport } from "@connectrpc/connect";
import { createGrpcTransport, Http2SessionManager } from "@connectrpc/connect-node";

export interface ClientOptions {
  /** An API key or an OIDC token. A function is asked before each attempt, so it can renew one. */
  token?: string | (() => string | Promise<string>) | undefined;
  /** Default: on, unless the host is loopback. */
  tls?: boolean | TlsOptions | undefined;
  /** The deadline of a call with all its attempts. It does not limit a study. Default: 120,000. */
  timeoutMs?: number | undefined;
  /** The most attempts of one call; Infinity leaves only the deadline. Default: 5. */
  maxAttempts?: number | undefined;
}

/** Certificates and keys are the content of PEM files. */
export interface TlsOptions {
  /** The authority that signed the server's certificate. Default: those that Node trusts. */
  ca?: string | Buffer | undefined;
  /** The caller's certificate, for mutual TLS. */
  cert?: string | Buffer | undefined;
  /** The key of `cert`. */
  key?: string | Buffer | undefined;
  /** The name expected in the server's certificate. Default: the host of the address. */
  serverName?: string | undefined;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;
// Finds a server that vanished in silence. By default, gRPC allows a ping in five minutes.
const PING_INTERVAL_MS = 330_000;

export class Connection {
  readonly transport: Transport;
  readonly timeoutMs: number;
  readonly maxAttempts: number;
  readonly #sessions: Http2SessionManager;
  readonly #closing = new AbortController();

  constructor(
    readonly address: string,
    { token, tls, timeoutMs = 120_000, maxAttempts = 5 }: ClientOptions,
  ) {
    if (!(timeoutMs > 0 && timeoutMs <= LONGEST_TIMER_MS)) {
      throw new RangeError(`got timeoutMs ${timeoutMs}; expected 1 to ${LONGEST_TIMER_MS}`);
    }
    if (!(maxAttempts >= 1)) {
      throw new RangeError(`got maxAttempts ${maxAttempts}; expected at least 1`);
    }
    const host = hostOf(address);
    tls ??= !isLoopback(host);
    const baseUrl = `${tls ? "https" : "http"}://${address}`;
    this.timeoutMs = timeoutMs;
    this.maxAttempts = maxAttempts;
    setMaxListeners(0, this.closed); // Each call in progress listens.
    this.#sessions = new Http2SessionManager(
      baseUrl,
      { pingIntervalMs: PING_INTERVAL_MS },
      typeof tls === "object" ? sessionOptions(tls) : {},
    );
    this.transport = createGrpcTransport({
      baseUrl,
      sessionManager: this.#sessions,
      defaultTimeoutMs: timeoutMs,
      interceptors: token ? [bearer(token)] : [],
    });
  }

  /** Aborted once the connection is closed, so that calls stop instead of reconnecting. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  close(): void {
    this.#closing.abort(new Error(`the client of ${this.address} is closed`));
    this.#sessions.abort();
  }
}

function hostOf(address: string): string {
  if (!/^[^/@?#\s]+:\d+$/.test(address) || !URL.canParse(`http://${address}`)) {
    throw new TypeError(`got the address "${address}"; expected HOST:PORT, as in localhost:50051`);
  }
  return new URL(`http://${address}`).hostname;
}

function isLoopback(host: string): boolean {
  return host === "localhost" || host === "[::1]" || (isIPv4(host) && host.startsWith("127."));
}

function sessionOptions({ ca, cert, key, serverName }: TlsOptions): SecureClientSessionOptions {
  if (Boolean(cert) !== Boolean(key)) {
    throw new TypeError(`got only tls.${cert ? "cert" : "key"}; expected both cert and key`);
  }
  return { ca, cert, key, ...(serverName ? { servername: serverName } : {}) };
}

function bearer(token: NonNullable<ClientOptions["token"]>): Interceptor {
  return (next) => async (request) => {
    let value: string;
    try {
      value = (typeof token === "string" ? token : await token()).trim();
    } catch (cause) {
      const message = `the token could not be had: ${cause}`;
      throw new ConnectError(message, Code.Unauthenticated, undefined, undefined, cause);
    }
    // Node's own complaint about a bad header would quote the secret.
    if (!/^[!-~]+$/.test(value)) {
      throw new ConnectError("expected a token of printable ASCII", Code.Unauthenticated);
    }
    request.header.set("authorization", `Bearer ${value}`);
    return next(request);
  };
}
