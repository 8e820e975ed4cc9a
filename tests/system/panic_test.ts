// A real kernel, which panics. QEMU keeps its RAM over the reset, but not what it had yet to write to its disk.
import { assert } from "../support/assert.ts";
import { parseJsonLines } from "../support/test_log.ts";
import { CORE_RPMS } from "./support/container.ts";
import { runMachine } from "./support/machine.ts";

/** A second daemon, which keeps no boots and has its rings on reserved RAM. */
const RAM_CONFIG = "runtime_dir=/mnt/dlog\nboots_path=/mnt/unused\nhandle_kmsg=0\n";
/** An emulated CPU on a busy host can keep the daemon waiting for long. */
const PATIENT = "write_timeout_ms=60000\n";

const SCENARIO = `
  on_ram() { DLOG_CONFIG_PATH=/etc/ram.conf "$@"; }
  # A tool takes seconds to start here, so the shell does the waiting where it can.
  await() { for try in $(seq 100); do "$@" && return; sleep 1; done; false; }
  saves() { file=$1 text=$2; shift 2; "$@" >$file && grep -q "$text" $file; }
  sizes() { stat -c %s /var/log/dlog/boots/*.dlog; }
  has_grown() { [ "$(sizes)" != "$1" ]; }

  [ -e first ] || mke2fs -q -t ext4 -b 4096 /dev/pmem0
  # The file system must not get round to its journal by itself.
  mount -o dax,commit=3600 /dev/pmem0 /mnt
  on_ram dlog_logger &
  if [ ! -e first ]; then
    await test -S /run/dlog/kmsg.ctl
    echo '<3>probe: for the unit' >/dev/kmsg
    dlogutil -b kmsg -v json --regex probe: --max-count 1 >first
    ps -o user= -p "$(systemctl show --value -p MainPID dlog_logger)" >user
    sync first user .
    await test -S /mnt/dlog/main.wr.queue
    seq 20000 | on_ram dlogsend -t ram
    on_ram dlogutil -t 1

    seq 500 | dlogsend -t program
    dlogsend -t program -p E failing
    await saves disk failing dlogutil --dumpfile /var/log/dlog/boots
    # A write is seen before it is synced, but the next one begins only after that.
    before=$(sizes)
    echo '<2>barrier' >/dev/kmsg
    await has_grown "$before"
    echo c >/proc/sysrq-trigger
  fi
  await test -e /var/log/dlog/boots/pstore.seen
  dlogutil -L -b all -v json '*:V' >last
  await saves ram '"20000"' on_ram dlogutil -L -v json
  on_ram dlogutil -d >ram-live
  dlogutil --list-boots -v json >list
`;

Deno.test("after a panic, -L has the program's last entries and the panic, and a ring on reserved RAM is whole", async () => {
  const { results, console } = await runMachine({
    rpms: [...CORE_RPMS, "dlog-config-persistent-logs"],
    files: {
      "/scenario": SCENARIO,
      "/etc/ram.conf": RAM_CONFIG + PATIENT,
      "/etc/dlog.conf.d/90-test.conf": PATIENT,
    },
  });
  assert.ok(results.list, console);
  const entries = (name: string) => parseJsonLines(results[name].split("\n").slice(0, -1));
  const numbers = (count: number) => Array.from({ length: count }, (_, index) => `${index + 1}`);
  const tagged = (name: string, wanted: string) =>
    entries(name).filter(({ tag }) => tag === wanted).map(({ message }) => message);

  assert.equal(results.user.trim(), "log");
  assert.deepEqual(entries("first").map(({ priority, message }) => [priority, message]), [[
    "E",
    "probe: for the unit",
  ]]);

  assert.deepEqual(tagged("last", "program"), [...numbers(500), "failing"]);
  const landmarks = /^(Linux version|probe:|failing|barrier|sysrq: Trigger|Kernel panic|Call Trace)/;
  assert.deepEqual(
    entries("last").flatMap(({ message }) => landmarks.exec(message)?.[0] ?? []),
    ["Linux version", "probe:", "failing", "barrier", "sysrq: Trigger", "Kernel panic", "Call Trace"],
  );
  const panic = entries("last").find(({ message }) => message.startsWith("Kernel panic"))!;
  assert.deepEqual([panic.buffer, panic.priority], ["kmsg", "F"]);
  assert.deepEqual(results.list.trim().split("\n").map((line) => JSON.parse(line).end), [
    "unclean",
    "running",
  ]);

  assert.deepEqual(tagged("ram", "ram"), numbers(20_000));
  assert.equal(results["ram-live"], "");
});
