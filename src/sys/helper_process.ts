import { bindLibc } from "./libc.ts";

const libc = bindLibc({
  prctl: { parameters: ["i32", "usize"], result: "i32" },
  nice: { parameters: ["i32"], result: "i32" },
});

const PR_SET_PDEATHSIG = 1;
const SIGKILL = 9n;
const NICENESS = 10;

/** Has this process yield the CPU to others, and die with its parent even if it is in an endless loop. */
export function becomeHelper(): void {
  libc().prctl(PR_SET_PDEATHSIG, SIGKILL);
  libc().nice(NICENESS);
}
