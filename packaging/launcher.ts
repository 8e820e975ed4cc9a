/** Where an executable looks for the shared runtime, from its own folder. Failing that, it uses `deno` from PATH. */
export const RUNTIME_FROM_BIN = "../lib/dlog/deno";

/** Whatever surrounds the caller, nothing is looked up, fetched or asked. */
const RUNTIME_FLAGS = "--quiet --no-config --no-lock --no-npm --no-remote --no-prompt";

/** Enough for a tool that goes through libc. */
const LEAST_PERMISSIONS = "--allow-ffi --allow-read";

/** The tools that need more. Deno lets only `--allow-all`, with nothing denied, use a path in /dev, /proc or /sys. */
const PERMISSIONS: Readonly<Record<string, string>> = {
  dlog_adbd: `${LEAST_PERMISSIONS} --allow-net --allow-run --allow-env=TZ --allow-sys=hostname`,
  dlog_isu: "--allow-all",
  dlog_logger: "--allow-all",
  dlog_upload: `${LEAST_PERMISSIONS} --allow-net --allow-sys=hostname`,
  dlogview:
    `${LEAST_PERMISSIONS} --allow-net=127.0.0.1 --allow-run --allow-env=BROWSER,DISPLAY,WAYLAND_DISPLAY`,
  logcat: `${LEAST_PERMISSIONS} --allow-env=TZ`,
};

export function permissionsOf(tool: string): string {
  return PERMISSIONS[tool] ?? LEAST_PERMISSIONS;
}

/** Notes what Deno changes as it starts, so that a tool which execs a program can put it back. */
const NOTE_CALLER = [
  "DLOG_CALLER=",
  '[ -r /proc/self/status ] && while read -r dlog_f dlog_d; do case $dlog_f in SigBlk:|SigIgn:) DLOG_CALLER="$DLOG_CALLER$dlog_d ";; esac; done </proc/self/status',
  'export DLOG_CALLER="$DLOG_CALLER$(ulimit -Sn) ${DENO_NO_UPDATE_CHECK+=$DENO_NO_UPDATE_CHECK}"',
];

/**
 * The daemon makes little garbage and runs for ever, so it is better off with a small heap and one malloc arena.
 * V8's memory reducer would wake it when idle, to free under a megabyte. The other engine takes over a file's slow --regex.
 */
const DAEMON_ENVIRONMENT =
  "export MALLOC_ARENA_MAX=1 MALLOC_MMAP_THRESHOLD_=65536 DENO_V8_FLAGS=--max-semi-space-size=1,--no-memory-reducer,--expose-gc,--enable-experimental-regexp-engine";

/**
 * The services run for ever too, and V8 would let their garbage grow to several times what is live.
 * A store's certificate is checked against the system's authorities.
 */
const SERVICE_ENVIRONMENT =
  "export MALLOC_ARENA_MAX=1 MALLOC_MMAP_THRESHOLD_=2097152 DENO_V8_FLAGS=--max-semi-space-size=1,--no-memory-reducer,--heap-growing-percent=20 DENO_TLS_CA_STORE=system";

/** Shell commands that start a tool. `locate` sets dlog_d to the runtime, given the file dlog_f that was run. */
function shellCommands(tool: string, locate: readonly string[], moduleArguments: string): string[] {
  return [
    ...tool === "dlog_redirect_stdout" ? NOTE_CALLER : [],
    // These would end a tool before it can see to them itself.
    `trap '' USR1 USR2${tool === "dlog_logger" ? " HUP" : ""}`,
    ...tool === "dlog_logger" ? [DAEMON_ENVIRONMENT] : [],
    ...["dlog_adbd", "dlog_upload"].includes(tool) ? [SERVICE_ENVIRONMENT] : [],
    'dlog_f=$0; [ -L "$dlog_f" ] && dlog_f=$(readlink -f -- "$dlog_f")',
    "case $dlog_f in /*) ;; *) dlog_f=./$dlog_f ;; esac",
    ...locate,
    // Deno does not start without a working folder and the name of a cache, though it needs neither.
    '[ "$PWD" ] && pwd -P >/dev/null 2>&1 || cd /',
    '[ "$HOME$DENO_DIR$XDG_CACHE_HOME" ] || export DENO_DIR=/dev/null/dlog',
    // On a terminal it would complain of a cache that it cannot write.
    '[ -t 2 ] && export DENO_LOG="${DENO_LOG-error,deno::cache=off}"',
    '[ -x "$dlog_d" ] || dlog_d=deno',
    `DENO_NO_UPDATE_CHECK=1 exec "$dlog_d" run ${RUNTIME_FLAGS} ${
      permissionsOf(tool)
    } ${moduleArguments} "$@"`,
  ];
}

/**
 * The first lines of an executable, which are both shell and JavaScript: the shell replaces itself with Deno, which
 * then runs the same file. So each tool is one file, and an ISU sandbox can bind it over the installed one.
 */
export function launcher(tool: string): string {
  // Loading a bundle's code cache takes longer than compiling the part that runs.
  const commands = shellCommands(
    tool,
    [`dlog_d=\${dlog_f%/*}/${RUNTIME_FROM_BIN}`],
    '--no-code-cache --ext=js "$dlog_f"',
  );
  return `#!/bin/sh\n":" //; ${commands.join("; ")}\n;`;
}

/** npm puts dependencies inside a package that it installs globally, and else beside it. */
const LOCATE_IN_NPM = [
  "dlog_r=${dlog_f%/*}/../../.. dlog_m=nested",
  'dlog_d=$dlog_r/node_modules; [ -d "$dlog_d/@deno" ] || dlog_d=$dlog_r/../.. dlog_m=hoisted',
  'for dlog_d in "$dlog_d"/@deno/linux-*-glibc/deno; do break; done',
];

/**
 * An executable of the npm package, which runs the tool from its sources. Nothing can be built on installing:
 * `npm install -g` of a git URL leaves only a dangling link if the package has a script for that.
 */
export function npmLauncher(tool: string): string {
  const imports = '--unstable-detect-cjs --import-map="$dlog_r/packaging/npm/$dlog_m.json"';
  const commands = shellCommands(tool, LOCATE_IN_NPM, `${imports} "$dlog_r/src/bin/${tool}.ts"`);
  return `#!/bin/sh\n# Written by \`deno task build --npm\`.\n${commands.join("\n")}\n`;
}
