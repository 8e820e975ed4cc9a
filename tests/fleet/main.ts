// Twenty devices upload to a real cluster of VictoriaLogs, while one of its nodes is stopped and started.
import { resolve } from "node:path";
import { usageError } from "../../src/model/errors.ts";
import { main } from "../../src/tools/shared/tool.ts";
import { assert } from "../support/assert.ts";
import { enterNewBoot } from "../support/boots.ts";
import { uploadTo } from "../support/otlp_store.ts";
import { exists } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const DEVICES = 20;
const ENTRIES_A_ROUND = 1000;

function freeAddress() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return `127.0.0.1:${listener.addr.port}`;
}

class Node {
  readonly address = freeAddress();
  #process: ReturnType<TestLog["spawn"]> | undefined;

  constructor(readonly name: string, readonly folder: TestLog, readonly command: string[]) {}

  async start() {
    const [server, ...flags] = this.command;
    this.#process = this.folder.spawn(server, [
      `-httpListenAddr=${this.address}`,
      `-storageDataPath=${this.name}`,
      ...flags,
    ]);
    await until(
      () => `${this.name}: ${this.#process!.stderr}`,
      () => this.#get("health").then(() => true, () => false),
    );
  }

  stop() {
    return this.#process!.stop();
  }

  async query(query: string): Promise<Record<string, string>[]> {
    const text = await this.#get(`select/logsql/query?${new URLSearchParams({ query })}`);
    return text.split("\n").filter((line) => line !== "").map((line) => JSON.parse(line));
  }

  async #get(path: string) {
    const response = await fetch(`http://${this.address}/${path}`);
    const text = await response.text();
    assert.ok(response.ok, text);
    return text;
  }
}

async function runFleet(server: string) {
  await using all = new AsyncDisposableStack();
  const folder = all.use(new TestLog());
  const storage = ["first", "second"].map((name) => new Node(name, folder, [server]));
  const front = new Node("front", folder, [
    server,
    ...storage.map(({ address }) => `-storageNode=${address}`),
  ]);
  for (const node of [...storage, front]) await node.start();

  const devices: TestLog[] = [];
  for (let index = 0; index < DEVICES; index++) {
    const log = all.use(new TestLog());
    enterNewBoot(log);
    uploadTo(log, `http://${front.address}/insert/opentelemetry/v1/logs`, {
      upload_device_name: `device-${index}`,
      upload_interval_ms: 200,
    });
    await log.startDaemon();
    log.spawn("dlog_upload");
    devices.push(log);
  }

  let sent = 0;
  const logRound = async (what: string) => {
    console.log(`Logging ${DEVICES * ENTRIES_A_ROUND} entries ${what}`);
    const input = Array.from({ length: ENTRIES_A_ROUND }, () => `entry ${sent++}\n`).join("");
    await Promise.all(devices.map((log) => log.ok("dlogsend", ["-t", "fleet"], { input })));
  };
  const untilStored = async (node: Node, query: string, count: number) => {
    let found = 0;
    await until(() => `${count} of '${query}' in ${node.name}, which has ${found}`, async () => {
      found = Number((await node.query(`${query} | stats count_uniq(log.record.uid) as n`))[0].n);
      return found >= count;
    });
  };
  await logRound("with every node up");
  await untilStored(front, "dlog.tag:=fleet", DEVICES * sent);
  await storage[0].stop();
  await logRound("with a storage node stopped");
  await untilStored(storage[1], `_msg:="entry ${sent - 1}"`, DEVICES);
  await storage[0].start();
  await front.stop();
  await logRound("with the node that takes uploads stopped");
  await front.start();
  await logRound("with every node up again");
  await untilStored(front, "dlog.tag:=fleet", DEVICES * sent);

  const expected = Array.from({ length: sent }, (_, index) => `entry ${index}`).sort();
  for (let index = 0; index < DEVICES; index++) {
    const rows = await front.query(
      `{host.name="device-${index}"} process.executable.name:=dlogsend | uniq by (_msg)`,
    );
    assert.deepEqual(rows.map(({ _msg }) => _msg).sort(), expected);
  }
  const counts = await Promise.all(
    storage.map(async (node) => Number((await node.query("* | stats count() as n"))[0].n)),
  );
  assert.ok(counts.every((count) => count > 0));
  console.log(
    `Found all ${DEVICES * sent} entries of ${DEVICES} devices. The storage nodes hold ${
      counts.join(" and ")
    } records.`,
  );
}

await main({
  name: "deno task test:fleet",
  summary: "upload from twenty private daemons to a cluster of VictoriaLogs on loopback",
  usage: ["--server FILE"],
  options: { server: { value: "FILE", help: "the victoria-logs program" } },
  examples: [[
    "deno task test:fleet --server ~/bin/victoria-logs",
    "find every entry, though nodes are stopped",
  ]],
  async run(args) {
    const server = resolve(Deno.env.get("INIT_CWD") ?? ".", args.text("server") ?? "");
    if (!args.has("server") || !exists(server)) {
      throw usageError("name the victoria-logs program with --server");
    }
    await runFleet(server);
  },
});
