import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";

/** Imports point down this list. */
const LAYERS = [
  "bin",
  "tools",
  "services",
  "daemon",
  "isu",
  "libdlog",
  "libdlogutil",
  "query",
  "rules",
  "critical",
  "backends",
  "store",
  "parse",
  "print",
  "rotate",
  "protocol",
  "config",
  "model",
  "sys",
];

function* sources(folder: string): Generator<{ path: string; text: string }> {
  for (const { name, isDirectory } of Deno.readDirSync(`${ROOT}/src/${folder}`)) {
    if (isDirectory) yield* sources(`${folder}/${name}`);
    else yield { path: `${folder}/${name}`, text: Deno.readTextFileSync(`${ROOT}/src/${folder}/${name}`) };
  }
}

const files = [...Deno.readDirSync(`${ROOT}/src`)].filter(({ name }) => name !== "c").flatMap((
  { name },
) => [...sources(name)]);
const layerOf = (path: string) => path.split("/")[0];

function importsOf({ path, text }: { path: string; text: string }) {
  return [...text.matchAll(/(?:from |import\(?)\s*"(\.[^"]+\.ts)"/g)].map(([, target]) =>
    new URL(target, `file:///${path}`).pathname.slice(1)
  );
}

Deno.test("imports point down the list of layers", () => {
  const edges = files.flatMap((file) => importsOf(file).map((target) => [file.path, target]));
  assert.ok(edges.length > 100);
  assert.deepEqual(files.filter(({ path }) => !LAYERS.includes(layerOf(path))), []);
  assert.deepEqual(
    edges.filter(([from, to]) => LAYERS.indexOf(layerOf(to)) < LAYERS.indexOf(layerOf(from))),
    [],
  );
});

Deno.test("no file imports itself through others, not even for a type", () => {
  const imports = new Map(files.map((file) => [file.path, importsOf(file)]));
  const cleared = new Set<string>();
  const visit = (path: string, trail: string[]) => {
    assert.ok(!trail.includes(path), [...trail.slice(trail.indexOf(path)), path].join(" → "));
    if (cleared.has(path)) return;
    for (const target of imports.get(path) ?? []) visit(target, [...trail, path]);
    cleared.add(path);
  };
  for (const path of imports.keys()) visit(path, []);
});

Deno.test("the daemon's parts do not see the whole of it, nor the libraries", () => {
  const parts = files.filter(({ path }) => /^daemon\/.+\//.test(path));
  assert.deepEqual(parts.flatMap(importsOf).filter((target) => /^daemon\/[^/]+$|^libdlog/.test(target)), []);
});

Deno.test("model/ does no I/O, and store/ knows no sockets or clock", () => {
  const importsIn = (layer: string) => files.filter(({ path }) => layerOf(path) === layer).flatMap(importsOf);
  assert.deepEqual(importsIn("model").filter((target) => layerOf(target) !== "model"), []);
  assert.deepEqual(importsIn("store").filter((target) => /socket|clock/.test(target)), []);
});

Deno.test("only sys/ uses FFI", () => {
  const users = files.filter(({ text }) => /Deno\.(dlopen|Unsafe)|bind(Hot)?Libc/.test(text));
  assert.deepEqual([...new Set(users.map(({ path }) => layerOf(path)))], ["sys"]);
});
