/** One HTTP/2 connection to a gateway, with its credentials. */

import { createPrivateKey, X509Certificate } from "node:crypto";
import { setMaxListeners } from "node:events";
import type { Http2Session, SecureClientSessionOptions } from "node:http2";
import { isIPv4 } from "node:net";

import { Code, ConnectError, type Interceptor, type Transport } from "@connectrpc/connect";
import { createGrpcTransport, Http2SessionManager } from "@connectrpc/connect-node";

import {
  type Check,
  type Checks,
  expecting,
  faultsOf,
  number,
  record,
  refuse,
  text,
} from "./arguments.js";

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

const CLIENT_CHECKS: Checks<ClientOptions> = {
  token: expecting("a string or a function", (each) =>
    ["string", "function"].includes(typeof each),
  ),
  tls: expecting("true, false or an object", (each) => typeof each === "boolean" || !record(each)),
  timeoutMs: number,
  maxAttempts: number,
};
const TLS_CHECKS: Checks<TlsOptions> = {
  ca: pem("certificates", (content) => new X509Certificate(content)),
  cert: pem("a certificate", (content) => new X509Certificate(content)),
  key: pem("a private key with no password", createPrivateKey),
  serverName: text,
};

/** Notes whether the server has spoken HTTP/2, as Node tells no refusal from a later break. */
class Sessions extends Http2SessionManager {
  unanswered = false;
  #latest: Http2Session | undefined;

  override async request(...parts: Parameters<Http2SessionManager["request"]>) {
    const stream = await super.request(...parts).catch((error: unknown) => {
      this.unanswered = false;
      throw error;
    });
    if (stream.session && stream.session !== this.#latest) {
      this.#latest = stream.session;
      this.unanswered = stream.session.pendingSettingsAck;
      stream.session.once("localSettings", () => (this.unanswered = false));
    }
    return stream;
  }
}

export class Connection {
  readonly transport: Transport;
  readonly timeoutMs: number;
  readonly maxAttempts: number;
  readonly #sessions: Sessions;
  readonly #tlsAdvice: string;
  readonly #closing = new AbortController();

  constructor(
    readonly address: string,
    options: ClientOptions,
  ) {
    refuse([
      ...faultsOf(options, CLIENT_CHECKS),
      ...(record(options?.tls) ? [] : faultsOf(options.tls, TLS_CHECKS, "tls.")),
    ]);
    const { token, timeoutMs = 120_000, maxAttempts = 5 } = options;
    if (!(timeoutMs > 0 && timeoutMs <= LONGEST_TIMER_MS)) {
      throw new RangeError(`got timeoutMs ${timeoutMs}; expected 1 to ${LONGEST_TIMER_MS}`);
    }
    if (!(maxAttempts >= 1)) {
      throw new RangeError(`got maxAttempts ${maxAttempts}; expected at least 1`);
    }
    const host = hostOf(address);
    const tls = options.tls ?? !isLoopback(host);
    this.#tlsAdvice = tlsAdvice(tls);
    const baseUrl = `${tls ? "https" : "http"}://${address}`;
    this.timeoutMs = timeoutMs;
    this.maxAttempts = maxAttempts;
    setMaxListeners(0, this.closed); // Each call in progress listens.
    this.#sessions = new Sessions(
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

  /** What a broken connection may mean, if the server closed it without a word. */
  get hangUp(): string | undefined {
    return this.#sessions.unanswered
      ? `it hung up at once, as a server does that ${this.#tlsAdvice}`
      : undefined;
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

function tlsAdvice(tls: boolean | TlsOptions): string {
  if (!tls) {
    return "needs TLS; set tls: true, or tls: { ca } for a private authority";
  }
  return tls !== true && tls.cert
    ? "does not trust the client certificate in tls.cert"
    : "needs a client certificate; set tls: { cert, key }";
}

/** Node takes any text for an authority, and then trusts nobody. */
function pem(what: string, parse: (content: string) => unknown): Check {
  return expecting(
    `${what} in PEM: a file's content, as readFileSync gives, not its path`,
    (value) => {
      try {
        return (
          (typeof value === "string" || Buffer.isBuffer(value)) && Boolean(parse(String(value)))
        );
      } catch {
        return false;
      }
    },
  );
}

function sessionOptions({ ca, cert, key, serverName }: TlsOptions): SecureClientSessionOptions {
  if (Boolean(cert) !== Boolean(key)) {
    throw new TypeError(`got only tls.${cert ? "cert" : "key"}; expected both cert and key`);
  }
  if (cert && key && !new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) {
    throw new TypeError("tls.key: got the key of another certificate; expected that of tls.cert");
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
