// dlogview in Chromium, with stand-ins for adb and sdb.
import { chromium, type Page } from "playwright-core";
import { assert } from "./assert.ts";
import { needsProgram } from "./needs.ts";
import { which } from "./paths.ts";
import type { SpawnOptions } from "./process.ts";
import type { TestLog } from "./test_log.ts";
import { PATIENCE_MS, until } from "./until.ts";

export const CHROMIUM = "chromium-headless-shell";
export const needsChromium = needsProgram(CHROMIUM);

/** Its PATH has only the test's stand-ins, so that it can never reach a real adb or sdb. */
export async function startViewer(log: TestLog, args: string[] = [], options: SpawnOptions = {}) {
  const env = { PATH: `${log.dir}/bin`, ...options.env };
  const process = log.spawn("dlogview", ["--port", "0", "--no-open", ...args], { ...options, env });
  const url = await until(() => `dlogview's URL: ${process.stderr}`, () => process.lines[0]);
  return { process, url };
}

/** `scale` is the display's own. Playwright's `deviceScaleFactor` would hide the limit on an element's height. */
export async function launchBrowser(scale = 1, executablePath = which(CHROMIUM)!) {
  const browser = await chromium.launch({
    executablePath,
    args: [`--force-device-scale-factor=${scale}`, "--window-size=1440,860", "--no-proxy-server"],
  });
  return {
    async open(url: string, options: Parameters<typeof browser.newContext>[0] = {}) {
      const context = await browser.newContext({ viewport: null, timezoneId: "UTC", ...options });
      const tab = new Tab(await context.newPage());
      await tab.page.goto(url);
      return tab;
    },
    [Symbol.asyncDispose]: () => browser.close(),
  };
}

/** A page of dlogview. Disposing of it fails if it threw, broke its security policy, or asked for anything elsewhere. */
export class Tab {
  readonly problems: string[] = [];

  constructor(readonly page: Page) {
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("pageerror", (error) => this.problems.push(error.stack ?? error.message));
    page.on(
      "console",
      (line) => /Content Security|Trusted/.test(line.text()) && this.problems.push(line.text()),
    );
    page.on(
      "request",
      (request) => new URL(request.url()).hostname === "127.0.0.1" || this.problems.push(request.url()),
    );
  }

  texts(selector: string) {
    return this.page.locator(selector).allTextContents();
  }

  /** Waits until the elements have exactly these texts. */
  async expect(selector: string, ...wanted: (string | RegExp)[]) {
    let found: string[] = [];
    await until(
      () =>
        `${selector} to be ${wanted.join(" | ")}, and not ${found.slice(0, 30).join(" | ")} ${this.problems}`,
      async () => {
        found = await this.texts(selector);
        return found.length === wanted.length &&
          wanted.every((text, index) =>
            typeof text === "string" ? text === found[index] : text.test(found[index])
          );
      },
    );
  }

  /** Waits until the rows that were asked for have come. */
  settled() {
    return this.page.locator(".rows[aria-busy=false]").waitFor();
  }

  async press(...keys: string[]) {
    for (const key of keys) {
      await this.page.keyboard.press(key);
      await this.settled();
    }
  }

  async query(text: string) {
    await this.page.getByLabel("Query", { exact: true }).fill(text);
    await this.press("Enter");
  }

  /** Waits until the row with this message is wholly on the screen, and returns how far down the window it is. */
  onScreen(message: string) {
    return until(`'${message}' on the screen`, () =>
      this.page.evaluate<number | false>(`(() => {
        const line = [...document.querySelectorAll(".line > span")].find((span) => span.textContent === ${
        JSON.stringify(message)
      });
        const [row, list] = [line, document.querySelector(".rows")].map((element) => element?.getBoundingClientRect());
        return row !== undefined && row.top >= list.top - 1 && row.bottom <= list.bottom + 1 && row.top;
      })()`));
  }

  async [Symbol.asyncDispose]() {
    await this.page.context().close();
    assert.deepEqual(this.problems, []);
  }
}

/** A stand-in for adb or sdb with one device, which answers from files. Its log ends when it is unplugged. */
export class FakeDevice {
  readonly #dir: string;
  readonly #line: string;

  /** `line` is the device's in the program's list. */
  constructor(log: TestLog, program: "adb" | "sdb", line: string) {
    this.#dir = `${log.dir}/${program}`;
    this.#line = line;
    for (const dir of [this.#dir, `${log.dir}/bin`]) Deno.mkdirSync(dir, { recursive: true });
    const script = `#!/bin/sh
      PATH=/usr/bin:/bin; cd ${this.#dir}; echo "$*" >> calls
      case "$*" in
        devices*) echo "List of devices attached"; cat devices ;;
        *" shell ps"*) cat ps ;;
        *event-log-tags) cat event-log-tags ;;
        *" logcat "* | *" dlog "*) [ -s devices ] || exit 1; echo $$ > pid; exec tail -c +1 -s 0.05 -f log ;;
        *) exit 1 ;;
      esac`;
    Deno.writeTextFileSync(`${log.dir}/bin/${program}`, script, { mode: 0o755 });
    this.write("devices", "");
  }

  write(file: "devices" | "ps" | "event-log-tags" | "log", content: string | Uint8Array, append = false) {
    const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
    Deno.writeFileSync(`${this.#dir}/${file}`, bytes, { append });
  }

  plugIn(stored: string | Uint8Array) {
    this.write("log", stored);
    this.write("devices", `${this.#line}\n`);
  }

  unplug() {
    this.write("devices", "");
    Deno.kill(this.readerPid, "SIGTERM");
  }

  get readerPid() {
    return Number(Deno.readTextFileSync(`${this.#dir}/pid`));
  }

  get calls() {
    return Deno.readTextFileSync(`${this.#dir}/calls`).trimEnd().split("\n");
  }
}
