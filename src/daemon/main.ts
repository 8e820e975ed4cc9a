import manifest from "../../deno.json" with { type: "json" };
import { detectBackend } from "../backends/detect.ts";
import type { Config } from "../config/config.ts";
import { prepareRuntimeDir } from "../config/runtime_dir.ts";
import { UNKNOWN_COUNT } from "../model/loss.ts";
import { decodeMessage, Request } from "../protocol/native/messages.ts";
import { releaseFreeMemory } from "../sys/heap.ts";
import { setProcessName } from "../sys/process_name.ts";
import { onSignal } from "../sys/signals.ts";
import { noteOrderlyStop, takeOutlivedRings } from "./boots/outlived_rings.ts";
import type { Buffers } from "./buffers/buffers.ts";
import { Forwarder } from "./buffers/forwarder.ts";
import { Core } from "./core.ts";
import { reportFaults, summarizeFaults } from "./faults.ts";
import { startFeatures } from "./features.ts";
import type { FileOptions } from "./files/mod.ts";
import { warn } from "./loop/diagnostics.ts";
import { EventLoop } from "./loop/event_loop.ts";
import type { Feature } from "./loop/feature.ts";
import { claimLimits } from "./loop/limits.ts";
import { RuntimeLock } from "./loop/runtime_lock.ts";
import { watchRuntimeDir } from "./loop/runtime_watch.ts";
import { NO_SERVICE_MANAGER, type ServiceManager } from "./loop/service_manager.ts";
import { reclaim, restoreHistory, startAgain } from "./start_again.ts";
import { connectServiceManager } from "./systemd/mod.ts";

/** A daemon that stops cannot tell a restart from a stop, after which systemd closes the pipes unread. */
function reportLostPipes(manager: ServiceManager, buffers: Buffers): void {
  // Streams are named pipes, which are opened again, and which say for themselves what they have lost.
  const lost = manager.takeLostPipes().filter(({ request }) =>
    decodeMessage(request).request !== Request.STREAM
  );
  for (const [name, { length }] of Map.groupBy(lost, ({ buffer }) => buffer)) {
    const pipes = length === 1 ? "the pipe of a writer" : `the pipes of ${length} writers`;
    buffers.get(name)?.reportLoss({ cause: "pipes-closed", pipes, count: UNKNOWN_COUNT });
  }
}

/** Tells of what is not as configured, and returns the words for the unit's status. */
function tellOfFaults({ config, buffers, sockets }: Core, configFaults: readonly string[]): string {
  const faults = [
    ...configFaults,
    ...buffers.all.flatMap(({ shortfall }) => shortfall ?? []),
    ...sockets.failures,
  ];
  const forwarder = new Forwarder(config, "main");
  reportFaults(faults, detectBackend(config) === "pipe" ? buffers.open("main") : forwarder);
  forwarder.close();
  return summarizeFaults(faults);
}

/**
 * Runs the daemon until SIGTERM or SIGINT. Returns false, at once, if the backend and config leave it nothing to do.
 * `configFaults` are the lines that it has to do without.
 */
export async function runDaemon(
  config: Config,
  options: FileOptions,
  configFaults: readonly string[],
): Promise<boolean> {
  setProcessName("dlog_logger");
  const limits = claimLimits();
  const loop = new EventLoop(limits.descriptors);
  let isAskedToStop = false;
  for (const signal of ["SIGTERM", "SIGINT"] as const) {
    onSignal(signal, () => {
      isAskedToStop = true;
      loop.stop();
    });
  }
  const runtimeDir = prepareRuntimeDir(config);
  const lock = new RuntimeLock(runtimeDir);
  if (runtimeDir !== config.get("runtime_dir")) {
    warn(`cannot write to ${config.get("runtime_dir")}; running privately in ${runtimeDir}`);
  }
  const manager = connectServiceManager(loop, runtimeDir);
  const outlived = takeOutlivedRings(config, runtimeDir);
  const core = new Core({ config, runtimeDir, limits, loop, manager, lock });
  const features: Feature[] = [];
  onSignal("SIGHUP", () => features.forEach((feature) => feature.reopen?.()));
  let hasWork = false;
  let isDisplaced = false;
  let newLock: RuntimeLock | undefined;
  try {
    await core.critical.start();
    for (const feature of startFeatures(core, options, outlived)) {
      if (feature !== undefined) features.push(feature);
    }
    core.listen();
    const faultSummary = tellOfFaults(core, configFaults);
    reportLostPipes(manager, core.buffers);
    hasWork = core.hasWork || features.length > 0;
    const status = hasWork
      ? `serving the ${core.backend} backend`
      : `nothing to do on the ${core.backend} backend with this configuration; exiting`;
    watchRuntimeDir(loop, runtimeDir, () => {
      isDisplaced ||= !lock.isInPlace || core.sockets.isAnyGone(runtimeDir) ||
        core.buffers.all.some(({ isFileDeleted }) => isFileDeleted);
      if (isDisplaced) loop.stop();
    });
    manager.ready(`dlog ${manifest.version}: ${status}${faultSummary}`);
    releaseFreeMemory();
    if (hasWork) await loop.run();
    else warn(status);
    manager.stopping();
  } finally {
    newLock = isDisplaced ? reclaim(config, runtimeDir, lock) : undefined;
    core.queues?.stop();
    core.writers.stop();
    for (const feature of features) await feature.stop();
    noteOrderlyStop(runtimeDir);
    core.readers.stop();
    core.sockets.close();
    if (newLock !== undefined) restoreHistory(core.buffers);
    // A thread that waits for a frozen disk would keep the lock after the process has ended.
    lock.release();
    manager.close();
  }
  if (isDisplaced && !isAskedToStop) {
    startAgain(runtimeDir, newLock !== undefined && manager === NO_SERVICE_MANAGER);
  }
  return hasWork;
}
