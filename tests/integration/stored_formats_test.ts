// What an earlier release stored opens whole. tests/fixtures/freeze.ts says how each fixture came about.
import { gunzipSync } from "node:zlib";
import { monotonicMs } from "../../src/sys/clock.ts";
import * as samples from "../fixtures/samples.ts";
import { withoutNewMembers } from "../support/public_interface.ts";
import { assert } from "../support/assert.ts";
import { IsuBench, needsIsuTools } from "../support/isu.ts";
import { linesOf, untilLine } from "../support/kept_files.ts";
import { kmsgDouble } from "../support/kmsg_double.ts";
import { testIf } from "../support/needs.ts";
import { BIN, ROOT, which } from "../support/paths.ts";
import { RELEASES, savedLogs } from "../support/releases.ts";
import { type JsonEntry, parseJsonLines, TestLog } from "../support/test_log.ts";

/** Copies a folder of fixtures, unpacking those that are compressed. Returns the names. */
function restore(from: string, to: string) {
  Deno.mkdirSync(to, { recursive: true, mode: 0o755 });
  return [...Deno.readDirSync(from)].map(({ name }) => {
    const bytes = Deno.readFileSync(`${from}/${name}`);
    const plainName = name.replace(/\.gz$/, "");
    Deno.writeFileSync(`${to}/${plainName}`, name === plainName ? bytes : gunzipSync(bytes), { mode: 0o644 });
    return plainName;
  });
}

function pick(entries: JsonEntry[], fields: string) {
  return entries.map((entry) => fields.split(" ").map((field) => entry[field as keyof JsonEntry]));
}

/** Makes a named pipe, and holds it open as its writer would. */
async function openFifo(log: TestLog, path: string) {
  await log.ok(which("mkfifo")!, [path]);
  return Deno.openSync(path, { read: true, write: true });
}

async function savedEntries(log: TestLog, path: string) {
  const args = ["--dumpfile", path, "-v", "json", "*:V"];
  return parseJsonLines((await log.ok("dlogutil", args, { env: samples.SAVED_ZONE })).lines);
}

/** What a layout holds besides times. Any other, and threadtime with a modifier, has priority, tag, pid and tid. */
const FIELDS_OF_LAYOUT: Record<string, string> = {
  brief: "priority tag pid",
  process: "priority tag pid",
  time: "priority tag pid",
  tag: "priority tag",
  thread: "priority pid tid",
  uid: "priority tag pid tid uid",
  binary: "buffer priority tag pid tid uid sent_real",
  json: "buffer priority tag pid tid uid sent_mono sent_real recv_mono recv_real lost",
};
const LAYOUTS_OF_WHOLE_MESSAGES = ["long", "json", "binary"];

const encoder = new TextEncoder();

