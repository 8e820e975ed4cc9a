/** Where an executable looks for the shared runtime, from its own folder. Failing that, it uses `deno` from PATH. */
export const RUNTIME_FROM_BIN = "../lib/dlog/deno";

/** Whatever surrounds the caller, nothing is looked up, fetched or asked. */
const RUNTIME_FLAGS = "--quiet --no-config --no-lock --no-npm --no-remote --no-prompt --ext=js";

/** Deno lets only `--allow-all` read /proc and /dev. The tools that go through libc alone need just FFI. */
export function permissionsOf(tool: string): string {
  return ["dlogsend", "dlogutil"].includes(tool) ? "--allow-ffi --allow-read" : "--allow-all";
}

/**
 * The first lines of an executable, which are both shell and JavaScript: the shell replaces itself with Deno, which
 * then runs the same file. So each tool is one file, and an ISU sandbox can bind it over the installed one.
 */
export function launcher(tool: string): string {
  const shell = [
    'f=$0; [ -L "$f" ] && f=$(readlink -f -- "$f")',
    "case $f in /*) ;; *) f=./$f ;; esac",
    `d=\${f%/*}/${RUNTIME_FROM_BIN}; [ -x "$d" ] || d=deno`,
    `DENO_NO_UPDATE_CHECK=1 exec "$d" run ${RUNTIME_FLAGS} ${permissionsOf(tool)} "$f" "$@"`,
  ];
  return `#!/bin/sh\n":" //; ${shell.join("; ")}\n;`;
}
