import type { Config } from "../config/config.ts";
import type { BackendName } from "../config/keys.ts";
import { isDriverAt } from "./logger/device.ts";

const detected = new WeakMap<Config, BackendName>();

/** The backend in force. Every tool and both libraries ask here, so they agree. */
export function detectBackend(config: Config): BackendName {
  const configured = config.get("backend");
  if (configured !== "auto") return configured;
  const backend = detected.get(config) ?? (isDriverAt(config.get("main")) ? "logger" : "pipe");
  detected.set(config, backend);
  return backend;
}
