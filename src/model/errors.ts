/** Why reading or controlling the log failed. */
export type DlogErrorCode =
  | "invalid-argument"
  | "daemon-not-running"
  | "daemon-not-answering"
  | "permission-denied"
  | "logging-disabled"
  | "no-such-buffer"
  | "bad-data"
  | "failed";

/** A failure whose one-line message names the cause and, where there is one, the remedy. */
export class DlogError extends Error {
  override name = "DlogError";
  /** The kind of failure, for programs to act on. */
  readonly code: DlogErrorCode;

  constructor(code: DlogErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/** A mistake in a command line or in a caller's options. Tools exit 2 on it. */
export function usageError(message: string): DlogError {
  return new DlogError("invalid-argument", message);
}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Text that is safe on one line of a terminal: control characters become `\xHH`. */
export function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
}
