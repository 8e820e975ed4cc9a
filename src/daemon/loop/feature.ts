import type { Core } from "../core.ts";
import type { FileSpec } from "../files/file_spec.ts";

/** The daemon's command-line options. */
export interface DaemonOptions {
  files: readonly FileSpec[];
  /** The most file output that is held back. */
  holdBytes: number | undefined;
  /** The longest that file output is held back. */
  holdMs: number | undefined;
}

/** A running optional part of the daemon. */
export interface Feature {
  /** Called after the loop has ended and the writers' pipes have been emptied, in the order of starting. */
  stop(): void | Promise<void>;
}

/** Starts a feature if the config asks for it. One that cannot work warns once and returns nothing. */
export type StartFeature = (
  core: Core,
  options: DaemonOptions,
) => Feature | undefined | Promise<Feature | undefined>;
