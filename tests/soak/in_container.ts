import { DlogError } from "../../src/model/errors.ts";
import { print } from "../../src/tools/shared/tool.ts";
import { cCommand } from "../support/c_build.ts";
import { exists, ROOT } from "../support/paths.ts";
import { ensureBaseImage, SUITES } from "../system/support/base_image.ts";
import { Container } from "../system/support/container.ts";
import { PACKAGES } from "../system/support/packages.ts";
import { CONTAINER_MARK } from "./daemons.ts";

const PATIENCE_MS = 2 ** 31 - 1;

/** Runs the soak's own command line again, in a container that has the RPMs and sees the project. */
export async function soakInContainer(words: string[]) {
  if (Deno.uid() !== 0) throw new DlogError("permission-denied", "a container needs root");
  if (!exists(PACKAGES)) throw new DlogError("failed", "there are no RPMs; run 'deno task package' first");
  await ensureBaseImage(Deno.env.get("DLOG_SYSTEM_SUITE") ?? SUITES[0]);
  // The container has no compiler.
  await cCommand("soak_writer");
  await using box = await Container.boot({ nspawnArgs: [`--bind-ro=${ROOT}`] });
  box.write(CONTAINER_MARK, "");
  const command = `${ROOT}/dist/lib/dlog/deno run -A --no-config ${ROOT}/tests/soak/main.ts ${
    words.join(" ")
  }`;
  const process = box.spawn(`HOME=/root exec ${command}`, { input: "", holdStdout: true });
  for await (const bytes of process.child.stdout) print(bytes);
  await process.finished(PATIENCE_MS);
  print(process.stderr);
  return process.code!;
}
