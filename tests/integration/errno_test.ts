// The runtime can overwrite errno between a call and the look at it.
import { Errno } from "../../src/sys/errno.ts";
import { assert } from "../support/assert.ts";
import { dump } from "../support/logd_client.ts";
import { ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";

function overwritten(errno: number, program: string) {
  const preload = `--preload=${ROOT}/tests/support/overwrite_errno.ts`;
  const command = [Deno.execPath(), "run", "-A", "--quiet", "--no-config", preload, program];
  return { command, env: { DLOG_TEST_ERRNO: String(errno) } };
}

Deno.test("each kind of call reports its own error", async () => {
  await using log = new TestLog();
  const modules = ["fd", "file_system", "memory_map", "socket"];
  Deno.writeTextFileSync(
    `${log.dir}/calls.js`,
    `${modules.map((name) => `import * as ${name} from "${ROOT}/src/sys/${name}.ts";`).join("\n")}
    console.log(JSON.stringify([
      fd.read(999, new Uint8Array(1)), fd.write(999, new Uint8Array(1)), fd.open("/dev/null/x", 0),
      file_system.listDirectory("/dev/null"), file_system.fileStatus("/dev/null/x"),
      memory_map.mapFile(999, 4096), socket.connect("${log.configPath}"),
    ]));`,
  );
  const { EBADF, ENOTDIR, ECONNREFUSED } = Errno;
  for (const errno of [Errno.ENOENT, Errno.EAGAIN]) {
    const { command: [deno, ...args], env } = overwritten(errno, `${log.dir}/calls.js`);
    assert.deepEqual(
      JSON.parse((await log.ok(deno, args, { env })).stdout),
      [EBADF, EBADF, ENOTDIR, ENOTDIR, ENOTDIR, EBADF, ECONNREFUSED].map((errno) => -errno),
    );
  }
});

Deno.test("a daemon whose errno is overwritten starts, and a logdr dump that fills its socket is whole", async () => {
  for (const errno of [Errno.ENOENT, Errno.EAGAIN]) {
    await using log = new TestLog({ handle_logd: 1 });
    await log.startDaemon(overwritten(errno, `${ROOT}/src/bin/dlog_logger.ts`));
    const sent = Array.from({ length: 10_000 }, (_, index) => `entry ${index}`);
    await log.ok("dlogsend", [], { input: sent.join("\n") });
    assert.deepEqual((await dump(log)).messages, sent);
    assert.equal(log.daemon.stderr, "");
  }
});
