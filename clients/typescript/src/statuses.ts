/** The SDK's errors for the statuses that calls and studies end with. */

import { durationMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError } from "@connectrpc/connect";

import type { Connection } from "./connection.js";
import * as errors from "./errors.js";
import {
  BadRequestSchema,
  ErrorInfoSchema,
  RetryInfoSchema,
} from "./generated/google/rpc/error_details_pb.js";
import { InfeasibilitySchema } from "./generated/hubplan/v1/notice_pb.js";
import { type Study, Study_State } from "./generated/hubplan/v1/study_pb.js";

const ERRORS: Partial<Record<Code, typeof errors.HubplanError>> = {
  [Code.Aborted]: errors.ConflictError,
  [Code.AlreadyExists]: errors.AlreadyExistsError,
  [Code.FailedPrecondition]: errors.ConflictError,
  [Code.NotFound]: errors.NotFoundError,
  [Code.PermissionDenied]: errors.PermissionDeniedError,
  [Code.Unauthenticated]: errors.UnauthenticatedError,
};
// A server that shuts down cancels the calls that it holds.
const AWAY = [Code.Unavailable, Code.Canceled];
// Connect gives these for a connection that broke. From the server, they are answers.
const BROKEN = [Code.Aborted, Code.Internal, Code.Unknown];
// Node's codes for a handshake that no retry would mend.
const TLS_FAULT = /^ERR_SSL_|CERT|^UNABLE_TO_VERIFY_/;

export function errorOfCall(
  error: ConnectError,
  { address, hangUp }: Connection,
): errors.HubplanError {
  const { code, rawMessage: message } = error;
  const origin = originOf(error);
  if (code === Code.InvalidArgument) {
    return new errors.InvalidInputError(problemsOf(error), origin);
  }
  if (code === Code.DeadlineExceeded) {
    return new errors.DeadlineExceededError(`no answer from ${address} in time`, origin);
  }
  if (code === Code.ResourceExhausted && origin.retryDelayMs !== undefined) {
    return new errors.QueueFullError(message, origin);
  }
  if (AWAY.includes(code) || (BROKEN.includes(code) && !error.metadata.has("grpc-status"))) {
    origin.code = Code.Unavailable;
    return isTlsFault(error)
      ? new errors.TlsError(`TLS with ${address} failed: ${message}`, origin)
      : new errors.UnavailableError(`no answer from ${address}: ${hangUp ?? message}`, origin);
  }
  return new (ERRORS[code] ?? errors.HubplanError)(message, origin);
}

/** Why a study that has ended has no result. Its code says nothing of the call. */
export function errorOfStudy(study: Study): errors.HubplanError {
  if (study.state === Study_State.CANCELLED) {
    return new errors.StudyCancelledError(study);
  }
  const status = new ConnectError(study.error?.message ?? "", study.error?.code);
  status.details = (study.error?.details ?? []).map(({ typeUrl, value }) => ({
    type: typeUrl.slice(typeUrl.lastIndexOf("/") + 1),
    value,
  }));
  const origin = originOf(status);
  if (status.code === Code.InvalidArgument) {
    return new errors.InvalidStudyError(problemsOf(status), origin);
  }
  if (origin.reason === "NO_FEASIBLE_PLAN") {
    const shortfalls = status.findDetails(InfeasibilitySchema).flatMap((each) => each.shortfalls);
    return new errors.NoFeasiblePlanError(status.rawMessage, origin, study, shortfalls);
  }
  return new errors.StudyFailedError(`${study.name} failed: ${status.rawMessage}`, origin, study);
}

function originOf(status: ConnectError): errors.Origin {
  const delay = status.findDetails(RetryInfoSchema)[0]?.retryDelay;
  return {
    code: status.code,
    reason: status.findDetails(ErrorInfoSchema)[0]?.reason,
    retryDelayMs: delay && durationMs(delay),
    cause: status,
  };
}

function problemsOf(status: ConnectError): errors.Problem[] {
  const problems = status.findDetails(BadRequestSchema).flatMap((each) => each.fieldViolations);
  return problems.length ? problems : [{ field: "", description: status.rawMessage }];
}

function isTlsFault(error: unknown): boolean {
  return (
    error instanceof Error &&
    (("code" in error && TLS_FAULT.test(String(error.code))) || isTlsFault(error.cause))
  );
}
