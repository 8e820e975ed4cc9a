import { monotonicMs } from "../../src/sys/clock.ts";
import { assert } from "../support/assert.ts";
import { FileLog, linesOf } from "../support/kept_files.ts";
import { kmsgDouble } from "../support/kmsg_double.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { which } from "../support/paths.ts";

testIf(
  [needsProgram("logger")],
  "the kernel, syslog, a script and the library are one log in time order, which the files hold after a restart",
  async () => {
    await using log = new FileLog("-b all -v threadtime", { syslog_force: 1 });
    log.configure({ dlog_logger_conf_kernel: `dlogutil -b kmsg -v rwtime -f ${log.dir}/kernel` });
    using device = await kmsgDouble(log);
    await log.startDaemon();
    let sequence = 0;
    const sources: Record<string, (text: string) => unknown> = {
      kernel: (text) => device.emit(`6,${sequence++},${Math.floor(monotonicMs() * 1000)},-;${text}`),
      logger: (text) => log.ok(which("logger")!, ["-u", `${log.dir}/dev-log`, text]),
      script: (text) => log.ok("dlog_redirect_stdout", ["--", "/bin/sh", "-c", `echo ${text}`]),
      library: (text) => log.program(`dlog.print(dlog.Priority.INFO, "app", "${text}");`).finished(),
    };
    const sent: string[] = [];
    for (const name of ["kernel", "logger", "script", "library", "script", "logger", "kernel"]) {
      sent.push(`${name} ${sent.length}`);
      await sources[name](sent.at(-1)!);
      await log.ok("dlogutil", ["-g"]);
    }
    assert.deepEqual((await log.ok("dlogutil", ["-d", "-b", "all", "-v", "raw"])).lines, sent);
    await log.restartDaemon();
    const { lines } = await log.ok("dlogutil", ["-d", "-b", "all", "-v", "threadtime"]);
    await log.daemon.stop();
    assert.deepEqual(linesOf(log.file), lines);
    const readBack = async (path: string) =>
      (await log.ok("dlogutil", ["--dumpfile", path, "-v", "raw"])).lines;
    assert.deepEqual(await readBack(log.file), sent);
    assert.deepEqual(await readBack(`${log.dir}/kernel`), ["kernel 0", "kernel 6"]);
  },
);
