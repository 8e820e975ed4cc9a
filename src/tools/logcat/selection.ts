import type { BackendReader } from "../../backends/backend.ts";
import { BootReader } from "../../backends/boots/reader.ts";
import type { Config } from "../../config/config.ts";
import { bufferId, type BufferName, BUFFERS, isCoreBuffer } from "../../model/buffer.ts";
import { DlogError, messageOf, usageError } from "../../model/errors.ts";
import { ABSENT } from "../../model/raw_entry.ts";
import { bufferOfAndroidName } from "../../protocol/android/buffers.ts";
import { TagFilter } from "../../query/filterspec.ts";
import { isLive, type Query, type ToolQuery } from "../../query/query.ts";
import { EntryFilter, type EntryTest } from "../../query/select.ts";
import { environmentVariable } from "../../sys/process.ts";
import { parseInteger } from "../shared/getopt.ts";
import { parseRegex } from "../shared/read_options.ts";
import { splitSavedFiles, warnOfUnparsed } from "../shared/saved_files.ts";
import { parsePids, parseUids } from "../shared/selection_options.ts";
import { parseTimeRange } from "../shared/time_range.ts";
import { BUFFER_CHOICES, listed, type LogcatArguments } from "./options.ts";
import { startingAt } from "./start_time.ts";

const DEFAULT_GROUP: readonly BufferName[] = ["main", "system", "crash"];

/** What is read beside that group when there is no `-b`. */
const unasked: BufferName[] = ["kmsg"];

/** For dlog_adbd: hosts send no `-b`, and would see nothing of the programs that use libdlog. */
export function readAppsUnasked(): void {
  unasked.push("apps");
}

/** Each buffer that `-b` asks for, and whether it was asked for by its own name. */
export function parseBuffers(args: LogcatArguments): Map<BufferName, boolean> {
  const words = listed(args.all("buffer")).map((word) => word.toLowerCase());
  const buffers = new Map<BufferName, boolean>(
    words.length === 0 ? unasked.map((name) => [name, false]) : [],
  );
  for (const word of words.length === 0 ? ["default"] : words) {
    const group = word === "all" ? BUFFERS : word === "default" ? DEFAULT_GROUP : undefined;
    const named = bufferOfAndroidName(word);
    if (named !== undefined) buffers.set(named, true);
    else if (group !== undefined) { for (const name of group) buffers.set(name, buffers.get(name) ?? false); }
    else throw usageError(`there is no buffer '${word}': choose from ${BUFFER_CHOICES.join(", ")}`);
  }
  return buffers;
}

function isKept(backend: BackendReader, buffer: BufferName): boolean {
  try {
    backend.usage(buffer);
    return true;
  } catch (error) {
    if (error instanceof DlogError && ["no-such-buffer", "daemon-not-running"].includes(error.code)) {
      return false;
    }
    throw error;
  }
}

/** The buffers to use, each storage once. An optional one that nobody keeps is an error only if it was named. */
export function liveBuffers(backend: BackendReader, wanted: ReadonlyMap<BufferName, boolean>): BufferName[] {
  const names = BUFFERS.filter((name) =>
    wanted.has(name) && (wanted.get(name) || isCoreBuffer(name) || isKept(backend, name))
  );
  return [...new Set(names.map((name) => backend.alias(name)))];
}

/** As {@link liveBuffers}, for the boot before this one. */
export function lastBootBuffers(config: Config, wanted: ReadonlyMap<BufferName, boolean>): BufferName[] {
  const kept = BootReader.open(config, -1)?.buffers ?? [];
  return BUFFERS.filter((name) =>
    wanted.has(name) && (wanted.get(name) || isCoreBuffer(name) || kept.includes(name))
  );
}

function environmentSpecs(): string {
  const specs = environmentVariable("ANDROID_LOG_TAGS") ?? "";
  try {
    new TagFilter({ specs: [specs] });
  } catch (error) {
    throw usageError(`ANDROID_LOG_TAGS: ${messageOf(error)}`);
  }
  return specs;
}

/** Bare digits are a count. Anything else is a time. */
function parseStart(args: LogcatArguments, log: Pick<Query, "file" | "boot">): Pick<Query, "tail" | "since"> {
  const [flag, text] = args.has("tail") ? ["-t", args.text("tail")] : ["-T", args.text("tail-follow")];
  if (text === undefined) return {};
  if (!/^\d+$/.test(text)) return parseTimeRange(log, [flag, text]);
  return { tail: parseInteger(flag, text, 0, Number.MAX_SAFE_INTEGER) };
}

/** All of the query but its buffers. */
export function parseQuery(args: LogcatArguments): ToolQuery {
  const { files, specs: operands } = splitSavedFiles("logcat", args);
  const specs = operands.length > 0 ? operands.join(" ") : environmentSpecs();
  const log = { file: files, boot: args.has("last") ? -1 : undefined };
  return {
    ...log,
    onUnparsed: warnOfUnparsed("logcat"),
    mode: args.has("dump") || args.has("tail") || args.has("wrap") ? "dump" : "continuous",
    filter: `*:${args.has("silent") ? "S" : "V"} ${specs}`,
    pids: parsePids(args.all("pid")),
    uids: parseUids(args.all("uid")),
    regex: parseRegex(args.text("regex")),
    maxCount: args.integer("max-count", 0),
    ...parseStart(args, log),
  };
}

/** The query's conditions, with `-b` for a saved log that says where its entries were. */
export function entryTest(args: LogcatArguments, query: ToolQuery): EntryTest {
  const filter = query.since === undefined || !isLive(query)
    ? new EntryFilter(query)
    : startingAt(query.since, new EntryFilter({ ...query, since: undefined }));
  const buffers = args.has("buffer") && query.file !== undefined
    ? new Set([ABSENT, ...[...parseBuffers(args).keys()].map(bufferId)])
    : undefined;
  if (buffers === undefined) return filter;
  return { shows: (entry) => buffers.has(entry.buffer) && filter.shows(entry) };
}
