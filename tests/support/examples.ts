// Runs a page's code blocks, in order, in the shell of `deno task practice`.
import { assert } from "./assert.ts";
import { cLibraries } from "./c_build.ts";
import { ROOT } from "./paths.ts";
import { TestLog } from "./test_log.ts";

export interface Block {
  /** What follows the opening fence: a language, and perhaps a file's name. */
  info: string;
  code: string;
}

export function blocksOf(markdown: string): Block[] {
  const fenced = /^```(.*)\n([^]*?)^```$/gm;
  assert.doesNotMatch(markdown.replace(fenced, ""), /```|~~~|\n\n {4}/, "an example must be a fenced block");
  return [...markdown.matchAll(fenced)].map(([, info, code]) => ({ info, code }));
}

const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;
const isCommand = (line: string) => line.startsWith("$ ");

/** Points the system's folders into the practice folder, and ends what would run for ever. */
function commandLine(line: string) {
  const local = line.replaceAll(" /etc/", ' "$top"/etc/').replaceAll(" /var/log/dlog/", ' "$top"/');
  assert.doesNotMatch(local.replace(/#.*/, ""), / \/\w/, "an example may not touch the host");
  return /#.*Ctrl-C/.test(line) ? `until_ctrl_c ${quoted(local)}` : local;
}

function scriptOf({ info, code }: Block, later: Block[]) {
  const lines = code.trimEnd().split("\n");
  const saveAs = (file: string) => `printf %s ${quoted(code)} > ${file}`;
  if (info === "sh") return lines.map(commandLine);
  if (info === "console") return lines.filter(isCommand).map((line) => commandLine(line.slice(2)));
  if (info === "ts") return [saveAs("example.ts"), "command deno run -q --allow-ffi example.ts"];
  if (info === "ini dlog.conf") return [saveAs("example.conf"), "check_config example.conf"];
  if (info === "ini unit") return [saveAs("example.unit"), "check_unit example.unit"];
  const file = /^(?:c|ini|ts) (\S+)$/.exec(info)?.[1];
  assert.ok(file !== undefined, `nothing runs a block of the kind '${info}'`);
  assert.ok(
    later.some(({ code }) => code.includes(` ${file.split("/")[0]} `)),
    `no later command uses ${file}`,
  );
  return [saveAs(file)];
}

/** Blanks what differs between two runs: pids, times, boot ids and the figures of a table. */
function steady(text: string) {
  return text.replace(/\b[\da-f]{32}\b|\( *\d+\)|pid \d+|(\d{4}-)?\d\d-\d\d [\d:.]+( +\d+ +\d+)?/g, "_")
    .replace(/(?<=\d)\s+[\d.]+%.*/g, "").replace(/ +/g, " ");
}

/** In a console block, a line of three dots stands for any lines. */
function assertPrinted({ code }: Block, output: string) {
  const shown = code.trimEnd().split("\n").filter((line) => !isCommand(line));
  const pattern = shown.map((line) => line === "..." ? "(?:.*\n)*" : `${RegExp.escape(steady(line))}\n`);
  assert.ok(new RegExp(`^${pattern.join("")}$`).test(steady(output)), `${code}\nprinted:\n${output}`);
}

/** Each command must succeed with nothing on stderr, and a console block must print what it shows. */
export async function runExamples(blocks: Block[]) {
  const script = blocks.flatMap((
    block,
    index,
  ) => ["printf '\\f'", ...scriptOf(block, blocks.slice(index + 1))]);
  await using log = new TestLog();
  // Without the `||`, bash would go on after a failure in the first half of `a && b`.
  const lines = script.map((line) =>
    /&&/.test(line) && !line.includes("\n") ? `{ ${line}\n} || false` : line
  );
  const trap = `trap 'echo "failed: $BASH_COMMAND" >&2' ERR`;
  const prelude = [`. ${quoted(`${ROOT}/tests/support/stand_ins.sh`)}`, trap];
  Deno.writeTextFileSync(`${log.dir}/examples.sh`, [...prelude, ...lines].join("\n"));
  const env: Record<string, string> = { PROJECT: ROOT, NO_COLOR: "1" };
  if (blocks.some(({ info }) => info.startsWith("c "))) {
    env.LD_LIBRARY_PATH = `${await cLibraries()}/lib`;
    env.PKG_CONFIG_PATH = `${env.LD_LIBRARY_PATH}/pkgconfig`;
  }
  const practice = ["run", "-qA", `${ROOT}/packaging/practice.ts`, `${log.dir}/examples.sh`];
  const { code, stdout, stderr } = await log.spawn(Deno.execPath(), practice, { env, input: "" }).finished(
    300_000,
  );
  assert.deepEqual([stderr, code], ["", 0], `${stderr}in:\n${blocks[stdout.split("\f").length - 2]?.code}`);
  stdout.split("\f").slice(1).forEach((output, index) => {
    if (blocks[index].info === "console") assertPrinted(blocks[index], output);
  });
}
