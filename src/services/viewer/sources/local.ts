// The sources on this machine.
import type { Config } from "../../../config/config.ts";
import { listBoots } from "../../../libdlogutil/boots.ts";
import { DlogError } from "../../../model/errors.ts";
import { readable } from "../../../print/events/readable.ts";
import type { SourceInfo } from "../messages.ts";
import { type Feed, keepFollowing, readOnce } from "./feeds.ts";
import { pump } from "./pump.ts";
import { readQuery } from "./readings.ts";

export interface Source extends SourceInfo {
  /** Absent for a dropped file, which can be read only once. */
  feed?: Feed;
  /** What it has read cannot be read again, so it is never closed. */
  readsPipe?: boolean;
}

export interface NamedFile {
  path: string;
  isPipe: boolean;
}

export function fileSources(config: Config, files: readonly NamedFile[]): Source[] {
  const sources = files.map(({ path, isPipe }, index): Source => ({
    key: `file-${index + 1}`,
    kind: "file",
    name: path === "-" ? "stdin" : path.replace(/.*\//, ""),
    note: path.replace(/[^/]*$/, ""),
    feed: readOnce(() => readQuery(config, { file: path })),
    readsPipe: isPipe,
  }));
  if (files.length === 1) return sources;
  const feed = readOnce(() => readQuery(config, { file: files.map(({ path }) => path) }));
  const readsPipe = files.some(({ isPipe }) => isPipe);
  return [
    { key: "file-all", kind: "file", name: `${files.length} files`, note: "merged by time", feed, readsPipe },
    // A second reader of a pipe would take entries from the first.
    ...sources.filter((source) => !source.readsPipe),
  ];
}

export function liveSource(config: Config): Source {
  const feed: Feed = (store, stop) =>
    keepFollowing(async (signal, connected, append) => {
      // Once it is open, a query finds its own place again in a restarted daemon.
      const reading = readQuery(config, { buffers: "all" }, (isCutOff) => {
        store.state = isCutOff
          ? { phase: "waiting", reason: "the daemon is not running" }
          : { phase: "live" };
      });
      connected();
      await pump(reading, signal, (entry) => append(readable(entry)));
    })(store, stop);
  return { key: "live", kind: "live", name: "This machine", note: "live log", feed };
}

/** Such as "03-04 10:00", as the rows have it. */
function minuteOf(date: Date): string {
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(5, 16).replace(
    "T",
    " ",
  );
}

/** The newest first. A user who may not read the log gets none, and the live log says why. */
export function bootSources(config: Config): Source[] {
  try {
    return listBoots().filter(({ offset }) => offset < 0).reverse().map(({ id, offset, last, end }) => ({
      key: `boot-${id}`,
      kind: "boot",
      name: `Boot ${offset}`,
      note: `${end === "clean" ? "ended" : "cut off"} ${last === undefined ? "" : minuteOf(last)}`,
      feed: readOnce(() => readQuery(config, { boot: id, buffers: "all", mode: "dump" })),
    }));
  } catch (error) {
    if (error instanceof DlogError) return [];
    throw error;
  }
}
