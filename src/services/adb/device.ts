// What clients ask about a device before they read its log.
import { printable } from "../../model/errors.ts";
import { listDirectory } from "../../sys/file_system.ts";
import { procText, programName } from "../../sys/program_name.ts";

import { SystemError } from "../../sys/system_error.ts";

export function deviceProperties(): Record<string, string> {
  const name = Deno.hostname().replace(/[^\w.-]/g, "_");
  return {
    "ro.build.version.release": "11",
    // From 35 on, Android Studio asks for `logcat --proto`.
    "ro.build.version.sdk": "30",
    "ro.product.cpu.abi": Deno.build.arch === "aarch64" ? "arm64-v8a" : "x86_64",
    "ro.product.device": name,
    "ro.product.manufacturer": "DLog",
    "ro.product.model": name,
    "ro.product.name": "dlog",
  };
}

export function getprop([key, fallback = ""]: string[]): string {
  const properties = Object.entries(deviceProperties());
  if (key === undefined) return properties.map(([name, value]) => `[${name}]: [${value}]\n`).join("");
  return `${properties.find(([name]) => name === key)?.[1] ?? fallback}\n`;
}

function psLine([user = "", pid = "", parent = "", size = "", resident = "", ...rest]: string[]): string {
  const numbers = [pid, parent, size, resident].map((text) => text.padStart(8));
  return `${user.padEnd(10)} ${numbers.join(" ")} ${rest.join(" ")}\n`;
}

function processLine(pid: string): string {
  const status = procText(Number(pid), "status");
  const field = (name: string): string => new RegExp(`^${name}:\\s*(\\w+)`, "m").exec(status)?.[1] ?? "0";
  const name = printable(programName(Number(pid))).replace(/\s/g, "_");
  const numbers = ["PPid", "VmSize", "VmRSS"].map(field);
  return name && psLine([field("Uid"), pid, ...numbers, "0    ", "0   ", field("State"), name]);
}

/** Android's nine columns, in which pidcat looks for a program. Options make no difference. */
export function ps(): string {
  const names = listDirectory("/proc");
  if (typeof names === "number") throw new SystemError("list /proc", names);
  const pids = names.filter((name) => /^\d+$/.test(name));
  return psLine("USER PID PPID VSZ RSS WCHAN ADDR S NAME".split(" ")) + pids.map(processLine).join("");
}
