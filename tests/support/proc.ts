// What the kernel knows of a process.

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

/** CPU time of all living threads, user and system. */
export function cpuNs(pid: number) {
  return sum(threadFiles(pid, "schedstat").map((text) => Number(text.split(" ")[0])));
}

/** How often its threads have been given a CPU. */
export function wakeups(pid: number) {
  return sum(threadFiles(pid, "schedstat").map((text) => Number(text.split(" ")[2])));
}

/** A line of /proc/PID/status such as `RssAnon`, in bytes. */
export function memoryBytes(pid: number, field: string) {
  return 1024 *
    Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1]);
}

export function descriptorCount(pid: number) {
  return [...Deno.readDirSync(`/proc/${pid}/fd`)].length;
}
