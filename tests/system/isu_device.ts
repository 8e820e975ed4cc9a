import { assert } from "../support/assert.ts";
import { BIN, ROOT } from "../support/paths.ts";
import { parseJsonLines } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { Container, UNIT } from "./support/container.ts";
import { CURRENT, DEVELOPMENT_KEY, ISU_PUBLIC_KEY, onHost, VERSION } from "./support/packages.ts";

export const FALLBACK = `nonisu-${UNIT}`;

/** A container with the ISU host tools, which trusts the development key. */
export async function bootDevice(packages = CURRENT) {
  // The container sees only the loop devices that exist when it starts.
  await onHost("losetup", ["--find"]);
  const devices = [...Deno.readDirSync("/dev")].filter(({ name }) => /^loop(\d+|-control)$/.test(name));
  const nspawnArgs = devices.map(({ name }) => `--bind=/dev/${name}`);
  const box = await Container.boot({ nspawnArgs, rpms: ["dlog-isu-host"], packages });
  box.copyIn(ISU_PUBLIC_KEY, "/etc/isu/trusted-keys/development.pub");
  return box;
}

/** Signs a package of the isu.cfg in `source` and these programs, and returns its path in the container. */
export async function makePackage(
  box: Container,
  source: string,
  files: Record<string, string>,
  args: string[],
) {
  const stage = Deno.makeTempDirSync({ prefix: "dlog-isu-" });
  try {
    Deno.mkdirSync(`${stage}/usr/bin`, { recursive: true });
    for (const [name, text] of Object.entries(files)) {
      Deno.writeTextFileSync(`${stage}/usr/bin/${name}`, text, { mode: 0o755 });
    }
    const zip = `${stage}/package.zip`;
    await onHost(`${BIN}/dlog_isu`, [
      "make",
      source,
      "--root",
      stage,
      "-k",
      DEVELOPMENT_KEY,
      "-o",
      zip,
      ...args,
    ]);
    box.copyIn(zip, "/var/tmp/package.zip");
    return "/var/tmp/package.zip";
  } finally {
    Deno.removeSync(stage, { recursive: true });
  }
}

/** A package of the installed daemon, with another version compiled in, or of the given program. */
export function makeDlogPackage(box: Container, version: string, program?: string) {
  const daemon = program ??
    box.read("/usr/bin/dlog_logger").replace(`version: "${VERSION}"`, `version: "${version}"`);
  return makePackage(box, `${ROOT}/isu`, { dlog_logger: daemon }, [
    "--name=dlog",
    `--set-version=${version}`,
  ]);
}

export function untilState(box: Container, unit: string, state: string) {
  return until(`${unit} to be ${state}`, async () => await box.property(unit, "ActiveState") === state);
}

/** The version that the running daemon reports, and the type of the file system that it was loaded from. */
async function runningDaemon(box: Container, unit = UNIT) {
  assert.equal(await box.property(unit, "ActiveState"), "active");
  const { lines: pids } = await box.ok("pgrep --uid log");
  assert.equal(pids.length, 1);
  return {
    pid: pids[0]!,
    version: /^dlog (\S+):/.exec(await box.property(unit, "StatusText"))?.[1],
    isFromImage: / \/usr\/bin\/dlog_logger .* squashfs /.test(box.read(`/proc/${pids[0]}/mountinfo`)),
  };
}

/** Kills the packaged daemon until systemd gives up on it. */
export function crashUntilFallback(box: Container) {
  return until("the fallback", async () => {
    await box.run(`[ $(systemctl is-active ${UNIT}) = active ] && systemctl kill -s KILL ${UNIT}`);
    return await box.property(FALLBACK, "ActiveState") === "active";
  });
}

export async function assertRuns(box: Container, version: string, unit = UNIT, systemVersion = VERSION) {
  const { pid, ...daemon } = await runningDaemon(box, unit);
  assert.deepEqual(daemon, { version, isFromImage: version !== systemVersion });
  return pid;
}

const COUNT = "i=0; until [ -e /run/stop ]; do i=$((i + 1));";

/** Each prints how many entries it sent. */
const WRITERS = {
  STEADY: `{ ${COUNT} echo $i; [ $((i % 20)) != 0 ] || sleep 0.02; done; echo $i >&3; } | dlogsend -t STEADY`,
  SYSTEM: `{ ${COUNT} echo $i; sleep 0.01; done; echo $i >&3; } | dlogsend -b system -t SYSTEM`,
  BRIEF: `${COUNT} dlogsend -t BRIEF $i || failed=1; done; echo $i; exit $failed`,
};

/** An ordinary user's writers, which send numbered entries without a pause, and a reader that follows them. */
export function startTraffic(box: Container) {
  const tags = Object.keys(WRITERS);
  const reader = box.spawn(`echo $$ >/run/reader.pid; exec dlogutil -v json ${tags.join(" ")}`);
  const writers = Object.values(WRITERS).map((script) =>
    box.spawn(`exec 3>&1; ${script}`, { user: "nobody" })
  );
  const entries = () => parseJsonLines(reader.lines);
  const numbers = (tag: string) =>
    entries().filter((entry) => entry.tag === tag).map(({ message }) => Number(message));
  return {
    entries,
    numbers,
    /** Waits until the reader has an entry from each writer that was sent after this call. */
    async flows() {
      const now = Date.now() / 1000;
      await until(
        () => `new entries: ${reader.stderr}${writers.map(({ stderr }) => stderr).join("")}`,
        () => {
          const fresh = parseJsonLines(reader.lines.slice(-2000)).filter((entry) =>
            Number(entry.sent_real) > now
          );
          return tags.every((tag) => fresh.some((entry) => entry.tag === tag));
        },
      );
    },
    /** Stops the writers, and then the reader once it has the last entry of each. */
    async stop() {
      box.write("/run/stop", "");
      await Promise.all(writers.map((writer) => writer.finished()));
      const results = writers.map(({ code, stdout }, index) => ({
        tag: tags[index]!,
        code,
        sent: Number(stdout),
      }));
      for (const { tag, sent } of results) await until(`${tag} ${sent}`, () => numbers(tag).includes(sent));
      assert.equal(reader.status, undefined, reader.stderr);
      await box.ok("kill $(cat /run/reader.pid)");
      await reader.finished();
      return results;
    },
  };
}
