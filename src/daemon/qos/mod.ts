import { detectBackend } from "../../backends/detect.ts";
import type { Config } from "../../config/config.ts";
import { isCoreBuffer } from "../../model/buffer.ts";
import { messageOf } from "../../model/errors.ts";
import { encodeShares, QOS_FILE, type QosShare, rulesFolder } from "../../rules/rule_files.ts";
import { makeRulesFolder, writeRulesFile } from "../../rules/rule_store.ts";
import { currentInstant } from "../../sys/clock.ts";
import { unlink } from "../../sys/file_system.ts";
import type { Buffers } from "../buffers/buffers.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import type { Writers } from "../intake/pipes/writers.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import type { Feature } from "../loop/feature.ts";
import { Budget } from "./budget.ts";
import { Qos } from "./qos.ts";

function publish(folder: string | undefined, shares: readonly QosShare[]): void {
  if (folder === undefined) return;
  if (shares.length === 0) return void unlink(`${folder}/${QOS_FILE}`);
  try {
    makeRulesFolder(folder);
    writeRulesFile(`${folder}/${QOS_FILE}`, encodeShares(shares));
  } catch (error) {
    warn(`QoS cannot tell programs their limits: ${messageOf(error)}`, "qos");
  }
}

/** Counts what a buffer gets from its kernel device, but for the backlog from before the daemon started. */
function observe(buffer: LogBuffer, qos: Qos): () => void {
  const startSec = currentInstant().realSec;
  const reader = buffer.readFrom(buffer.ring.nextSequence);
  return buffer.subscribe(() => {
    const { monoSec, realSec } = currentInstant();
    while (reader.next(buffer.ring)) {
      const { entry } = reader;
      const isBacklog = entry.sentRealSec < startSec && startSec <= realSec;
      if (entry.pid > 0 && !isBacklog) qos.observe(entry, monoSec);
    }
  });
}

interface QosParts {
  config: Config;
  runtimeDir: string;
  loop: EventLoop;
  buffers: Buffers;
  writers: Writers;
}

export function startQos({ config, runtimeDir, loop, buffers, writers }: QosParts): Feature | undefined {
  const backend = detectBackend(config);
  const folder = rulesFolder(config, runtimeDir);
  // A daemon that was killed leaves its limits behind.
  publish(folder, []);
  const entries = config.get("qos_max_throughput_logs");
  if (entries === undefined) return undefined;
  if (backend !== "pipe" && (backend !== "logger" || folder === undefined)) {
    const condition = backend === "logger" ? " without dynamic_config_path" : "";
    return void warn(`QoS is not available on the ${backend} backend${condition}; going on without it`);
  }
  const periodS = config.get("qos_refresh_rate_s");
  const budget = new Budget(entries, config.get("qos_method"));
  const qos = new Qos(loop, budget, periodS, (shares) => publish(folder, shares));
  if (backend === "pipe") writers.gate = qos;
  const observed = backend === "pipe" ? [] : buffers.all.filter(({ name }) => isCoreBuffer(name));
  const subscriptions = observed.map((buffer) => observe(buffer, qos));
  return {
    stop(): void {
      for (const unsubscribe of subscriptions) unsubscribe();
      qos.stop();
    },
  };
}
