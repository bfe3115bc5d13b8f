/** Checks names and options. Types do not guard JavaScript, where a typo would go unnoticed. */

/** Says what is wrong with a value, if anything. It never quotes text, which may be a secret. */
export type Check = (value: unknown) => string | undefined;
export type Checks<Options> = Record<keyof Options, Check>;

export function expecting(expected: string, fits: (value: unknown) => boolean): Check {
  return (value) => (fits(value) ? undefined : `got ${kindOf(value)}; expected ${expected}`);
}

export const text = expecting("a string", (value) => typeof value === "string");
export const number = expecting("a number", (value) => typeof value === "number");
export const flag = expecting("true or false", (value) => typeof value === "boolean");
export const callback = expecting("a function", (value) => typeof value === "function");
export const signal = expecting("an AbortSignal", (value) => value instanceof AbortSignal);
export const record = expecting("an object of options", (value) => kindOf(value) === "an Object");

// For names that other clients have, and that no likeness of spelling would find.
const ADVICE: [pattern: RegExp, option: string, advice: string][] = [
  [/timeout|deadline/, "timeoutMs", "timeoutMs, in milliseconds"],
  [/timeout|deadline/, "signal", "signal: AbortSignal.timeout(milliseconds)"],
  [/^ca(file)?$/, "tls", "tls: { ca }"],
  [/^(client)?(cert|key)(file)?$/, "tls", "tls: { cert, key }"],
  [/^apikey$/, "token", "token"],
  [/retries/, "maxAttempts", "maxAttempts"],
];

/** Throw one TypeError for all the options that are unknown, or of the wrong type. */
export function checkOptions(options: unknown, checks: Record<string, Check>): void {
  refuse([...faultsOf(options, checks)]);
}

export function refuse(faults: string[]): void {
  if (faults.length) {
    throw new TypeError(faults.join("\n"));
  }
}

export function* faultsOf(
  options: unknown,
  checks: Record<string, Check>,
  prefix = "",
): Generator<string> {
  if (record(options)) {
    yield `options: ${record(options)}`;
    return;
  }
  for (const [key, value] of Object.entries(options as object)) {
    const fault = Object.hasOwn(checks, key)
      ? value !== undefined && checks[key]!(value)
      : `got an unknown option; ${suggestion(key, Object.keys(checks))}`;
    if (fault) {
      yield `${prefix}${key}: ${fault}`;
    }
  }
}

/** "studies/{id}", from that or the id alone. */
export function fullName(name: string): string {
  if (text(name)) {
    throw new TypeError(`name: ${text(name)}, such as study.name`);
  }
  return name.includes("/") ? name : `studies/${name}`;
}

function suggestion(key: string, known: string[]): string {
  const bare = key.toLowerCase().replace(/[_-]/g, "");
  const meant =
    ADVICE.find(([pattern, option]) => pattern.test(bare) && known.includes(option))?.[2] ??
    known.find((each) => each.toLowerCase() === bare.replace(/^client|file$/g, ""));
  return meant ? `did you mean ${meant}?` : `expected one of ${known.join(", ")}`;
}

function kindOf(value: unknown): string {
  if (value === null || value === undefined) {
    return String(value);
  }
  const kind =
    typeof value === "object" ? Object.prototype.toString.call(value).slice(8, -1) : typeof value;
  return `${/^[AEIO]/.test(kind) ? "an" : "a"} ${kind}`;
}
