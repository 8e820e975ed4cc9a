// For tests of the files that the daemon keeps.
import { exists } from "./paths.ts";
import { parseJsonLines, type Settings, TestLog } from "./test_log.ts";
import { until } from "./until.ts";

/** The complete lines of a file, or none if it is missing. */
export function linesOf(path: string) {
  try {
    return Deno.readTextFileSync(path).split("\n").slice(0, -1);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw error;
  }
}

/** A file and its rotated ones, oldest first. */
export function generations(path: string) {
  const paths = [path];
  while (exists(`${path}.${paths.length}`)) paths.unshift(`${path}.${paths.length}`);
  return paths;
}

export function entriesOf(path: string) {
  return parseJsonLines(generations(path).flatMap(linesOf));
}

export function untilLine(path: string, text: string) {
  return until(`'${text}' in ${path}`, () => linesOf(path).some((line) => line.includes(text)));
}

/** `count` different messages that compress about as well as real ones. */
export function numbered(count: number, prefix = "entry") {
  return Array.from(
    { length: count },
    (_, index) => `${prefix} ${index} ${Math.imul(index, 0x9e3779b1) >>> 0}`,
  );
}

/** A log, not yet started, that keeps `file` with the given dlogutil options. */
export class FileLog extends TestLog {
  readonly file = `${this.dir}/disk/log`;

  constructor(options: string, settings: Settings = {}) {
    super(settings);
    this.configure({ dlog_logger_conf_test: `dlogutil -f ${this.file} ${options}` });
  }

  /** Sends each message as an entry, and returns once the daemon has stored them all. */
  async send(messages: string[], ...args: string[]) {
    await this.ok("dlogsend", args, { input: messages.join("\n") + "\n" });
    await this.ok("dlogutil", ["-g"]);
  }
}
