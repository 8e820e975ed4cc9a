import type { Config } from "../../config/config.ts";
import { DlogError } from "../../model/errors.ts";
import { LiveRules } from "../../rules/live_rules.ts";
import {
  decodeRules,
  encodeRules,
  MAX_RULES,
  MAX_RULES_FILE_BYTES,
  RULES_FILE,
  rulesFolder,
  SPARE_RULES_FILE,
} from "../../rules/rule_files.ts";
import { makeRulesFolder, writeRulesFile } from "../../rules/rule_store.ts";
import { exposureOf } from "../../rules/watched_file.ts";
import { monotonicMs, sleep } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { close, Open, open } from "../../sys/fd.ts";
import { lockFile, readSmallFile } from "../../sys/file_system.ts";
import { check, SystemError } from "../../sys/system_error.ts";
import { warn } from "../shared/tool.ts";

const LOCK_PATIENCE_MS = 30_000;
const LOCK_RETRY_MS = 5;

/** The dynamic settings by key, as they are written. */
export type Settings = Map<string, string>;

/** Only its owner can open the file, so no other user can hold the lock. */
function lock(folder: string): number {
  const path = `${folder}/lock`;
  const fd = check(open(path, Open.READ_WRITE | Open.CREATE | Open.NO_FOLLOW, 0o600), `open ${path}`);
  const deadlineMs = monotonicMs() + LOCK_PATIENCE_MS;
  let result = lockFile(fd);
  while (result === -Errno.EAGAIN && monotonicMs() < deadlineMs) {
    sleep(LOCK_RETRY_MS);
    result = lockFile(fd);
  }
  if (result === -Errno.EAGAIN) throw new DlogError("failed", `another dlogctl holds ${path}; end it`);
  check(result, `lock ${path}`);
  return fd;
}

function keepDamaged(path: string, damage: string): void {
  const bytes = readSmallFile(path, MAX_RULES_FILE_BYTES);
  if (typeof bytes !== "number") writeRulesFile(`${path}.damaged`, bytes);
  const kept = typeof bytes === "number" ? "" : `; the damaged file is kept as ${path}.damaged`;
  warn("dlogctl", `${damage}; went on from the last good rules${kept}`);
}

function rewrite(config: Config, folder: string, change: (settings: Settings) => void): void {
  const path = `${folder}/${RULES_FILE}`;
  const live = new LiveRules(config);
  live.current();
  // Lines that a later release wrote are kept.
  const settings = new Map(live.dynamic.unknown.map(({ key, text }) => [key, text]));
  for (const [key, { text }] of live.dynamic.assigned) settings.set(key, text);
  change(settings);
  const bytes = encodeRules(settings);
  if (bytes.length > MAX_RULES_FILE_BYTES || typeof decodeRules(bytes, path) === "string") {
    throw new DlogError("failed", `there is room for ${MAX_RULES} dynamic rules, in 1 MiB; clear some first`);
  }
  if (live.damage !== undefined) keepDamaged(path, live.damage);
  writeRulesFile(`${folder}/${SPARE_RULES_FILE}`, bytes);
  writeRulesFile(path, bytes);
}

/** Reads, changes and replaces the dynamic rules under a lock, so that two changes at once both count. */
export function editRules(config: Config, change: (settings: Settings) => void): void {
  const folder = rulesFolder(config);
  if (folder === undefined) {
    throw new DlogError("failed", "dynamic rules are turned off; set dynamic_config_path in dlog.conf");
  }
  let fd = -1;
  try {
    makeRulesFolder(folder);
    const exposure = exposureOf(folder);
    if (exposure !== undefined) throw new DlogError("failed", exposure);
    fd = lock(folder);
    rewrite(config, folder, change);
  } catch (error) {
    if (!(error instanceof SystemError) || (error.errno !== Errno.EACCES && error.errno !== Errno.EPERM)) {
      throw error;
    }
    throw new DlogError("permission-denied", `permission denied for ${folder}; run dlogctl as root`);
  } finally {
    close(fd);
  }
}
