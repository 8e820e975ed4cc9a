import { Config } from "../config/config.ts";
import { monotonicMs } from "../sys/clock.ts";
import {
  decodeRules,
  decodeShares,
  QOS_FILE,
  type QosShare,
  RULES_FILE,
  rulesFolder,
  SPARE_RULES_FILE,
} from "./rule_files.ts";
import { Rules } from "./rules.ts";
import { WatchedFile } from "./watched_file.ts";

/** Half of the second within which a program obeys a new rule. */
const POLL_MS = 500;
/** How late the daemon may be in renewing a share. Those of a daemon that has died lapse after that. */
export const RENEWAL_S = 2;

function isCurrent({ endS, periodS }: QosShare, nowMs: number): boolean {
  return Math.abs(endS - nowMs / 1000) <= periodS + RENEWAL_S;
}

function decoded(file: WatchedFile, path: string): Config | string | undefined {
  return typeof file.content === "object" ? decodeRules(file.content, path) : file.content;
}

/** The rules in force, kept up with the files that dlogctl and QoS write. */
export class LiveRules {
  /** The last good content of dlogctl's file. */
  dynamic: Config = new Config();
  /** What is wrong with that file now, if anything. */
  damage: string | undefined;
  /** When {@link current} will next read the files. */
  nextPollMs = 0;
  readonly #config: Config;
  readonly #runtimeDir: string | undefined;
  readonly #rulesFile = new WatchedFile();
  readonly #spareFile = new WatchedFile();
  readonly #qosFile = new WatchedFile();
  #rules: Rules;
  #shares: QosShare[] = [];

  /** Without `runtimeDir`, it is looked up at each poll, since a private daemon may have started or stopped. */
  constructor(config: Config, runtimeDir?: string) {
    this.#config = config;
    this.#runtimeDir = runtimeDir;
    this.#rules = new Rules(config, this.dynamic);
  }

  /** The same object until the rules change. */
  current(nowMs: number = monotonicMs()): Rules {
    if (nowMs < this.nextPollMs) return this.#rules;
    this.nextPollMs = nowMs + POLL_MS;
    const folder = rulesFolder(this.#config, this.#runtimeDir);
    if (folder !== undefined) {
      this.#pollRules(folder);
      this.#pollShares(`${folder}/${QOS_FILE}`);
    }
    return this.#rules;
  }

  /** The QoS shares as of the last call to {@link current}. */
  shares(nowMs: number = monotonicMs()): QosShare[] {
    return this.#shares.filter((share) => isCurrent(share, nowMs));
  }

  #pollRules(folder: string): void {
    const [path, sparePath] = [`${folder}/${RULES_FILE}`, `${folder}/${SPARE_RULES_FILE}`];
    if (!this.#rulesFile.poll(path)) return;
    let found = decoded(this.#rulesFile, path) ?? new Config();
    this.damage = typeof found === "string" ? found : undefined;
    // A spare that has changed too is newer than what is in memory.
    if (this.#spareFile.poll(sparePath) && this.damage !== undefined) {
      found = decoded(this.#spareFile, sparePath) ?? found;
    }
    if (typeof found === "string") return;
    this.dynamic = found;
    this.#rules = new Rules(this.#config, found);
  }

  #pollShares(path: string): void {
    if (!this.#qosFile.poll(path)) return;
    const { content } = this.#qosFile;
    const found = typeof content === "object" ? decodeShares(content, path) : content ?? [];
    if (typeof found !== "string") this.#shares = found;
  }
}
