// The page's controls, on one saved log.
import { LAYOUT_NAMES } from "../../src/model/layout_names.ts";
import { assert } from "../support/assert.ts";
import { testIf } from "../support/needs.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { launchBrowser, needsChromium, startViewer, type Tab } from "../support/viewer.ts";

const MARKUP = '<img src="x" onerror="document.title=1"><script>1</script>';
const SELECTED = "[aria-selected=true] .line:first-child > span";
const SPECIAL: Record<number, string> = {
  300: "E player: cannot open intro.ogg",
  301: "E player: \tat Player.open(Player.java:88)",
  302: "E player: \tat Remote.onKey(Remote.java:41)",
  400: 'I http: reply {"id":12345678901234567891,"tracks":[]}',
  500: "W DLOG: 12 entries lost: the writers overtook this reader",
  600: `I <b>web</b>: ${MARKUP}\u202eevil\x1b[2J`,
  700: "F kernel: out of memory",
  800: `I slow: ${"a".repeat(60)}!`,
};

/** A thousand entries, one a second. Even ones are net's, from pid 10, and odd ones ui's, from pid 20. */
function sampleLog() {
  return Array.from({ length: 1000 }, (_, index) => {
    const time = new Date(Date.UTC(2024, 2, 4, 10, 0, index)).toISOString().replace("T", " ").slice(0, -1);
    const pid = index in SPECIAL ? 30 : index % 2 === 0 ? 10 : 20;
    return `${time} ${pid} ${pid} ${
      SPECIAL[index] ?? `${index % 2 === 0 ? "D net" : "I ui"}: step ${index}`
    }\n`;
  }).join("");
}

const expectTotal = (tab: Tab, matches: string) => tab.expect(".total", `${matches} of 1,000 entries`);

