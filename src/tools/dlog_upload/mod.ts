import { loadConfig } from "../../config/config.ts";
import { DlogError, usageError } from "../../model/errors.ts";
import { sendForEver, sendOnce } from "../../services/upload/schedule.ts";
import { readSettings } from "../../services/upload/settings.ts";
import { Uploader } from "../../services/upload/uploader.ts";
import { ignoreSignal, onSignal } from "../../sys/signals.ts";
import type { Arguments } from "../shared/getopt.ts";
import { reportOnce } from "../shared/report_once.ts";
import type { Tool } from "../shared/tool.ts";

const OPTIONS = {
  once: { help: "send what is stored and exit: with 0, or with 1 if it could not" },
} as const;

async function run(args: Arguments<keyof typeof OPTIONS>): Promise<number> {
  if (args.operands.length > 0) throw usageError("there are no operands: the URL is upload_url in dlog.conf");
  const config = loadConfig();
  const settings = readSettings(config);
  const report = reportOnce("dlog_upload");
  const { protocol, hostname } = settings.url;
  const isLocal = /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname);
  if (protocol === "http:" && !isLocal) {
    report("upload_url is not https, so anyone on the way can read the log and the headers");
  }
  const uploader = new Uploader(config, settings, report);
  if (args.has("once")) {
    const obstacle = await sendOnce(uploader);
    if (obstacle) throw new DlogError("failed", `cannot upload to ${uploader.storeName}: ${obstacle.reason}`);
    return uploader.save() ? 0 : 1;
  }
  ignoreSignal("SIGHUP");
  onSignal("SIGTERM", () => Deno.exit(uploader.save() ? 0 : 1));
  return await sendForEver(uploader, config.get("upload_interval_ms"), report);
}

export const dlogUpload: Tool<typeof OPTIONS> = {
  name: "dlog_upload",
  summary: "send the log to a store that takes OpenTelemetry's OTLP/HTTP",
  usage: ["[--once]"],
  options: OPTIONS,
  notes: [
    "It is set up in dlog.conf. upload_url is the whole URL. upload_buffers and upload_query choose the entries, " +
    "upload_interval_ms is how long they are gathered, and upload_device_name names the device. Secrets are in the " +
    "files upload_headers_file, upload_ca_file, upload_cert_file and upload_key_file.",
    "Its position is kept in the folder upload_state_path. With keep_boots it also sends what the buffers no " +
    "longer hold, and earlier boots. Each entry is sent at least once, and a repeat has the same log.record.uid.",
  ],
  examples: [
    ["dlog_upload --once", "try the set-up, and see why it fails"],
    ["dlog_upload", "send what is stored, then each new entry"],
  ],
  run,
};
