/** Calls the gateway. */

import { randomUUID } from "node:crypto";

import { equals, fromBinary } from "@bufbuild/protobuf";
import { type Client as Stub, Code, createClient, type Transport } from "@connectrpc/connect";

import { type ClientOptions, Connection } from "./connection.js";
import {
  ConflictError,
  HubplanError,
  InvalidInputError,
  InvalidStudyError,
  NotFoundError,
  QueueFullError,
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

/** A connection to a gateway at "host:port". A study's `name` is "studies/{id}". */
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
    const request = { spec: toSpec(spec) };
    const found = await this.#call(options, (limits) => this.#stub.validateStudy(request, limits));
    if (found.problems.length) {
      throw new InvalidStudyError(found.problems);
    }
    return found.warnings;
  }

  /** Create a study and wait for its result. If `signal` or `onProgress` stops that, cancel it. */
  async run(spec: Spec, options: CreateOptions & WaitOptions = {}): Promise<Study> {
    const { signal, studyId } = options;
    signal?.throwIfAborted();
    const ids = { studyId, requestId: options.requestId || randomUUID() };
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
      if (inCallback || signal?.aborted) {
        await this.#abandon(name, spec, ids);
      }
      throw error;
    }
  }

  /** Queue a study. */
  async create(spec: Spec, options: CreateOptions = {}): Promise<Study> {
    return this.get(await this.#create(spec, options), { signal: options.signal });
  }

  /** Return a study once it has a result, or throw its error. Stopping this leaves it running. */
  async wait(name: string, { signal, onProgress }: WaitOptions = {}): Promise<Study> {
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
    const view = options.withSpec ? StudyView.FULL : StudyView.RESULT;
    return this.#call(options, (limits) => this.#stub.getStudy({ name, view }, limits));
  }

  /** Yield a study now and at each change, until its state is final. */
  async *watch(name: string, { signal }: CallOptions = {}): AsyncGenerator<Study, void> {
    const open = (limits: Limits) => this.#stub.watchStudy({ name }, limits);
    let latest: Study | undefined;
    for await (const study of resume(this.#connection, signal, open)) {
      // Each stream starts with the whole study, which may not have changed since the last.
      if (!latest || !equals(StudySchema, study, latest)) {
        yield (latest = study);
      }
      if (FINAL_STATES.includes(study.state)) {
        return;
      }
    }
  }

  /** Yield studies, newest first, without their specs or results. */
  async *list(options: ListOptions = {}): AsyncGenerator<Study, void> {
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
    return this.#call(options, (limits) => this.#stub.cancelStudy({ name }, limits));
  }

  /** Remove a study and its results. One that has not ended needs `force`. */
  async delete(name: string, options: CallOptions & { force?: boolean } = {}): Promise<void> {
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
        await this.validate(spec, options);
      }
      throw new InvalidStudyError(error.problems, error);
    }
  }

  async #abandon(name: string | undefined, spec: Spec, ids: CreateOptions): Promise<void> {
    const signal = AbortSignal.timeout(ABANDON_MS);
    try {
      // A call that never returned may yet create the study. Repeating it settles the race.
      name ??= await this.#create(spec, { ...ids, signal });
      await this.cancel(name, { signal });
    } catch (error) {
      if (!NOTHING_TO_CANCEL.some((kind) => error instanceof kind)) {
        const study = name ?? `the study of the request ${ids.requestId}`;
        process.emitWarning(`${study} could not be cancelled, and may still be running: ${error}`);
      }
    }
  }
}

function choose<Key extends string, Value>(what: string, key: Key, from: Record<Key, Value>) {
  if (!Object.hasOwn(from, key)) {
    throw new RangeError(`got the ${what} "${key}"; expected ${Object.keys(from).join(" or ")}`);
  }
  return from[key];
}
