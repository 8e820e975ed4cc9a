// What the kernel knows of a process.
import { bindLibc } from "../../src/sys/libc.ts";

function threadFiles(pid: number, name: string) {
  return [...Deno.readDirSync(`/proc/${pid}/task`)].flatMap((task) => {
    try {
      return [Deno.readTextFileSync(`/proc/${pid}/task/${task.name}/${name}`)];
    } catch {
      return [];
    }
  });
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

const libc = bindLibc({ clock_gettime: { parameters: ["i32", "buffer"], result: "i32" } });

/** CPU time of all its threads, user and system, from the process's CPU clock. */
export function cpuNs(pid: number) {
  const time = new BigInt64Array(2);
  if (libc().clock_gettime((~pid << 3) | 2, time) !== 0) throw new Error(`process ${pid} has ended`);
  return Number(time[0] * 1_000_000_000n + time[1]);
}

/** How often its threads have been given a CPU. */
export function wakeups(pid: number) {
  return sum(threadFiles(pid, "schedstat").map((text) => Number(text.split(" ")[2])));
}

/** A line of /proc/PID/status such as `RssAnon`, or of another file there, in bytes. */
export function memoryBytes(pid: number, field: string, file = "status") {
  return 1024 *
    Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(Deno.readTextFileSync(`/proc/${pid}/${file}`))![1]);
}

export function descriptorCount(pid: number) {
  return [...Deno.readDirSync(`/proc/${pid}/fd`)].length;
}

/** The bytes of memory that a process's queues hold. */
export function queueBytes(pid: number) {
  const paths = [...Deno.readDirSync(`/proc/${pid}/fd`)].map(({ name }) => `/proc/${pid}/fd/${name}`);
  return paths.filter((path) => Deno.readLinkSync(path).includes("dlog-queue"))
    .map((path) => Deno.statSync(path).blocks! * 512);
}