testIf([needsChromium], "dlogview's page", async (t) => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/tv.log`, sampleLog());
  const { url } = await startViewer(log, ["tv.log"]);
  await using browser = await launchBrowser();
  const step = (name: string, use: (tab: Tab) => Promise<void>, options = {}) =>
    t.step(name, async () => {
      await using tab = await browser.open(url, options);
      await tab.expect(".total", "1,000 entries");
      await tab.onScreen("step 0");
      await use(tab);
    });

  await step("a query is completed, marks what it finds, and has its mistakes pointed at", async (tab) => {
    await tab.press("/", "t", "a", "Tab");
    await tab.expect("#suggestions code", "ui", "net", "player", "http", "<b>web</b>", "kernel", "slow");
    await tab.press("p", "l", "ArrowDown", "Enter");
    await expectTotal(tab, "4");
    await tab.expect("mark", "player");
    await tab.page.keyboard.insertText("levle:warn");
    await tab.expect(".problem", /no key 'levle'.*level/);
    await tab.expect(".faulty", "levle:");
    await expectTotal(tab, "4");
    await tab.query("message~:(a+)+$ tag:slow");
    await tab.expect(".problem", /too slow/);
    await tab.expect(".empty h2", "This query cannot be run");
    await tab.page.goto(`${url}#q=${"x".repeat(70_000)}`);
    await tab.expect(".problem", /longer than 4096/);
    await expectTotal(tab, "0");
    await tab.query("-is:notice nowhere");
    await tab.expect(".empty h2", "Nothing matches");
  });

  await step("buttons and lists filter, a loss stays, and the URL holds the view", async (tab) => {
    const tags = tab.page.getByRole("region", { name: "Tags" });
    await tab.page.getByRole("button", { name: "Error", exact: true }).click();
    await tab.expect(".row .message", /^cannot open/, /12 entries lost/, "out of memory");
    await tab.expect(".priorities span", "0", "493", "502", "0", "3", "1");
    await tab.press("1");
    await tags.getByTitle("net", { exact: true }).click();
    await expectTotal(tab, "494");
    await tags.getByTitle("kernel").click();
    await expectTotal(tab, "495");
    await tab.page.getByLabel("Exclude pid 10").click();
    await tab.expect(".row .message", /12 entries lost/, "out of memory");
    await using other = await browser.open(tab.page.url());
    await other.expect(".chip b", "pid 10", "net", "kernel");
    await expectTotal(other, "2");
    await tab.page.goBack();
    await expectTotal(tab, "495");
  });

  await step("a saved query is there after a reload", async (tab) => {
    await tab.press("/");
    await tab.page.keyboard.insertText("tag:ui");
    await tab.press("Control+s", "Escape", "r");
    await tab.page.reload();
    await tab.page.getByRole("region", { name: "Saved queries" }).getByTitle("tag:ui").click();
    await expectTotal(tab, "500");
  });

  await step("dragging on the timeline picks a range, and a click goes to a time", async (tab) => {
    const { x, y, width } = (await tab.page.locator(".timeline").boundingBox())!;
    await tab.page.mouse.click(x + width * 0.901, y + 20);
    await tab.expect(SELECTED, "step 900");
    await tab.page.mouse.move(x + width * 0.101, y + 20);
    await tab.page.mouse.down();
    await tab.page.mouse.move(x + width * 0.199, y + 20);
    await tab.page.mouse.up();
    await tab.expect(".chip b", "10:01:40.000 – 10:03:19.000");
    await expectTotal(tab, "100");
  });

  await step("errors and losses are gone to in turn, and a trace unfolds", async (tab) => {
    await tab.press("e");
    await tab.onScreen("cannot open intro.ogg");
    await tab.expect("[aria-selected=true] .line", "cannot open intro.ogg2 frames");
    await tab.press("ArrowRight");
    await tab.expect(".rows .frame", /Player.java/, /Remote.java/);
    await tab.press("e");
    await tab.expect(".loss[aria-selected=true]", /12 entries lost/);
    await tab.press("e", "e");
    await tab.expect(".toast", "No later error");
    await tab.expect(SELECTED, "out of memory");
    await tab.press("E", "E");
    await until("the URL", () => tab.page.url().endsWith("entry=300"));
    await tab.page.reload();
    await tab.expect(SELECTED, "cannot open intro.ogg");
  });

  await step("showing in context keeps the chosen line where it is, both ways", async (tab) => {
    await tab.query("tag:ui");
    await tab.press("End", "PageUp", "PageUp", "ArrowDown", "ArrowDown", "ArrowDown");
    const [chosen] = await tab.texts(SELECTED);
    const top = await tab.onScreen(chosen);
    await tab.press("c");
    assert.equal(await tab.onScreen(`step ${Number(chosen.slice(5)) - 1}`), top - 20);
    assert.equal(await tab.onScreen(chosen), top);
    await tab.press("n");
    await tab.expect(SELECTED, `step ${Number(chosen.slice(5)) + 2}`);
    await tab.press("N", "c");
    await tab.expect(".around");
    assert.equal(await tab.onScreen(chosen), top);
  });

  await step("the wheel passes every row in order, and the scroll bar reaches the ends", async (tab) => {
    await tab.page.mouse.move(800, 500);
    for (let row = 25; row < 300; row += 25) {
      await tab.page.mouse.wheel(0, 500);
      const { y } = (await tab.page.locator(".rows").boundingBox())!;
      await until(`row ${row} at the top`, async () => await tab.onScreen(`step ${row}`) === y);
      await tab.settled();
    }
    await tab.page.locator(".scroll-bar").click({ position: { x: 7, y: 1 } });
    await tab.onScreen("step 0");
  });

  await step("the details have every field and lay JSON out; logged text stays text", async (tab) => {
    await tab.query("reply");
    await tab.page.getByText("tracks").click();
    await tab.expect(".json", '{\n  "id": 12345678901234567891,\n  "tracks": []\n}');
    await tab.expect(".details dd:not(.actions)", "http", "30", "30", "Info", "2024-03-04 10:06:40.000");
    await tab.query("onerror");
    await tab.press("End");
    await tab.expect(`${SELECTED}, .details pre`, ...new Array(2).fill(`${MARKUP}\\u202Eevil\\x1B[2J`));
    await tab.expect("main img, main script, .tag b, .sidebar b");
  });

  await step("a row is copied, and wrapped", async (tab) => {
    await tab.query("onerror");
    await tab.press("End", "y");
    await tab.expect(".toast", "Copied");
    const copied = await tab.page.evaluate<string>("navigator.clipboard.readText()");
    assert.ok(copied.startsWith(`03-04 10:10:00.000 I/<b>web</b>(30): ${MARKUP}`), copied);
    const height = async () => (await tab.page.locator(".row[aria-selected=true]").boundingBox())!.height;
    assert.equal(await height(), 20);
    await tab.press("w");
    assert.equal(await height(), 40);
  }, { viewport: { width: 800, height: 600 }, permissions: ["clipboard-read", "clipboard-write"] });

  await step("what is shown is exported as dlogutil prints it, in each layout", async (tab) => {
    await tab.query("level:error");
    await expectTotal(tab, "5");
    await tab.press("x");
    const links = await tab.page.locator("dialog a").evaluateAll((all) => all.map((link) => link.href));
    assert.equal(links.length, LAYOUT_NAMES.length);
    const [download] = await Promise.all([
      tab.page.waitForEvent("download"),
      tab.page.keyboard.press("Enter"),
    ]);
    assert.equal(Deno.readTextFileSync(await download.path()), await (await fetch(links[0])).text());
    for (const link of links) {
      const layout = new URL(link).searchParams.get("layout")!;
      const printed = await log.ok("dlogutil", [
        "--dumpfile",
        "tv.log",
        "--query",
        "level:error",
        "-v",
        layout,
      ]);
      assert.equal(await (await fetch(link)).text(), printed.stdout, layout);
    }
  });

  await step("the lists, the timeline and the help work from the keyboard", async (tab) => {
    await tab.press("s", "u", "i");
    await tab.expect(".facet .name", "ui");
    await tab.press("ArrowDown", "-");
    await expectTotal(tab, "501");
    await tab.press("Enter", "Enter", "Escape");
    await tab.expect(".chip", "tag ui");
    await tab.press("r", "t", "Home", "Shift+PageDown", "Enter");
    await expectTotal(tab, "69");
    await tab.press("?");
    await tab.expect("dialog h2", "Keys and queries");
    await tab.press("Escape");
    await tab.expect("dialog");
  });

  await step("the selected row stays on the screen when the list shrinks", async (tab) => {
    await tab.press("End", "Enter");
    await tab.onScreen("step 999");
    await tab.press("Escape");
    await tab.page.setViewportSize({ width: 390, height: 500 });
    await tab.page.locator(".sidebar").waitFor({ state: "hidden" });
    await tab.onScreen("step 999");
  }, { viewport: { width: 1280, height: 720 } });

  await t.step("a silent pipe says so, and a log of a moment has labels that do not collide", async () => {
    const { url, process } = await startViewer(log, ["-"]);
    await using tab = await browser.open(url, { viewport: { width: 1280, height: 720 } });
    await tab.expect(".empty h2", "Nothing has come yet");
    await process.write("03-04 10:00:00.640 1 1 I a: one\n03-04 10:00:00.650 1 1 I a: two\n");
    await tab.expect(".total", "2 entries");
    await tab.expect(".ticks span", ...Array(8).fill(/:00\.6/));
    const collisions = `[...document.querySelectorAll(".ticks span + span")].filter((tick) =>
      tick.getBoundingClientRect().left < tick.previousSibling.getBoundingClientRect().right).length`;
    assert.equal(await tab.page.evaluate(collisions), 0);
  });

  await step("a narrow, dark window has every part, and nothing beyond its edge", async (tab) => {
    const background = () => tab.page.evaluate("getComputedStyle(document.documentElement).backgroundColor");
    assert.equal(await background(), "rgb(17, 19, 24)");
    await tab.press("d");
    assert.equal(await background(), "rgb(255, 255, 255)");
    await tab.page.getByLabel("Sidebar").click();
    await tab.page.getByTitle("player").click();
    await tab.page.mouse.click(350, 400);
    await tab.page.getByText("intro.ogg").click();
    await tab.expect(".details h2", "player");
    const beyond = `[...document.querySelectorAll("button, input, .row, .details")]
      .filter((element) => element.getBoundingClientRect().right > innerWidth).map(({ outerHTML }) => outerHTML)`;
    assert.deepEqual(await tab.page.evaluate(beyond), []);
  }, { viewport: { width: 360, height: 700 }, colorScheme: "dark" });
});

testIf(
  [needsChromium],
  "past two million entries the oldest are dropped, and the last is reached at scale 2",
  async () => {
    await using log = new TestLog();
    Deno.writeTextFileSync(`${log.dir}/long.log`, "I/a(1): more\n".repeat(2_000_000) + "I/a(1): the last\n");
    const { url } = await startViewer(log, ["long.log"]);
    await using browser = await launchBrowser(2);
    await using tab = await browser.open(url);
    assert.equal(await tab.page.evaluate("devicePixelRatio"), 2);
    await tab.expect("footer .warning", "The oldest 8,000 were dropped");
    await tab.expect(".row.loss", /8,000 older entries were dropped: .* 2,000,000/);
    await tab.page.locator(".scroll-bar i").hover();
    await tab.page.mouse.down();
    await tab.page.mouse.move(1430, 859);
    await tab.onScreen("the last");
  },
);