for (const release of RELEASES) {
  const { version, fixtures } = release;
  /** Every field of every entry, as the release itself read it. */
  const entriesIn = (name: string) =>
    parseJsonLines(
      gunzipSync(Deno.readFileSync(`${fixtures}/${name}.jsonl.gz`)).toString().trimEnd().split("\n"),
    );
  const ringSizes = { main_size: "64K", kmsg_size: "64K" };

  for (const main_size of ["64K", "1M"]) {
    Deno.test(`a 64K ring of ${version} opens whole at ${main_size}, and takes more`, async () => {
      await using log = new TestLog({ main_size });
      restore(`${fixtures}/rings`, log.runtimeDir);
      await log.startDaemon();
      assert.deepEqual(await log.entries(), entriesIn("main"));
      await log.ok("dlogsend", ["new"]);
      assert.deepEqual(await log.messages("-u", "0"), [...samples.NUMBERED, "new"]);
    });
  }

  Deno.test(`the kernel's log resumes where a ring of ${version} left it`, async () => {
    await using log = new TestLog(ringSizes);
    restore(`${fixtures}/rings`, log.runtimeDir);
    // The position holds for one boot, so this stands for a ring that was left in the present one.
    Deno.writeFileSync(
      `${log.runtimeDir}/kmsg.boot_id`,
      Deno.readFileSync("/proc/sys/kernel/random/boot_id"),
    );
    using device = await kmsgDouble(log);
    device.emit(...samples.kmsgRecords(0, 1, 2, 3));
    await log.startDaemon();
    const entries = await log.entries("-b", "kmsg", "-u", "0");
    assert.deepEqual(entries.map(({ message }) => message), ["record 0", "record 1", "record 2", "record 3"]);
    assert.deepEqual(entries.slice(0, -1), entriesIn("kmsg"));
  });

  Deno.test(`a file goes on from the position that ${version} saved`, async () => {
    await using log = new TestLog({ ...ringSizes, dlog_logger_conf_kept: samples.FILE_COMMAND });
    for (const name of ["rings", "positions"]) restore(`${fixtures}/${name}`, log.runtimeDir);
    await log.startDaemon();
    await untilLine(`${log.dir}/kept.log`, samples.NUMBERED.at(-1)!);
    assert.deepEqual(linesOf(`${log.dir}/kept.log`), samples.NUMBERED.slice(samples.WRITTEN_COUNT));
  });

  Deno.test(`a zero-copy region of ${version} opens whole, and takes more`, async () => {
    await using log = new TestLog({ backend: "zero-copy" });
    restore(`${fixtures}/region`, log.runtimeDir);
    assert.deepEqual(await log.entries("-b", "main,radio,system,apps"), entriesIn("zero-copy"));
    assert.deepEqual(await log.messages("-b", "system"), [samples.LONG_MESSAGE]);
    await log.ok("dlogsend", ["new"]);
    // The fixture's times are from another boot, so they give the new entry no certain place.
    assert.deepEqual((await log.messages("-b", "main")).sort(), [...samples.NUMBERED, "new"].sort());
  });

  for (const source of ["rules.conf", "rules.conf.good"]) {
    Deno.test(`the dynamic rules in a ${source} of ${version} hold`, async () => {
      await using log = await TestLog.start();
      const folder = `${log.runtimeDir}/filters.d`;
      restore(`${fixtures}/filters.d`, folder);
      // The spare is read when the other file is damaged.
      Deno.writeTextFileSync(
        `${folder}/${source === "rules.conf" ? "rules.conf.good" : "rules.conf"}`,
        "torn",
      );
      // A QoS limit lapses with its period, which was in another boot.
      const qos = Deno.readTextFileSync(`${folder}/qos.conf`);
      Deno.writeTextFileSync(
        `${folder}/qos.conf`,
        qos.replace(/until \d+/, `until ${monotonicMs() / 1000 | 0}`),
      );
      assert.deepEqual((await log.run("dlogctl", ["-g"])).lines, [
        "Unlimited for *:* (static)",
        "Denied for NOISY:* (dynamic)",
        "Unlimited for a=b:W (dynamic)",
        "100 per minute for *:D (dynamic)",
        "7 per minute for pid 4000000 (dynamic)",
        `10 per 86400 s for pid ${/pid\|(\d+)/.exec(qos)![1]} (QoS)`,
        ...["", "Logging buffer status:"],
        ...["* main: ENABLED", "* radio: DISABLED", "* system: ENABLED", "* apps: ENABLED"],
        ...["", "Stdout redirection status:"],
        ...["* main: ENABLED", "* radio: ENABLED", "* system: ENABLED", "* apps: DISABLED"],
      ]);
      for (const line of ["-t NOISY denied", "-b radio disabled", "allowed"]) {
        await log.run("dlogsend", line.split(" "));
      }
      assert.deepEqual(await log.messages("-b", "all"), ["allowed"]);
    });
  }

  Deno.test(`the critical files of ${version} are continued, and its inbox is moved to them`, async () => {
    await using log = await TestLog.start({ critical_size: "4K" });
    restore(`${fixtures}/critical`, log.dir);
    await log.ok("dlogsend", ["-k", "-t", "stored", "-p", "F", "new"]);
    const entries = [];
    for (const name of ["a", "b"]) entries.push(...await savedEntries(log, `${log.dir}/critical.${name}`));
    assert.deepEqual(
      pick(entries.filter(({ tag }) => tag === "stored"), "priority message"),
      [...samples.CRITICAL, "in the inbox", "new"].map((message) => ["F", message]),
    );
    assert.deepEqual(entries.filter(({ tag }) => tag !== "stored").map(({ message }) => message), [
      "critical log, format 1, generation 1",
      "critical log, format 1, generation 2",
      "lines from the inbox follow; their senders are not verified",
      "end of the inbox",
    ]);
    assert.equal(Deno.readTextFileSync(`${log.dir}/critical.inbox`), "");
  });

  Deno.test(`a program's output goes on from the record of ${version}, in mid-line`, async () => {
    await using log = new TestLog();
    const [record] = restore(`${fixtures}/streams`, `${log.runtimeDir}/streams`);
    using output = await openFifo(log, `${log.runtimeDir}/streams/${record.replace(".state", "")}`);
    await log.startDaemon();
    output.writeSync(encoder.encode(", and its end\n"));
    assert.deepEqual(pick(await log.entries("-b", "all"), "buffer priority tag pid uid message"), [
      ["system", "W", "program", Number(record.split(".")[1]), 0, "half a line, and its end"],
    ]);
  });

  /** Restores the descriptor store's records, and gives each one's name in the store and its writer's pid. */
  const restorePipes = (log: TestLog) => {
    const names = restore(`${fixtures}/pipes`, `${log.runtimeDir}/pipes`).filter((name) =>
      !name.includes(".")
    );
    const records = names.map((name) => ({
      name,
      ...JSON.parse(Deno.readTextFileSync(`${fixtures}/pipes/${name}`)),
    }));
    const [writer, program] = ["radio", "system"].map((buffer) =>
      records.find((each) => each.buffer === buffer)
    );
    return { writer, program };
  };

  Deno.test(`the pipes that ${version} left in the descriptor store are taken over`, async () => {
    await using log = new TestLog();
    const { writer, program } = restorePipes(log);
    using frames = await openFifo(log, `${log.dir}/frames`);
    using output = await openFifo(log, `${log.dir}/output`);
    frames.writeSync(Deno.readFileSync(`${fixtures}/pipe-frame`));
    output.writeSync(encoder.encode(", and its end\n"));
    await log.startDaemon({
      command: ["/bin/sh", "-c", 'exec "$0" 3<frames 4<output', `${BIN}/dlog_logger`],
      env: { LISTEN_FDS: "2", LISTEN_FDNAMES: `${writer.name}:${program.name}` },
    });
    const entries = await log.entries("-b", "all");
    assert.deepEqual(pick(entries, "buffer priority tag pid uid message").sort(), [
      ["radio", "E", "writer", writer.pid, 0, "waited in the pipe"],
      ["system", "W", "program", program.pid, 0, "half a line, and its end"],
    ]);
  });

  Deno.test(`a writer's pipe that the descriptor store has closed is reported from the record of ${version}`, async () => {
    await using log = new TestLog();
    restorePipes(log);
    await log.startDaemon({ env: { LISTEN_FDS: "0" } });
    assert.deepEqual(pick(await log.entries("-b", "all"), "buffer lost"), [["radio", 0]]);
  });

  testIf(
    needsIsuTools,
    `an ISU package of ${version} is verified and installed, and gives its units`,
    async () => {
      using bench = await IsuBench.create();
      restore(`${fixtures}/isu`, `${bench.dir}/released`);
      await bench.sh(
        "cp released/key.pub root/etc/isu/trusted-keys/; dlog_isu install released/clock.zip --root root",
      );
      assert.match(await bench.sh("dlog_isu status --root root"), /^ {2}package: 2\.0, verified$/m);
      const program = await bench.sh("unsquashfs -cat root/opt/isu/clock/rootfs.img usr/bin/clock");
      assert.equal(program, "#!/bin/sh\necho new\n");
      await bench.sh("mkdir units; dlog_isu generate --root root units");
      assert.match(
        bench.read("units/clock.service"),
        /^ExecStart=\/run\/isu\/clock\/rootfs\/usr\/bin\/clock$/m,
      );
    },
  );

  Deno.test(`a log that ${version} saved in any layout opens whole`, async () => {
    await using log = new TestLog();
    const byLine = samples.SAVED_ENTRIES.flatMap((entry) =>
      entry.message.split("\n").map((message) => ({ ...entry, message }))
    );
    for (const { tool, word, path } of savedLogs(release)) {
      const fields = word === "raw"
        ? "message"
        : `${FIELDS_OF_LAYOUT[word] ?? "priority tag pid tid"} message`;
      const expected = LAYOUTS_OF_WHOLE_MESSAGES.includes(word) ? samples.SAVED_ENTRIES : byLine;
      assert.deepEqual(pick(await savedEntries(log, path), fields), pick(expected, fields), path);
      if (word === "raw") continue;
      // Most layouts have no year, so their times are checked by printing them again.
      const { bytes } = await log.ok(tool, samples.printArguments(tool, word, path), {
        env: samples.SAVED_ZONE,
      });
      assert.equal(
        withoutNewMembers(bytes.toString()),
        new TextDecoder().decode(Deno.readFileSync(path)),
        path,
      );
    }
  });
}

// The fixture is what a released daemon left behind. It must never be made again.
Deno.test("a ring of format version 1 opens whole", async () => {
  await using log = new TestLog();
  Deno.mkdirSync(log.runtimeDir);
  Deno.copyFileSync(`${ROOT}/tests/fixtures/version1.ring`, `${log.runtimeDir}/main.ring`);
  await log.startDaemon();
  const entries = await log.entries();
  assert.deepEqual(
    entries.map(({ message }) => message),
    Array.from({ length: 2000 }, (_, index) => `entry ${index}, é`),
  );
  assert.deepEqual(entries.at(-1), {
    "buffer": "main",
    "priority": "W",
    "tag": "stored",
    "pid": 15358,
    "tid": 15358,
    "uid": 0,
    "message": "entry 1999, é",
    "sent_mono": "4550.669611911",
    "sent_real": "1797834593.238294957",
    "recv_mono": "4550.696954297",
    "recv_real": "1797834593.265639096",
  });
});
