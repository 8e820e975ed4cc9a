// The user's own adb and sdb. Their arguments are fixed here, but for a serial that they have listed themselves.

export interface Bridge {
  readonly program: "adb" | "sdb";
  readonly list: readonly string[];
  /** Prints all that the device has, and then follows. */
  readonly log: readonly string[];
  /** Ways to list its processes, to be tried in turn. */
  readonly processes: readonly (readonly string[])[];
  /** Prints the names of its binary events. */
  readonly eventTags?: readonly string[];
}

export const BRIDGES: readonly Bridge[] = [
  {
    program: "adb",
    list: ["devices", "-l"],
    // Only the binary form has buffers, whole messages and times that need no zone.
    log: ["exec-out", "logcat", "-B", "-b", "all"],
    processes: [["shell", "ps", "-A"], ["shell", "ps"]],
    eventTags: ["exec-out", "cat", "/system/etc/event-log-tags"],
  },
  {
    program: "sdb",
    list: ["devices"],
    log: ["dlog", "-v", "threadtime", "*:V"],
    processes: [["shell", "ps", "-e"]],
  },
];

export interface Device {
  bridge: Bridge;
  serial: string;
  name: string;
  /** `device` if it is ready, else such as `offline` or `unauthorized`. */
  status: string;
}

const TIMEOUT_MS = 10_000;
const DEVICE_LINE =
  /^([^\s*-]\S*)\s+(device|offline|unauthorized|authorizing|connecting|recovery|locked|unknown|no permissions)\b(.*)/;

/** A command's output: empty if it fails or hangs, and undefined if the program is not installed. */
export async function ask(program: string, args: readonly string[]): Promise<string | undefined> {
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const options = { args: [...args], stdin: "null", stderr: "null", signal } as const;
    const { stdout, success } = await new Deno.Command(program, { ...options, args: [...args] }).output();
    return success ? new TextDecoder().decode(stdout) : "";
  } catch {
    return undefined;
  }
}

export function parseDevices(bridge: Bridge, text: string): Device[] {
  return text.split("\n").flatMap((line) => {
    const [, serial, status = "", rest = ""] = DEVICE_LINE.exec(line) ?? [];
    const name = bridge.program === "adb"
      ? /\bmodel:(\S+)/.exec(rest)?.[1]?.replaceAll("_", " ")
      : rest.trim();
    return serial === undefined ? [] : [{ bridge, serial, status, name: name || serial }];
  });
}

/** The names by pid in what any `ps` prints: its header says which column has the pid, and the name comes last. */
export function parseProcesses(text: string): Map<number, string> {
  const [header = [], ...rows] = text.trim().split("\n").map((line) => line.trim().split(/\s+/));
  const column = header.indexOf("PID");
  return new Map(
    rows.filter((row) => /^\d+$/.test(row[column] ?? "")).map((row) => [+row[column]!, row.at(-1)!]),
  );
}
