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
import type { Gate } from "../intake/batches.ts";
import type { Writers } from "../intake/pipes/writers.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import type { Feature } from "../loop/feature.ts";
import { Budget } from "./budget.ts";
import { Qos } from "./qos.ts";
import type { Unit } from "./refusals.ts";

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

/** Each process's lowest share. */
function lowestOf(shares: QosShare[]): QosShare[] {
  const highestFirst = shares.sort((first, second) => second.entries - first.entries);
  return [...new Map(highestFirst.map((share) => [share.pid, share])).values()];
}

function gateOf([first, second]: readonly Gate[]): Gate | undefined {
  if (first === undefined || second === undefined) return first;
  return {
    admits: (peer, buffer, entry) => first.admits(peer, buffer, entry) && second.admits(peer, buffer, entry),
  };
}

/** Counts what a buffer gets from its kernel device, but for the backlog from before the daemon started. */
function observe(buffer: LogBuffer, budgets: readonly Qos[]): () => void {
  const startSec = currentInstant().realSec;
  const reader = buffer.readFrom(buffer.ring.nextSequence);
  return buffer.subscribe(() => {
    const { monoSec, realSec } = currentInstant();
    while (reader.next(buffer.ring)) {
      const { entry } = reader;
      const isBacklog = entry.sentRealSec < startSec && startSec <= realSec;
      if (entry.pid > 0 && !isBacklog) { for (const qos of budgets) qos.observe(entry, monoSec); }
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
  const totals = {
    entries: config.get("qos_max_throughput_logs"),
    bytes: config.get("qos_max_throughput_bytes"),
  };
  if (totals.entries === undefined && totals.bytes === undefined) return undefined;
  if (backend !== "pipe" && (backend !== "logger" || folder === undefined)) {
    const condition = backend === "logger" ? " without dynamic_config_path" : "";
    return void warn(`QoS is not available on the ${backend} backend${condition}; going on without it`);
  }
  const periodS = config.get("qos_refresh_rate_s");
  const shares: Record<Unit, QosShare[]> = { entries: [], bytes: [] };
  const budgets = (["entries", "bytes"] as const).flatMap((unit) => {
    const total = totals[unit];
    if (total === undefined) return [];
    return new Qos(loop, new Budget(total, config.get("qos_method")), unit, periodS, (own) => {
      // Programs count only entries. Where the daemon can refuse by the byte, an estimate would only be less exact.
      if (unit === "bytes" && backend === "pipe") return;
      shares[unit] = own;
      publish(folder, lowestOf([...shares.entries, ...shares.bytes]));
    });
  });
  if (backend === "pipe") writers.gate = gateOf(budgets);
  const observed = backend === "pipe" ? [] : buffers.all.filter(({ name }) => isCoreBuffer(name));
  const subscriptions = observed.map((buffer) => observe(buffer, budgets));
  return {
    stop(): void {
      for (const unsubscribe of subscriptions) unsubscribe();
      for (const qos of budgets) qos.stop();
    },
  };
}
