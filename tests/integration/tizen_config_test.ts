// The config of a current Tizen device.
import { devicePath } from "../../src/backends/logger/device.ts";
import { loadConfig } from "../../src/config/config.ts";
import { parseFileCommands } from "../../src/tools/dlog_logger/file_commands.ts";
import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";

Deno.test("a device's keys and its drop-in for files pass without a word, beside our own drop-in", async () => {
  await using log = new TestLog({
    enable_dotnet_api: 1,
    enable_native_api: 1,
    kmsg: ":",
    syslog: ":",
    kmsg_conn_sock: "/run/dlog/kmsg.conn",
    syslog_conn_sock: "/run/dlog/syslog.conn",
    kmsg_conn_sock_rights: "0222",
    syslog_conn_sock_rights: "0222",
    logger_dev_throttling_radio: 1000,
    deduplicate_method: "",
    stash_failed_log_method: "",
  });
  const dropIns = `${log.configPath}.d`;
  Deno.mkdirSync(dropIns);
  Deno.writeTextFileSync(
    `${dropIns}/10-persistent-logs.conf`,
    "dlog_logger_conf_kmsg=  dlogutil -b kmsg   -r 256 -n 1 -f /var/log/dlog/kernel -v kerneltime\n",
  );
  Deno.copyFileSync(`${ROOT}/packaging/config/20-persistent-logs.conf`, `${dropIns}/20-persistent-logs.conf`);
  assert.equal((await log.ok("dlog_logger", ["--check-config"])).stderr, "");
  const { commands } = parseFileCommands(loadConfig(log.configPath));
  const kernelFiles = commands.filter(({ output }) => output.path === "/var/log/dlog/kernel");
  assert.deepEqual(kernelFiles.map(({ key }) => key), ["dlog_logger_conf_kernel"]);
});

Deno.test("apps is the device log_apps where that exists, unless the config names another", async () => {
  await using log = new TestLog({ apps: undefined });
  const apps = () => devicePath(loadConfig(log.configPath), "apps");
  Deno.mkdirSync(`${log.dir}/dev`);
  assert.notEqual(apps(), `${log.dir}/dev/log_apps`);
  for (const name of ["log_apps", "other"]) Deno.writeTextFileSync(`${log.dir}/dev/${name}`, "");
  assert.equal(apps(), `${log.dir}/dev/log_apps`);
  log.configure({ apps: `${log.dir}/dev/other` });
  assert.equal(apps(), `${log.dir}/dev/other`);
});
