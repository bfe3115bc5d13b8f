/** The errors that the SDK throws. They have the names of the Python SDK's. */

import { Code } from "@connectrpc/connect";

import type { Shortfall } from "./generated/hubplan/v1/notice_pb.js";
import type { Study } from "./generated/hubplan/v1/study_pb.js";

/** A fault in the input. `field` is a path from the root of the spec, or empty. */
export interface Problem {
  readonly field: string;
  readonly description: string;
}

export interface Origin {
  code: Code;
  reason?: string | undefined;
  retryDelayMs?: number | undefined;
  cause?: unknown;
}

/** The base of every error that a call throws. */
export class HubplanError extends Error {
  /** The gRPC status. */
  readonly code: Code;
  /** Any finer cause that the server gave, such as "OUT_OF_MEMORY". */
  readonly reason: string | undefined;
  /** How long the server asked the caller to wait, if it did. */
  readonly retryDelayMs: number | undefined;

  constructor(message: string, origin: Origin) {
    super(message, origin);
    this.name = new.target.name;
    this.code = origin.code;
    this.reason = origin.reason;
    this.retryDelayMs = origin.retryDelayMs;
  }
}

/** Bad input, with every problem found. */
export class InvalidInputError extends HubplanError {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[], origin: Origin = { code: Code.InvalidArgument }) {
    const lines = problems.map((each) => (each.field && `${each.field}: `) + each.description);
    super(lines.join("\n"), origin);
    this.problems = problems.map(({ field, description }) => ({ field, description }));
  }
}

/** Bad input in a study. */
export class InvalidStudyError extends InvalidInputError {}

/** The token is missing, wrong or expired, or the function that gives one failed. */
export class UnauthenticatedError extends HubplanError {}

/** The caller is known, and may not make this call. */
export class PermissionDeniedError extends HubplanError {}

/** The caller has no study of that name. */
export class NotFoundError extends HubplanError {}

/** The present state of the study does not allow the call. */
export class ConflictError extends HubplanError {}

/** The id is taken. */
export class AlreadyExistsError extends ConflictError {}

/** The server has no room now, and kept nothing. Call again after `retryDelayMs`. */
export class QueueFullError extends HubplanError {}

/** Time ran out. What was asked for may have been done all the same. */
export class DeadlineExceededError extends HubplanError {}

/** The server could not be reached, or could not work just now. */
export class UnavailableError extends HubplanError {}

/** Client and server do not agree on TLS, or one does not trust the other's certificate. */
export class TlsError extends HubplanError {}

/** The study was accepted, and ended with an error in place of a result. */
export class StudyFailedError extends HubplanError {
  constructor(
    message: string,
    origin: Origin,
    readonly study: Study,
  ) {
    super(message, origin);
  }
}

/** No design serves the demand. `shortfalls` are those of the design that comes nearest. */
export class NoFeasiblePlanError extends StudyFailedError {
  constructor(
    message: string,
    origin: Origin,
    study: Study,
    readonly shortfalls: readonly Shortfall[],
  ) {
    super(message, origin, study);
  }
}

/** The study was cancelled before it had a result. If `run` did that, `cause` is what stopped it. */
export class StudyCancelledError extends HubplanError {
  constructor(
    readonly study: Study,
    cause?: unknown,
  ) {
    const why = cause === undefined ? "" : `, as its run was stopped: ${cause}`;
    super(`${study.name} was cancelled${why}`, { code: Code.Canceled, ...(why && { cause }) });
  }
}
