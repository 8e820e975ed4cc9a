// The releases whose promises are tested. See "Earlier releases" in docs/development.md.
import { assert } from "./assert.ts";
import { ROOT } from "./paths.ts";
import { Process, type SpawnOptions } from "./process.ts";
import { parseJsonLines, TestLog } from "./test_log.ts";

export interface Release {
  version: string;
  commit: string;
  /** The folder of what tests/fixtures/freeze.ts made with its programs. */
  fixtures: string;
}

export const RELEASES: Release[] = [
  {
    version: "1.0.0",
    commit: "2ad2ea6be6f61ae76cd8c17f0a53b736b756e4d7",
    fixtures: `${ROOT}/tests/fixtures/release1`,
  },
];

/** The release's saved logs: one for each layout and modifier of dlogutil and logcat. */
export function savedLogs({ fixtures }: Release) {
  const names = [...Deno.readDirSync(`${fixtures}/saved`)].map(({ name }) => name).sort();
  assert.ok(names.length > 0);
  return names.map((name) => {
    const [tool, word] = name.split(/[-.]/);
    return { tool, word, path: `${fixtures}/saved/${name}` };
  });
}

const BUILD_PATIENCE_MS = 15 * 60_000;

/** Puts a release's files from the repository's history into an existing folder, and builds its tools there. */
export async function buildRelease({ version, commit }: Release, folder: string) {
  const script = 'git archive -o "$1/source.tar" "$0"; cd "$1"; tar -xf source.tar; "$2" task build';
  const args = ["-ec", script, commit, folder, Deno.execPath()];
  const shell = await new Process("/bin/sh", args, { cwd: ROOT, input: "" }).finished(BUILD_PATIENCE_MS);
  assert.equal(shell.code, 0, `cannot build ${version}; a shallow clone lacks its commit: ${shell.stderr}`);
}

/** A private log whose tools, when they are started by name, are those built in the checkout `root`. */
export class CheckoutLog extends TestLog {
  root = ROOT;

  override spawn(program: string, args: string[] = [], options: SpawnOptions = {}) {
    return super.spawn(program.includes("/") ? program : `${this.root}/dist/bin/${program}`, args, options);
  }

  /** The first release has no `-v compact`. */
  override async entries(...args: string[]) {
    return parseJsonLines((await this.ok("dlogutil", ["-d", "-v", "json", "*:V", ...args])).lines);
  }
}
