// The config keys that the C writer obeys, as rows for src/c/shared/config.c.
import { BACKEND_NAMES, type Key, KEYS } from "../../src/config/keys.ts";
import { CORE_BUFFERS } from "../../src/model/buffer.ts";
import { cName, definitions } from "./definitions.ts";

/** A key, its type in C and its choices, of which the first is off where it can be. */
type Row = readonly [key: Key, type: string, choices?: readonly string[]];

function rows(type: string, ...names: string[]): Row[] {
  const keys = names.flatMap((name) =>
    name.includes("*") ? CORE_BUFFERS.map((each) => name.replace("*", each)) : name
  );
  return keys.map((key) => [key as Key, type]);
}

const PATH_ROWS: Row[] = [
  ...rows("ABSOLUTE_PATH", "runtime_dir", "*", "critical_path", "boot_id_path"),
  ...rows("PATH", "*_write_sock", "zero_copy_path"),
  ...rows("PATH_OR_OFF", "dynamic_config_path"),
];

const ROWS: Row[] = [
  ...PATH_ROWS,
  ...rows(
    "FLAG",
    "plog",
    "enable_*",
    "stdout_enable_*",
    "debugmode",
    "limiter",
    "limiter_apply_to_all_buffers",
  ),
  ...rows("FLAG", "enable_secure_logs", "enable_critical", "enable_dotnet_api", "enable_native_api"),
  ...rows("INTEGER", "write_timeout_ms", "deduplicate_interval_ms"),
  ...rows("SIZE", "zero_copy_size", "critical_size"),
  ["backend", "CHOICE", ["auto", ...BACKEND_NAMES]],
  ["stash_failed_log_method", "CHOICE_OR_OFF", ["off", "critical"]],
  ["deduplicate_method", "CHOICE_ELSE_OFF", ["off", "only_identical_neighbours", "all_identical_logs"]],
];

function accepts(key: Key, number: number): boolean {
  try {
    KEYS[key][0](String(number));
    return true;
  } catch {
    return false;
  }
}

/** The last number that the key's parser accepts, on the way from its default to `refused`. */
function bound(key: Key, refused: number): number {
  let accepted = Number(KEYS[key][0](KEYS[key][1]));
  while (Math.abs(refused - accepted) > 1) {
    const middle = Math.trunc((accepted + refused) / 2);
    if (accepts(key, middle)) accepted = middle;
    else refused = middle;
  }
  return accepted;
}

function rowText([key, type, choices = []]: Row): string {
  const [, fallback, safest] = KEYS[key];
  const names = [...new Set([key, key.replace("_write_sock", "_conn_sock")])].join("|");
  const range = type === "INTEGER" || type === "SIZE" ? [bound(key, -1), bound(key, 2 ** 31)] : [0, 0];
  const texts = [names, fallback, safest].map((text) => JSON.stringify(text) ?? "NULL");
  return `{${[...texts, type, ...range, `"${choices.join("|")}"`].join(", ")}}`;
}

function places(names: readonly string[]): Record<string, number> {
  return Object.fromEntries(names.map((name, place) => [name, place]));
}

export function configDefinitions(): string[] {
  return [
    ...definitions({ Key: places(ROWS.map(([key]) => key)), KEYS: ROWS.length, PATH_KEYS: PATH_ROWS.length }),
    ...ROWS.flatMap(([key, , choices = []]) => definitions(places(choices), `${cName(key)}_`)),
    `#define KEY_ROWS \\\n  ${ROWS.map(rowText).join(", \\\n  ")}`,
  ];
}
