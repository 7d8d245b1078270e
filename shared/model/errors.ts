/** Where in the user's files a fault lies. */
export interface Place {
  readonly file: string;
  readonly line?: number;
}

/** Bad input or usage. The message is complete, and starts with `file:line:` where those are known. */
export class InputError extends Error {
  override readonly name = "InputError";
  readonly file?: string;
  readonly line?: number;

  constructor(reason: string, place?: Place, options?: ErrorOptions) {
    super(place ? `${describePlace(place)}: ${reason}` : reason, options);
    this.file = place?.file;
    this.line = place?.line;
  }
}

export function describePlace({ file, line }: Place): string {
  return line === undefined ? file : `${file}:${line}`;
}

/** Numerical trouble that a retry from a clean solver did not cure. Repeating the work will not help. */
export class NumericalError extends Error {
  override readonly name = "NumericalError";

  /** `subproblem` is the program at fault, as MPS text. */
  constructor(
    message: string,
    readonly subproblem?: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
