// Lists what programs, scripts and config files can rely on, one fact a line, so that additions change no line.
import type { CheckoutLog } from "./releases.ts";

async function deno(log: CheckoutLog, ...args: string[]) {
  return JSON.parse((await log.ok(Deno.execPath(), args, { cwd: log.root })).stdout);
}

async function exportsOf(log: CheckoutLog) {
  const { exports } = JSON.parse(Deno.readTextFileSync(`${log.root}/deno.json`));
  const facts = [];
  for (const [library, entry] of Object.entries<string>(exports)) {
    const { nodes } = await deno(log, "doc", "--json", entry);
    for (const { name, declarations } of Object.values<{ symbols: DocSymbol[] }>(nodes)[0].symbols) {
      const sides = declarations.flatMap(({ kind }) => SIDES_OF_KIND[kind]);
      facts.push(...sides.map((side) => `export ${library} ${side} ${name}`));
    }
  }
  return facts;
}

interface DocSymbol {
  name: string;
  declarations: { kind: string }[];
}

/** A user cannot tell a function from a constant that holds one, nor an interface from an alias. */
const SIDES_OF_KIND: Record<string, string[]> = {
  function: ["value"],
  variable: ["value"],
  interface: ["type"],
  typeAlias: ["type"],
  class: ["value", "type"],
  enum: ["value", "type"],
};

interface Option {
  short?: string;
  value?: string;
  choices?: string[];
}

function optionFacts(tool: string, name: string, { short, value, choices = [] }: Option) {
  return [
    value === undefined ? "takes no value" : "takes a value",
    ...short === undefined ? [] : [`is also -${short}`],
    ...choices.map((choice) => `accepts ${choice}`),
  ].map((fact) => `option ${tool} --${name} ${fact}`);
}

async function optionsOf(log: CheckoutLog) {
  const source = `import { describeTools } from "./packaging/tools.ts";
    console.log(JSON.stringify(await describeTools()));`;
  const tools: { name: string; usage: string[]; options: Record<string, Option> }[] = await deno(
    log,
    "eval",
    source,
  );
  return tools.flatMap(({ name: tool, usage, options }) => [
    ...usage.flatMap((line) => /^[a-z][a-z-]*/.exec(line) ?? []).map((word) => `command ${tool} ${word}`),
    ...Object.entries(options).flatMap(([name, option]) => optionFacts(tool, name, option)),
  ]);
}

async function keysOf(log: CheckoutLog) {
  const env = { DLOG_CONFIG_PATH: `${log.dir}/empty.conf` };
  Deno.writeTextFileSync(env.DLOG_CONFIG_PATH, "");
  const { lines } = await log.ok("dlog_logger", ["--check-config"], { env });
  return lines.map((line) => `key ${line.replace(/ +\(default\)$/, "")}`);
}

/** The exports, commands, options and config keys with their defaults, of the log's checkout. */
export async function publicInterface(log: CheckoutLog) {
  return [...new Set([...await exportsOf(log), ...await optionsOf(log), ...await keysOf(log)])];
}

/** JSON lines without the members that they have gained since the first release. */
export function withoutNewMembers(text: string) {
  return text.replace(/,"(msg|cause|process)":"(\\.|[^"\\])*"/g, "");
}
