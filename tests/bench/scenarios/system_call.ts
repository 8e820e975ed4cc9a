import { compileC } from "../../support/compile_c.ts";
import { run } from "../../support/process.ts";
import type { Bench } from "../bench.ts";

/** The C daemon and its library make system calls for each entry, so every ratio to them depends on this. */
export async function systemCall(bench: Bench) {
  const program = await compileC("tests/bench/system_call.c", bench.dir);
  bench.report.add(
    { title: "One system call on this machine", unit: "ns" },
    await bench.inTurn({ getppid: async () => ({ value: Number((await run(program, [])).stdout) }) }),
  );
}
