// What programs are compiled and linked against. It is the same for every build, so it is apart from the tests in c/.
import { assert } from "../support/assert.ts";
import { cFlags, cLibraries, needsC } from "../support/c_build.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { ROOT } from "../support/paths.ts";
import { run } from "../support/process.ts";
import { TestLog } from "../support/test_log.ts";

const HEADERS = {
  libdlog: ["dlog.h", "dlog-internal.h"],
  libdlogutil: ["dlogutil.h"],
  libdlog_redirect_stdout: ["dlog-redirect-stdout.h"],
};
const BUFFERS: Record<string, string> = { LOG: "main", SLOG: "system", RLOG: "radio", ALOG: "apps" };

function declaredIn(header: string) {
  const text = Deno.readTextFileSync(`${ROOT}/src/c/include/dlog/${header}`);
  return [...text.matchAll(/^(?!static)\w+ \*?(\w+)\(/gm)].map(([, name]) => name);
}

testIf(needsC, "each library exports what its headers declare and no more, and needs only libc", async () => {
  const counts = [];
  for (const [library, headers] of Object.entries(HEADERS)) {
    const path = `${await cLibraries()}/lib/${library}.so`;
    const exported = (await run("nm", ["-D", "--defined-only", "-j", path])).lines;
    assert.deepEqual(exported.sort(), headers.flatMap(declaredIn).sort());
    counts.push(exported.length);
    const names = (await run("readelf", ["-d", path])).stdout.match(/(?<=\[)lib.*(?=\])/g);
    assert.deepEqual(names, ["libc.so.6", `${library}.so.0`]);
  }
  assert.deepEqual(counts, [11, 31, 2]);
});

testIf(
  [needsProgram("groff")],
  "every function is in a man page, which groff has nothing to say of",
  async () => {
    const pages = [...Deno.readDirSync(`${ROOT}/src/c/man`)].map(({ name }) => `${ROOT}/src/c/man/${name}`);
    const { stdout, stderr } = await run("groff", [
      "-man",
      "-ww",
      "-Tascii",
      "-P-cbou",
      "-rLL=200n",
      ...pages,
    ]);
    assert.equal(stderr, "");
    const functions = Object.values(HEADERS).flat().flatMap(declaredIn);
    assert.deepEqual(functions.filter((name) => !new RegExp(`\\b${name}\\(`).test(stdout)), []);
  },
);

for (const [compiler, ...language] of [["cc", "-std=gnu89"], ["g++", "-xc++", "-std=c++17"]]) {
  testIf(
    [...needsC, needsProgram(compiler)],
    `every macro logs to its buffer at its priority, under ${compiler}`,
    async () => {
      await using log = new TestLog({ backend: "zero-copy" });
      const flags = [...language, "-Wall", "-Wextra", "-Werror", "-o", `${log.dir}/macros`];
      const built = await run(compiler, [...flags, `${ROOT}/tests/c/macros.c`, ...await cFlags("dlog")]);
      assert.equal(built.code, 0, built.stderr);
      await log.ok(`${log.dir}/macros`);
      const entries = await log.entries("-b", "main,radio,system,apps");
      assert.equal(entries.length, 15 + 4 * 12 + 3 * 5);
      for (const { buffer, priority, tag, message } of entries) {
        if (tag.endsWith("_VA")) {
          assert.deepEqual([buffer, priority, message], [BUFFERS[tag.slice(0, -3)], "I", "7"]);
          continue;
        }
        const [, mark, secure, family, letter] =
          /^macros\.c: main\(\d+\) > (\[SECURE_LOG\] )?(SECURE_)?([SRA]?LOG)([DIWEF])?(?:_IF)?$/.exec(
            message,
          ) ?? [];
        assert.deepEqual(
          [buffer, priority, tag, Boolean(mark)],
          [BUFFERS[family], letter ?? (secure ? "D" : "I"), letter ? "tag" : "own", Boolean(secure)],
          message,
        );
      }
      log.configure({ enable_secure_logs: 0 });
      await log.ok(`${log.dir}/macros`);
      assert.equal((await log.entries("-b", "main,radio,system,apps")).length, 2 * entries.length - 4 * 6);
    },
  );
}
