import { assert } from "../support/assert.ts";
import { command, startLogd } from "../support/logd_client.ts";
import { exists } from "../support/paths.ts";

Deno.test("entries that come during large resizes are all kept, in order", async () => {
  await using log = await startLogd({ main_size: "32M" });
  const writer = log.program(`let sent = 0, stop = false;
    Deno.stdin.read(new Uint8Array(1)).then(() => stop = true);
    for (; !stop; await new Promise((resolve) => setTimeout(resolve, 2))) {
      for (let i = 0; i < 20; i++) dlog.printTo("main", 4, "t", "%d", sent++);
      if (sent === 20) console.log("started");
    }
    console.log(sent);`);
  await writer.untilOutput("started");
  await log.ok("logcat", ["-b", "main", "-G", "128M"]);
  assert.equal(await command(log, "setLogSize 0 50000000"), "success");
  assert.equal(await command(log, "getLogSize 0"), "50000000");
  await writer.closeStdin();
  const sent = Number((await writer.finished()).lines.at(-1));
  assert.deepEqual(await log.messages(), Array.from({ length: sent }, (_, index) => `${index}`));
  assert.ok(!exists(`${log.runtimeDir}/main.ring.new`));
});
