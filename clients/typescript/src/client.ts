/** Calls the gateway. */

import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";

import { equals, fromBinary } from "@bufbuild/protobuf";
import { type Client as Stub, Code, createClient, type Transport } from "@connectrpc/connect";

import {
  callback,
  checkOptions,
  type Checks,
  flag,
  fullName,
  number,
  signal as abortSignal,
  text,
} from "./arguments.js";
import { type ClientOptions, Connection } from "./connection.js";
import {
  ConflictError,
  DeadlineExceededError,
  HubplanError,
  InvalidInputError,
  InvalidStudyError,
  NotFoundError,
  QueueFullError,
  StudyCancelledError,
  UnavailableError,
} from "./errors.js";
import type { Timeline } from "./generated/hubplan/v1/calendar_pb.js";
import { CatalogLibraryService } from "./generated/hubplan/v1/catalog_library_service_pb.js";
import { Case, type DispatchSeries } from "./generated/hubplan/v1/dispatch_pb.js";
import {
  GatewayService,
  StreamReportRequest_Format,
  StudyOperationMetadataSchema,
  StudyView,
} from "./generated/hubplan/v1/gateway_service_pb.js";
import type { Warning } from "./generated/hubplan/v1/notice_pb.js";
import { type Study, Study_State, StudySchema } from "./generated/hubplan/v1/study_pb.js";
import type {
  CallOptions,
  CreateOptions,
  DispatchOptions,
  ListOptions,
  WaitOptions,
} from "./options.js";
import { call, collect, type Limits, resume } from "./retries.js";
import { type Spec, toSpec } from "./spec.js";
import { errorOfStudy } from "./statuses.js";

/** How a study's plans run: series with one value for each step of the timeline. */
export interface Dispatch {
  timeline: Timeline;
  series: DispatchSeries[];
}

const FINAL_STATES = [Study_State.SUCCEEDED, Study_State.FAILED, Study_State.CANCELLED];
const CASES = { plan: Case.PLAN, baseline: Case.BASELINE };
const FORMATS = { html: StreamReportRequest_Format.HTML, xlsx: StreamReportRequest_Format.XLSX };
const NOTHING_TO_CANCEL = [ConflictError, InvalidInputError, NotFoundError, QueueFullError];
const ABANDON_MS = 5_000;

const CALL: Checks<CallOptions> = { signal: abortSignal };
const CREATE: Checks<CreateOptions> = { studyId: text, requestId: text, ...CALL };
const WAIT: Checks<WaitOptions> = { onProgress: callback, ...CALL };
const LIST: Checks<ListOptions> = { filter: text, pageSize: number, ...CALL };
const DISPATCH: Checks<DispatchOptions> = { case: text, year: number, ...CALL };

/** A connection to a gateway at "host:port". A study's `name` is "studies/{id}", or the id alone. */
export class Client {
  /** The generated client of the catalogs. It does not retry, and throws ConnectError. */
  readonly catalogs: Stub<typeof CatalogLibraryService>;
  /** For Connect's `createClient`, to make any other call with this token and deadline. */
  readonly transport: Transport;
  readonly #connection: Connection;
  readonly #stub: Stub<typeof GatewayService>;

  constructor(address: string, options: ClientOptions = {}) {
    this.#connection = new Connection(address, options);
    this.transport = this.#connection.transport;
    this.catalogs = createClient(CatalogLibraryService, this.transport);
    this.#stub = createClient(GatewayService, this.transport);
  }

  /** End the connection and the calls on it. Studies go on. */
  close(): void {
    this.#connection.close();
  }

  /** Check a study without solving it. Returns its warnings, or throws InvalidStudyError. */
  async validate(spec: Spec, options: CallOptions = {}): Promise<Warning[]> {
    checkOptions(options, CALL);
    const request = { spec: toSpec(spec) };
    const found = await this.#call(options, (limits) => this.#stub.validateStudy(request, limits));
    if (found.problems.length) {
      throw new InvalidStudyError(found.problems);
    }
    return found.warnings;
  }

