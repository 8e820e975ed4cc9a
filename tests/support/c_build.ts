// The C libraries and test programs, in the build that DLOG_C_BUILD names. They are kept in dist/ until a source changes.
import { createHash } from "node:crypto";
import { buildLibraries } from "../../packaging/c/libraries.ts";
import { protocolHeader } from "../../packaging/c/protocol_header.ts";
import { assert } from "./assert.ts";
import { needsProgram } from "./needs.ts";
import { BIN, exists, ROOT, which } from "./paths.ts";
import { run, type SpawnOptions } from "./process.ts";
import type { TestLog } from "./test_log.ts";

export const C_BUILDS: Record<string, { compiler: string; flags?: string[]; emulator?: string[] }> = {
  plain: { compiler: "cc", flags: ["-D_FORTIFY_SOURCE=2"] },
  address: { compiler: "cc", flags: ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] },
  thread: { compiler: "cc", flags: ["-fsanitize=thread"] },
  aarch64: { compiler: "aarch64-linux-gnu-gcc", emulator: ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"] },
  arm: {
    compiler: "arm-linux-gnueabi-gcc",
    flags: ["-march=armv7-a"],
    emulator: ["qemu-arm", "-L", "/usr/arm-linux-gnueabi"],
  },
};

export const C_BUILD = Deno.env.get("DLOG_C_BUILD") ?? "plain";
const { compiler, flags = [], emulator = [] } = C_BUILDS[C_BUILD];

export const isEmulated = emulator.length > 0;
export const needsC = [compiler, "pkg-config", ...emulator.slice(0, 1)].map(needsProgram);

/** Makes `path` unless it is there. Tests in other processes may be doing the same. */
async function makeOnce(path: string, make: (draft: string) => Promise<unknown>) {
  if (exists(path)) return path;
  const draft = `${path}.${crypto.randomUUID()}`;
  await make(draft);
  await Deno.rename(draft, path).catch(() => Deno.remove(draft, { recursive: true }));
  return path;
}

async function build() {
  const sources = await run("sh", ["-c", "find src/c tests/c packaging/c -type f | sort | xargs cat"], {
    cwd: ROOT,
  });
  const digest = createHash("sha256").update(sources.bytes).update(protocolHeader() + flags).digest("hex");
  const prefix = `${ROOT}/dist/c/${digest.slice(0, 8)}/${C_BUILD}`;
  return makeOnce(prefix, async (output) => {
    await buildLibraries({ output, prefix, compiler: [compiler], flags: ["-Werror", ...flags] });
    // libdlogutil runs the dlogutil that is beside it.
    await Deno.symlink(BIN, `${output}/bin`);
  });
}

let built: Promise<string> | undefined;

/** The folder that has lib/ and include/. */
export function cLibraries() {
  return built ??= build();
}

/** What pkg-config says of the libraries, and where to find them at run time. */
export async function cFlags(...packages: string[]) {
  const lib = `${await cLibraries()}/lib`;
  const env = { PKG_CONFIG_PATH: `${lib}/pkgconfig` };
  const { code, stdout, stderr } = await run("pkg-config", ["--cflags", "--libs", ...packages], { env });
  assert.equal(code, 0, stderr);
  return [...stdout.trim().split(" "), `-Wl,-rpath,${lib}`];
}

/** The command line of a program in tests/c. */
export async function cCommand(name: string) {
  const path = await makeOnce(`${await cLibraries()}/${name}`, async (draft) => {
    const { code, stderr } = await run(compiler, [
      ...[
        "-O1",
        "-g",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-D_GNU_SOURCE",
        "-pthread",
        "-Wl,--as-needed",
        ...flags,
      ],
      ...[
        "-o",
        draft,
        `${ROOT}/tests/c/${name}.c`,
        ...await cFlags("dlog", "dlogutil", "dlog-redirect-stdout"),
      ],
    ]);
    assert.equal(code, 0, stderr);
  });
  // The thread sanitizer cannot cope with as much randomness of addresses as newer kernels have.
  const wrapper = C_BUILD === "thread" ? ["setarch", "-R"] : emulator;
  return wrapper.length === 0 ? [path] : [which(wrapper[0])!, ...wrapper.slice(1), path];
}

export async function spawnC(log: TestLog, name: string, args: string[] = [], options: SpawnOptions = {}) {
  const [program, ...words] = await cCommand(name);
  const env = {
    TSAN_OPTIONS: "halt_on_error=1 atexit_sleep_ms=0 die_after_fork=0 report_thread_leaks=0",
    ...options.env,
  };
  return log.spawn(program, [...words, ...args], { ...options, env });
}

/** Runs a program of tests/c to its end. It must succeed, with nothing from a sanitizer. */
export async function runC(log: TestLog, name: string, args: string[] = [], options: SpawnOptions = {}) {
  const process = await (await spawnC(log, name, args, { input: "", ...options })).finished();
  assert.deepEqual([process.stderr, process.code], ["", 0]);
  return process;
}
