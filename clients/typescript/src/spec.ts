/** Turns a plain object into a StudySpec, without losing any of it. */

import { inspect } from "node:util";

import {
  create,
  type DescField,
  type DescMessage,
  type MessageInitShape,
  toBinary,
} from "@bufbuild/protobuf";

import { InvalidStudyError, type Problem } from "./errors.js";
import { type StudySpec, StudySpecSchema } from "./generated/hubplan/v1/study_spec_pb.js";

/** A plain object with any of the fields of a StudySpec. */
export type SpecInit = Exclude<MessageInitShape<typeof StudySpecSchema>, StudySpec>;
export type Spec = StudySpec | SpecInit;

// A server's limit on a message, less room for what a request holds beside its spec.
const MAX_SPEC_BYTES = 128 * 1024 * 1024 - 1024;

export function toSpec(init: Spec): StudySpec {
  const problems = [...misfits(StudySpecSchema, init, "")];
  if (problems.length) {
    throw new InvalidStudyError(problems);
  }
  const spec = create(StudySpecSchema, init);
  let size: number;
  try {
    size = toBinary(StudySpecSchema, spec).length;
  } catch (error) {
    const description = error instanceof Error ? error.message : String(error);
    throw new InvalidStudyError([{ field: "", description }]);
  }
  if (size > MAX_SPEC_BYTES) {
    const description = `got a study of ${size} bytes with its files; the limit is ${MAX_SPEC_BYTES}`;
    throw new InvalidStudyError([{ field: "", description }]);
  }
  return spec;
}

/** What protobuf-es would drop in silence. Types do not guard JavaScript, or parsed JSON. */
function* misfits(schema: DescMessage, init: unknown, path: string): Generator<Problem> {
  if (!isObject(init)) {
    yield misfit(path, init, `an object with the fields of a ${schema.name}`);
    return;
  }
  const prefix = path && `${path}.`;
  for (const [key, value] of Object.entries(init)) {
    if (value === undefined || value === null || key === "$typeName" || key === "$unknown") {
      continue;
    }
    const member = schema.members.find((each) => each.localName === key);
    if (!member) {
      const known = schema.members.map((each) => each.localName).join(", ");
      yield misfit(prefix + key, key, `a field among ${known}`);
    } else if (member.kind !== "oneof") {
      yield* fieldMisfits(member, value, prefix + member.name);
    } else {
      const field = member.fields.find((each) => each.localName === value.case);
      if (field && value.value !== undefined) {
        yield* fieldMisfits(field, value.value, prefix + field.name);
      } else if (!isUnset(value)) {
        const cases = member.fields.map((each) => each.localName).join(", ");
        const expected = `{ case, value }, with a case among ${cases}`;
        yield misfit(prefix + member.name, value, expected);
      }
    }
  }
}

function* fieldMisfits(field: DescField, value: unknown, path: string): Generator<Problem> {
  if (field.fieldKind === "message") {
    yield* misfits(field.message, value, path);
  } else if (field.fieldKind === "list" && !Array.isArray(value)) {
    yield misfit(path, value, "an array");
  } else if (field.fieldKind === "map" && !isObject(value)) {
    yield misfit(path, value, "a plain object");
  } else if (field.message) {
    for (const [key, item] of Object.entries(value as object)) {
      const step = field.fieldKind === "list" ? `[${key}]` : `.${key}`;
      yield* misfits(field.message, item, path + step);
    }
  }
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null && !(Symbol.iterator in value);
}

function isUnset(oneof: unknown): boolean {
  return isObject(oneof) && Object.values(oneof).every((each) => each === undefined);
}

function misfit(field: string, value: unknown, expected: string): Problem {
  const got = inspect(value, { depth: 0, maxArrayLength: 3, breakLength: Infinity });
  return { field, description: `got ${got}; expected ${expected}` };
}
