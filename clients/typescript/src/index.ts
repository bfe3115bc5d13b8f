export { Client, type Dispatch } from "./client.js";
export type { ClientOptions, TlsOptions } from "./connection.js";
export {
  AlreadyExistsError,
  ConflictError,
  DeadlineExceededError,
  HubplanError,
  InvalidInputError,
  InvalidStudyError,
  NoFeasiblePlanError,
  NotFoundError,
  PermissionDeniedError,
  type Problem,
  QueueFullError,
  StudyCancelledError,
  StudyFailedError,
  TlsError,
  UnauthenticatedError,
  UnavailableError,
} from "./errors.js";
export { type Study, Study_State } from "./generated/hubplan/v1/study_pb.js";
export type * from "./options.js";
export type { Spec, SpecInit } from "./spec.js";
