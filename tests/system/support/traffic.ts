// Programs that log in a container, as a Deno program on a device would.
import { assert } from "../../support/assert.ts";
import type { JsonEntry } from "../../support/test_log.ts";
import type { Container } from "./container.ts";

let programs = 0;

/** Starts a Deno program in which `dlog` is the library from the RPM deno-libdlog. */
export function startProgram(box: Container, source: string, user = "nobody") {
  const path = `/usr/local/program${programs++}.js`;
  box.write(path, `import * as dlog from "/usr/share/dlog/dlog.js";\n${source}`);
  return box.spawn(`NO_COLOR=1 /usr/lib/dlog/deno run --quiet --allow-ffi ${path}`, { user });
}

/** Logs 0, 1, 2 and so on until its stdin closes, then prints how many. Every 50th is too long for one write. */
export function startNumberedWriter(box: Container, tag: string) {
  return startProgram(
    box,
    `let isRunning = true, count = 0;
    Deno.stdin.read(new Uint8Array(1)).then(() => isRunning = false);
    while (isRunning) {
      for (let burst = 0; burst < 5; burst++, count++) {
        const message = count % 50 === 0 ? String(count).padEnd(20_000) : String(count);
        if (dlog.printTo("main", dlog.Priority.INFO, "${tag}", message) < 0) Deno.exit(1);
      }
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    console.log(count);`,
  );
}

export function assertNumbered(entries: JsonEntry[], tag: string, count: number) {
  const numbers = entries.filter((entry) => entry.tag === tag).map(({ message }) => Number(message));
  assert.ok(count > 0);
  assert.deepEqual(numbers, Array.from({ length: count }, (_, index) => index));
}
