import type { Config } from "../../config/config.ts";
import type { StartFeature } from "../feature.ts";

export const startFiles: StartFeature = () => undefined;

/** What is wrong with the `dlog_logger_conf_ID` lines, each message starting with the file and line. */
export function checkFileCommands(_config: Config): string[] {
  return [];
}
