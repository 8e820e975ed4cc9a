import { LoggerDevices, needsLoggerDevices } from "./logger_device.ts";
import type { Need } from "./needs.ts";
import type { Process } from "./process.ts";
import { parseJsonLines, type Settings, TestLog } from "./test_log.ts";
import { until } from "./until.ts";

/** A backend that stores entries, with all that sets it apart from the others. */
export interface Backend {
  name: "pipe" | "logger" | "zero-copy";
  needs: Need[];
  needsDaemon: boolean;
  timestamps: string[];
  /** The most bytes of tag and message in one entry; a longer message goes as several. */
  maxEntryTextBytes: number;
  /** Whether a reader that is overtaken learns by how many entries. */
  countsGaps: boolean;
  /** What one buffer can hold in a small log. */
  smallCapacityBytes: number;
}

export const BACKENDS: Backend[] = [
  {
    name: "pipe",
    needs: [],
    needsDaemon: true,
    timestamps: ["sent_mono", "sent_real", "recv_mono", "recv_real"],
    maxEntryTextBytes: Infinity,
    countsGaps: true,
    smallCapacityBytes: 64 * 1024,
  },
  {
    name: "logger",
    needs: needsLoggerDevices,
    needsDaemon: false,
    timestamps: ["sent_real"],
    maxEntryTextBytes: 4073,
    countsGaps: false,
    smallCapacityBytes: 64 * 1024,
  },
  {
    name: "zero-copy",
    needs: [],
    needsDaemon: false,
    timestamps: ["sent_mono"],
    maxEntryTextBytes: Infinity,
    countsGaps: false,
    smallCapacityBytes: 1024 * 1024,
  },
];

/** A log on a backend, with its devices or its daemon if it needs them. */
export class BackendLog extends TestLog {
  devices: LoggerDevices | undefined;

  static async open(backend: Backend, { isSmall = false, settings = {} as Settings } = {}) {
    const bytes = isSmall ? backend.smallCapacityBytes : 4 * 1024 * 1024;
    const devices = backend.name === "logger" ? await LoggerDevices.mount({ ringBytes: bytes }) : undefined;
    const size = backend.name === "zero-copy" ? { zero_copy_size: bytes } : { main_size: bytes };
    const log = new BackendLog({ ...devices?.settings, backend: backend.name, ...size, ...settings });
    log.devices = devices;
    if (backend.needsDaemon) await log.startDaemon();
    return log;
  }

  override async [Symbol.asyncDispose]() {
    await super[Symbol.asyncDispose]();
    await this.devices?.[Symbol.asyncDispose]();
  }
}

/** Starts a dlogutil that prints JSON, and waits until it has shown an entry tagged `probe`. */
export async function follow(log: TestLog, ...args: string[]) {
  const follower = log.spawn("dlogutil", ["-v", "json", "*:V", ...args]);
  await until(() => `the follower: ${follower.stderr}`, async () => {
    await log.ok("dlogsend", ["-t", "probe", "probe"]);
    return follower.lines.length > 0;
  });
  return follower;
}

/** What a follower has shown besides the probes. */
export function followed(follower: Process) {
  return parseJsonLines(follower.lines).filter(({ tag }) => tag !== "probe");
}

/** Lines that start with their number, and hardly compress. */
export function numberedLines(first: number, count: number, fillBytes = 0) {
  const fill = () => crypto.getRandomValues(new Uint8Array(fillBytes / 2)).toHex();
  return Array.from({ length: count }, (_, index) => `${first + index} ${fill()}`.trim());
}

export function sendLines(log: TestLog, lines: string[], ...args: string[]) {
  return log.ok("dlogsend", args, { input: lines.join("\n") + "\n" });
}
