import type { Config } from "../config/config.ts";
import type { BackendName } from "../config/keys.ts";

/** The backend in force. Every tool and both libraries ask here, so they agree. */
export function detectBackend(config: Config): BackendName {
  const configured = config.get("backend");
  return configured === "auto" ? "pipe" : configured;
}
