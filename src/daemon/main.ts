import manifest from "../../deno.json" with { type: "json" };
import type { Config } from "../config/config.ts";
import { prepareRuntimeDir } from "../config/runtime_dir.ts";
import { DlogError } from "../model/errors.ts";
import { UNKNOWN_COUNT } from "../model/loss.ts";
import { decodeMessage, Request } from "../protocol/native/messages.ts";
import { Errno } from "../sys/errno.ts";
import { Open, open } from "../sys/fd.ts";
import { lockFile } from "../sys/file_system.ts";
import { setProcessName } from "../sys/process_name.ts";
import { onSignal } from "../sys/signals.ts";
import { check } from "../sys/system_error.ts";
import { noteOrderlyStop, takeOutlivedRings } from "./boots/outlived_rings.ts";
import type { Buffers } from "./buffers/buffers.ts";
import { Core } from "./core.ts";
import { startFeatures } from "./features.ts";
import type { FileOptions } from "./files/mod.ts";
import { warn } from "./loop/diagnostics.ts";
import { EventLoop } from "./loop/event_loop.ts";
import type { Feature } from "./loop/feature.ts";
import { claimLimits } from "./loop/limits.ts";
import type { ServiceManager } from "./loop/service_manager.ts";
import { connectServiceManager } from "./systemd/mod.ts";

/** The lock is never released: it ends with the process, however that ends. */
function claimRuntimeDir(config: Config): string {
  const runtimeDir = prepareRuntimeDir(config);
  const path = `${runtimeDir}/daemon.lock`;
  const result = lockFile(
    check(open(path, Open.READ_WRITE | Open.CREATE | Open.NO_FOLLOW, 0o600), `open ${path}`),
  );
  if (result === -Errno.EAGAIN) {
    throw new DlogError(
      "failed",
      `another dlog_logger is already running in ${runtimeDir}; stop it, or set runtime_dir`,
    );
  }
  check(result, `lock ${path}`);
  if (runtimeDir !== config.get("runtime_dir")) {
    warn(`cannot write to ${config.get("runtime_dir")}; running privately in ${runtimeDir}`);
  }
  return runtimeDir;
}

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

/** Runs the daemon until SIGTERM or SIGINT, or returns at once if the backend and config leave it nothing to do. */
export async function runDaemon(config: Config, options: FileOptions): Promise<void> {
  setProcessName("dlog_logger");
  const limits = claimLimits();
  const loop = new EventLoop(limits.descriptors);
  for (const signal of ["SIGTERM", "SIGINT"] as const) onSignal(signal, () => loop.stop());
  const runtimeDir = claimRuntimeDir(config);
  const manager = connectServiceManager(loop, runtimeDir);
  const outlived = takeOutlivedRings(config, runtimeDir);
  const core = new Core({ config, runtimeDir, limits, loop, manager });
  const features: Feature[] = [];
  onSignal("SIGHUP", () => features.forEach((feature) => feature.reopen?.()));
  try {
    for (const feature of startFeatures(core, options, outlived)) {
      if (feature !== undefined) features.push(feature);
    }
    core.listen();
    reportLostPipes(manager, core.buffers);
    const hasWork = core.hasWork || features.length > 0;
    const status = hasWork
      ? `serving the ${core.backend} backend`
      : `nothing to do on the ${core.backend} backend with this configuration; exiting`;
    manager.ready(`dlog ${manifest.version}: ${status}`);
    if (hasWork) await loop.run();
    else warn(status);
    manager.stopping();
  } finally {
    core.writers.stop();
    for (const feature of features) await feature.stop();
    noteOrderlyStop(runtimeDir);
    core.readers.stop();
    core.sockets.close();
    manager.close();
  }
}