  /**
   * Create a study and wait for its result. If `signal` or `onProgress` stops that, cancel it and
   * throw StudyCancelledError, unless `studyId` or `requestId` was given: with those, a retry or
   * another caller may be counting on it.
   */
  async run(spec: Spec, options: CreateOptions & WaitOptions = {}): Promise<Study> {
    checkOptions(options, { ...CREATE, ...WAIT });
    const { signal, studyId, requestId } = options;
    signal?.throwIfAborted();
    const ids = { studyId, requestId: requestId || randomUUID() };
    let name: string | undefined;
    let inCallback = false;
    const onProgress = async (study: Study) => {
      inCallback = true;
      await options.onProgress?.(study);
      inCallback = false;
    };
    try {
      name = await this.#create(spec, { ...ids, signal });
      return await this.wait(name, { signal, onProgress });
    } catch (error) {
      if ((inCallback || signal?.aborted) && !studyId && !requestId) {
        const study = await this.#abandon(name, spec, ids);
        if (study?.state === Study_State.CANCELLED) {
          throw new StudyCancelledError(study, error);
        }
      }
      throw error;
    }
  }

  /** Queue a study. */
  async create(spec: Spec, options: CreateOptions = {}): Promise<Study> {
    checkOptions(options, CREATE);
    return this.get(await this.#create(spec, options), { signal: options.signal });
  }

  /** Return a study once it has a result, or throw its error. Stopping this leaves it running. */
  async wait(name: string, options: WaitOptions = {}): Promise<Study> {
    checkOptions(options, WAIT);
    const { signal, onProgress } = options;
    let study!: Study; // A watch yields at least once, or throws.
    for await (study of this.watch(name, { signal })) {
      await onProgress?.(study);
    }
    if (study.state !== Study_State.SUCCEEDED) {
      throw errorOfStudy(study);
    }
    return study;
  }

  /** Return a study, with its result if it has one. */
  async get(name: string, options: CallOptions & { withSpec?: boolean } = {}): Promise<Study> {
    checkOptions(options, { withSpec: flag, ...CALL });
    name = fullName(name);
    const view = options.withSpec ? StudyView.FULL : StudyView.RESULT;
    return this.#call(options, (limits) => this.#stub.getStudy({ name, view }, limits));
  }

  /** Yield a study now and at each change, until its state is final. */
  async *watch(name: string, options: CallOptions = {}): AsyncGenerator<Study, void> {
    checkOptions(options, CALL);
    name = fullName(name);
    const open = (limits: Limits) => this.#stub.watchStudy({ name }, limits);
    let latest: Study | undefined;
    try {
      for await (const study of resume(this.#connection, options.signal, open)) {
        if (latest && !isDeepStrictEqual(study.createTime, latest.createTime)) {
          const message = `${name} was deleted, and another study has its name`;
          throw new NotFoundError(message, { code: Code.NotFound });
        }
        // Each stream starts with the whole study, which may not have changed since the last.
        if (!latest || !equals(StudySchema, study, latest)) {
          yield (latest = study);
        }
        if (FINAL_STATES.includes(study.state)) {
          return;
        }
      }
    } catch (cause) {
      // The deadline is that of reconnecting: a server that stays silent is lost too.
      if (cause instanceof UnavailableError || cause instanceof DeadlineExceededError) {
        const message = `lost track of ${name}, which may still be running: ${cause.message}`;
        throw new UnavailableError(message, { code: Code.Unavailable, cause });
      }
      throw cause;
    }
  }

  /** Yield studies, newest first, without their specs or results. */
  async *list(options: ListOptions = {}): AsyncGenerator<Study, void> {
    checkOptions(options, LIST);
    const request = { filter: options.filter ?? "", pageSize: options.pageSize ?? 100 };
    let pageToken = "";
    do {
      const page = await this.#call(options, (limits) =>
        this.#stub.listStudies({ ...request, pageToken }, limits),
      );
      yield* page.studies;
      pageToken = page.nextPageToken;
    } while (pageToken);
  }

  /** Stop a study. One that has ended stays as it is. */
  async cancel(name: string, options: CallOptions = {}): Promise<Study> {
    checkOptions(options, CALL);
    name = fullName(name);
    return this.#call(options, (limits) => this.#stub.cancelStudy({ name }, limits));
  }

  /** Remove a study and its results. One that has not ended needs `force`. */
  async delete(name: string, options: CallOptions & { force?: boolean } = {}): Promise<void> {
    checkOptions(options, { force: flag, ...CALL });
    name = fullName(name);
    let attempts = 0;
    try {
      await this.#call(options, (limits) => {
        attempts += 1;
        return this.#stub.deleteStudy({ name, force: options.force ?? false }, limits);
      });
    } catch (error) {
      // An attempt whose answer was lost may have removed it.
      if (attempts === 1 || !(error instanceof NotFoundError)) {
        throw error;
      }
    }
  }

  /** Fetch how a study that has succeeded runs. */
  async dispatch(name: string, options: DispatchOptions = {}): Promise<Dispatch> {
    checkOptions(options, DISPATCH);
    name = fullName(name);
    const { year } = options;
    if (year !== undefined && !(Number.isInteger(year) && year >= 1)) {
      throw new RangeError(`got the year ${year}; expected a project year, counted from 1`);
    }
    const which = options.case ? choose("case", options.case, CASES) : Case.CASE_UNSPECIFIED;
    const request = { name, case: which, year: year ?? 0 };
    const [first, ...rest] = await this.#call(options, (limits) =>
      collect(this.#stub.streamDispatch(request, limits)),
    );
    if (first?.part.case !== "timeline") {
      throw new HubplanError(`the dispatch of ${name} has no timeline`, { code: Code.Internal });
    }
    const series = rest.flatMap(({ part }) => (part.case === "series" ? [part.value] : []));
    return { timeline: first.part.value, series };
  }

  /** Fetch the report of a study that has succeeded, or its workbook, as a file's content. */
  async report(
    name: string,
    options: CallOptions & { format?: "html" | "xlsx" } = {},
  ): Promise<Buffer> {
    checkOptions(options, { format: text, ...CALL });
    name = fullName(name);
    const format = choose("format", options.format ?? "html", FORMATS);
    const pieces = await this.#call(options, (limits) =>
      collect(this.#stub.streamReport({ name, format }, limits)),
    );
    return Buffer.concat(pieces.map((piece) => piece.content));
  }

  #call<Response>({ signal }: CallOptions, attempt: (limits: Limits) => Promise<Response>) {
    return call(this.#connection, signal, attempt);
  }

  async #create(spec: Spec, options: CreateOptions): Promise<string> {
    const request = {
      study: { spec: toSpec(spec) },
      studyId: options.studyId ?? "",
      requestId: options.requestId || randomUUID(),
    };
    try {
      const { metadata } = await this.#call(options, (limits) =>
        this.#stub.createStudy(request, limits),
      );
      return fromBinary(StudyOperationMetadataSchema, metadata?.value ?? new Uint8Array()).study;
    } catch (error) {
      if (!(error instanceof InvalidInputError)) {
        throw error;
      }
      // An error has room for only so many problems, and ends with a line that says so.
      if (error.problems.length > 1 && !error.problems.at(-1)?.field) {
        await this.validate(spec, { signal: options.signal });
      }
      throw new InvalidStudyError(error.problems, error);
    }
  }

  async #abandon(
    name: string | undefined,
    spec: Spec,
    ids: CreateOptions,
  ): Promise<Study | undefined> {
    const signal = AbortSignal.timeout(ABANDON_MS);
    try {
      // A call that never returned may yet create the study. Repeating it settles the race.
      name ??= await this.#create(spec, { ...ids, signal });
      return await this.cancel(name, { signal });
    } catch (error) {
      if (!NOTHING_TO_CANCEL.some((kind) => error instanceof kind)) {
        const study = name ?? `the study of the request ${ids.requestId}`;
        process.emitWarning(`${study} could not be cancelled, and may still be running: ${error}`);
      }
      return undefined;
    }
  }
}

function choose<Key extends string, Value>(what: string, key: Key, from: Record<Key, Value>) {
  if (!Object.hasOwn(from, key)) {
    throw new RangeError(`got the ${what} "${key}"; expected ${Object.keys(from).join(" or ")}`);
  }
  return from[key];
}
