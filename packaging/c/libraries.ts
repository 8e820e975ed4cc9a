// Compiles the C libraries, and writes what programs need to build against them.
import { basename, join } from "node:path";
import { DlogError } from "../../src/model/errors.ts";
import { VERSION } from "../../src/tools/shared/tool.ts";
import { emptyDirectory, execute, ROOT } from "../project.ts";
import { protocolHeader } from "./protocol_header.ts";

export const C_SOURCES: string = join(ROOT, "src/c");

/** Each library's name for the linker and for pkg-config, and its folders in src/c. */
const LIBRARIES = [
  { name: "dlog", pkgConfig: "dlog", summary: "Writes to the system log", folders: ["libdlog", "shared"] },
  {
    name: "dlog_redirect_stdout",
    pkgConfig: "dlog-redirect-stdout",
    summary: "Sends a descriptor's lines to the system log",
    folders: ["libdlog_redirect_stdout", "shared"],
  },
  { name: "dlogutil", pkgConfig: "dlogutil", summary: "Reads the system log", folders: ["libdlogutil"] },
];
type Library = (typeof LIBRARIES)[number];

export const LANGUAGE_FLAGS = ["-std=c11", "-D_GNU_SOURCE", "-D_FILE_OFFSET_BITS=64"];
const WARNINGS = [
  "-Wall",
  "-Wextra",
  "-Wpedantic",
  "-Wshadow",
  "-Wconversion",
  "-Wstrict-prototypes",
  "-Wvla",
];
const CODE_FLAGS = ["-O2", "-g", "-flto", "-fPIC", "-fvisibility=hidden", "-fno-plt", "-fstack-protector"];
/** `now` keeps the loader out of signal handlers. `nodelete` keeps the state, and so the queue, past a dlclose. */
const LINK_FLAGS = ["-shared", "-Wl,-z,now,-z,relro,-z,nodelete,-z,defs,--as-needed"];

export interface BuildOptions {
  /** Gets lib/, include/ and share/. */
  output: string;
  /** The compiler's command line, which may have flags. */
  compiler: readonly string[];
  /** After the project's own. */
  flags: readonly string[];
  /** Where the headers' folder and the libraries will be, for the pkg-config files. */
  prefix?: string | undefined;
  libdir?: string | undefined;
  /** A pkg-config package whose headers programs expect to find through ours. */
  requires?: string | undefined;
}

function filesIn(folder: string, ending: string): string[] {
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name).filter((name) => name.endsWith(ending));
  return names.sort().map((name) => join(folder, name));
}

/** Writes protocol.h, and returns the flags with which src/c finds it and the public headers. */
export async function includeFlags(folder: string): Promise<string[]> {
  await Deno.writeTextFile(join(folder, "protocol.h"), protocolHeader());
  return [`-I${folder}`, `-I${C_SOURCES}/include/dlog`];
}

function pkgConfigFile(
  { name, pkgConfig, summary }: Library,
  { output, prefix = output, libdir, requires }: BuildOptions,
): string {
  return [
    `prefix=${prefix}`,
    `libdir=${libdir ?? "${prefix}/lib"}`,
    "includedir=${prefix}/include",
    "",
    `Name: ${pkgConfig}`,
    `Description: ${summary}`,
    `Version: ${VERSION}`,
    ...requires === undefined ? [] : [`Requires.private: ${requires}`],
    `Libs: -L\${libdir} -l${name}`,
    "Cflags: -I${includedir}/dlog -I${includedir}",
    "",
  ].join("\n");
}

async function link(path: string, target: string): Promise<void> {
  await Deno.remove(path).catch(() => {});
  await Deno.symlink(target, path);
}

async function buildLibrary(library: Library, includes: string[], options: BuildOptions): Promise<void> {
  const [compiler = "cc", ...compilerFlags] = options.compiler;
  const file = `lib${library.name}.so`;
  const path = join(options.output, "lib", file);
  await execute(compiler, [
    ...[
      "-o",
      `${path}.draft`,
      ...compilerFlags,
      ...LANGUAGE_FLAGS,
      ...WARNINGS,

      ...CODE_FLAGS,
      ...includes,
    ],
    ...[...LINK_FLAGS, `-Wl,-soname,${file}.0`, ...options.flags],
    ...library.folders.flatMap((folder) => filesIn(join(C_SOURCES, folder), ".c")),
    "-pthread",
    "-ldl",
  ]).catch((error) => {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new DlogError("failed", `there is no compiler '${compiler}'; install gcc and libc6-dev, or set CC`);
  });
  await Deno.rename(`${path}.draft`, `${path}.0.0.0`);
  await link(`${path}.0`, `${file}.0.0.0`);
  await link(path, `${file}.0`);
  await Deno.writeTextFile(
    join(options.output, `lib/pkgconfig/${library.pkgConfig}.pc`),
    pkgConfigFile(library, options),
  );
}

/** A function that has no page of its own gets one that leads to the page which describes it. */
async function writeManPages(folder: string): Promise<void> {
  const pages = filesIn(join(C_SOURCES, "man"), ".3");
  for (const page of pages) {
    const text = await Deno.readTextFile(page);
    for (const [, name] of text.matchAll(/\b(_*dlog\w+) ?"?\((?!\d)/g)) {
      await Deno.writeTextFile(join(folder, `${name}.3`), `.so man3/${basename(page)}\n`);
    }
  }
  await execute("cp", [...pages, folder]);
}

export async function buildLibraries(options: BuildOptions): Promise<void> {
  await Deno.mkdir(join(options.output, "lib/pkgconfig"), { recursive: true });
  const headers = await emptyDirectory(join(options.output, "include/dlog"));
  await execute("cp", [...filesIn(join(C_SOURCES, "include/dlog"), ".h"), headers]);
  await writeManPages(await emptyDirectory(join(options.output, "share/man/man3")));
  const includes = await includeFlags(await emptyDirectory(join(options.output, "generated")));
  await Promise.all(LIBRARIES.map((library) => buildLibrary(library, includes, options)));
}
