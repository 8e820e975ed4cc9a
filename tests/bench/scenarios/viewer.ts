import { cpuNs } from "../../support/proc.ts";
import { TestLog } from "../../support/test_log.ts";
import { until } from "../../support/until.ts";
import { launchBrowser, needsChromium, startViewer, type Tab } from "../../support/viewer.ts";
import type { Bench } from "../bench.ts";
import { percentile, type Sample } from "../report.ts";
import { ours } from "../subject.ts";

type Browser = Awaited<ReturnType<typeof launchBrowser>>;
type Figures = Record<string, Sample>;

const ENTRIES = 1_000_000;
const RATE = 20_000;
const LIVE_SECONDS = 10;
const QUERIES = ["connection", "er", "tag:Wifi level:warn", "message~:time.?out", "line~:time.?out"];

/** The time from a change of the query to the drawing of its rows, by the page's own clock. */
function timeQuery(tab: Tab, query: string) {
  return tab.page.evaluate<number>(`(async () => {
    const input = document.querySelector(".query input");
    const start = performance.now();
    input.value = ${JSON.stringify(query)};
    input.dispatchEvent(new Event("input"));
    do await new Promise(requestAnimationFrame); while (document.querySelector(".rows").ariaBusy === "true");
    if (input.ariaInvalid === "true") throw new Error("the query is not valid");
    return performance.now() - start;
  })()`);
}

async function readFile(browser: Browser, path: string): Promise<Figures> {
  await using log = new TestLog();
  await using tab = await browser.open("about:blank");
  const startMs = performance.now();
  const since = () => ({ value: performance.now() - startMs });
  const { url, process } = await startViewer(log, [path]);
  await tab.page.goto(url, { waitUntil: "commit" });
  await until("the first rows", async () => await tab.page.locator(".row").count() > 0);
  const figures: Figures = { "First rows of a million, from dlogview's start|ms|≤ 1,000": since() };
  await tab.expect(".total", "1,000,000 entries");
  figures["All of them searchable|ms|≤ 5,000"] = since();
  figures["dlogview's CPU time until then|ms|"] = { value: cpuNs(process.pid) / 1e6 };
  for (const query of QUERIES) {
    figures[`The query \`${query}\`|ms|≤ 300`] = { value: await timeQuery(tab, query) };
  }
  await timeQuery(tab, "");
  const endMs = performance.now();
  await tab.press("Escape", "End");
  await tab.onScreen("the last");
  figures["Reaching the last row at scale 2|ms|"] = { value: performance.now() - endMs };
  return figures;
}

async function follow(bench: Bench, browser: Browser): Promise<Figures> {
  await using subject = await ours("native");
  const { url, process } = await startViewer(subject.log);
  await using tab = await browser.open(url);
  await tab.expect(".phase", "Live");
  const count = RATE * LIVE_SECONDS;
  const cpuBefore = cpuNs(process.pid);
  let isSending = true;
  const sending = bench.send(subject, { count, rate: RATE }).finally(() => isSending = false);
  const answersMs = [];
  while (isSending) {
    answersMs.push(await timeQuery(tab, answersMs.length % 2 === 0 ? "level:debug" : "level:verbose"));
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
  await sending;
  await timeQuery(tab, "");
  await subject.log.ok("dlogsend", ["the last"]);
  const sentMs = performance.now();
  await tab.onScreen("the last");
  const lag = performance.now() - sentMs;
  const [total] = await tab.texts(".total");
  const losses = await tab.texts("footer .warning");
  const counts = { sent: count, stored: losses.length > 0 ? NaN : Number(total.replace(/\D/g, "")) - 1 };
  return {
    "At 20,000 entries a second: the slowest query|ms|≤ 300": { value: percentile(answersMs, 1) },
    "At that rate: dlogview's CPU per entry|ns|": {
      value: (cpuNs(process.pid) - cpuBefore) / count,
      ...counts,
    },
    "After that: from logging to the screen|ms|": { value: lag },
  };
}

/** dlogview in Chromium, at a display scale of 2. */
export async function viewer(bench: Bench) {
  if (needsChromium !== undefined) return bench.report.skip("viewer", needsChromium);
  await using log = new TestLog();
  const { lines } = await log.ok("dlogutil", ["--dumpfile", bench.options.corpus, "-v", "threadtime", "*:V"]);
  const text = Array.from({ length: ENTRIES - 1 }, (_, index) => lines[index % lines.length]).join("\n");
  const path = `${log.dir}/million.log`;
  Deno.writeTextFileSync(path, `${text}\n${lines.at(-1)!.replace(/\): .*/, "): the last")}\n`);
  await using browser = await launchBrowser(2);
  const { runs } = await bench.inTurn({
    runs: async () => ({ ...await readFile(browser, path), ...await follow(bench, browser) }),
  });
  for (const measure of Object.keys(runs[0])) {
    const [title, unit, target] = measure.split("|");
    bench.report.add({ title, unit, target }, { dlogview: runs.map((figures) => figures[measure]) });
  }
}
