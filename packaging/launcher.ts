/** Where an executable looks for the shared runtime, from its own folder. Failing that, it uses `deno` from PATH. */
export const RUNTIME_FROM_BIN = "../lib/dlog/deno";

/** Whatever surrounds the caller, nothing is looked up, fetched or asked. */
const RUNTIME_FLAGS = "--quiet --no-config --no-lock --no-npm --no-remote --no-prompt --ext=js";

/** Deno lets only `--allow-all` read /proc and /dev. The tools that go through libc alone need just FFI. */
export function permissionsOf(tool: string): string {
  return ["dlogsend", "dlogutil", "dlog_redirect_stdout"].includes(tool)
    ? "--allow-ffi --allow-read"
    : "--allow-all";
}

/** Notes what Deno changes as it starts, so that a tool which execs a program can put it back. */
const NOTE_CALLER = [
  "DLOG_CALLER=",
  '[ -r /proc/self/status ] && while read -r dlog_f dlog_d; do case $dlog_f in SigBlk:|SigIgn:) DLOG_CALLER="$DLOG_CALLER$dlog_d ";; esac; done </proc/self/status',
  'export DLOG_CALLER="$DLOG_CALLER$(ulimit -Sn) ${DENO_NO_UPDATE_CHECK+=$DENO_NO_UPDATE_CHECK}"',
];

/**
 * The first lines of an executable, which are both shell and JavaScript: the shell replaces itself with Deno, which
 * then runs the same file. So each tool is one file, and an ISU sandbox can bind it over the installed one.
 */
export function launcher(tool: string): string {
  const shell = [
    ...tool === "dlog_redirect_stdout" ? NOTE_CALLER : [],
    'dlog_f=$0; [ -L "$dlog_f" ] && dlog_f=$(readlink -f -- "$dlog_f")',
    "case $dlog_f in /*) ;; *) dlog_f=./$dlog_f ;; esac",
    `dlog_d=\${dlog_f%/*}/${RUNTIME_FROM_BIN}; [ -x "$dlog_d" ] || dlog_d=deno`,
    `DENO_NO_UPDATE_CHECK=1 exec "$dlog_d" run ${RUNTIME_FLAGS} ${permissionsOf(tool)} "$dlog_f" "$@"`,
  ];
  return `#!/bin/sh\n":" //; ${shell.join("; ")}\n;`;
}
