/** What each call takes beside its study. */

import type { Study } from "./generated/hubplan/v1/study_pb.js";

export interface CallOptions {
  /** Stops the call, which then throws the signal's reason, unless `run` cancels its study. */
  signal?: AbortSignal | undefined;
}

export interface CreateOptions extends CallOptions {
  /** The last part of the study's name. Default: chosen by the server. */
  studyId?: string | undefined;
  /** The same id with the same spec gives the first call's study. Default: a new UUID. */
  requestId?: string | undefined;
}

export interface WaitOptions extends CallOptions {
  /** Called with the study now and at each change. */
  onProgress?: ((study: Study) => unknown) | undefined;
}

export interface ListOptions extends CallOptions {
  /** Such as "state = RUNNING". Default: every study. */
  filter?: string | undefined;
  /** Studies fetched in one call. Default: 100. */
  pageSize?: number | undefined;
}

export interface DispatchOptions extends CallOptions {
  /** Default: both plans. */
  case?: "plan" | "baseline" | undefined;
  /** A project year, counted from 1. Default: all years. */
  year?: number | undefined;
}
