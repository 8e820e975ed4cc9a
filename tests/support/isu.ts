import { unzipSync, zipSync } from "fflate";
import { createHash, sign } from "node:crypto";
import { dirname } from "node:path";
import { DlogError } from "../../src/model/errors.ts";
import { assert } from "./assert.ts";
import { needsProgram } from "./needs.ts";
import { BIN, forAnyUser } from "./paths.ts";
import { run, type SpawnOptions } from "./process.ts";

export const needsIsuTools = ["mksquashfs", "unsquashfs", "openssl", "unzip", "zip"].map(needsProgram);

export type Files = Record<string, Uint8Array>;

export const bytesOf = (text: string) => new TextEncoder().encode(text);

/** The result, or undefined if the input was refused with a message. */
export function unlessRefused<T>(parse: () => T) {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof DlogError)) throw error;
  }
}

/** Lists and signs `files` as they now are. */
export function resigned(files: Files, privateKeyPem: string): Files {
  const list = Object.entries(files).filter(([path]) => !path.startsWith("checksum.") && !path.endsWith("/"))
    .map(([path, bytes]) => `${createHash("sha256").update(bytes).digest("hex")}  ${path}\n`).join("");
  const signature = sign("sha256", bytesOf(list), privateKeyPem);
  return { ...files, "checksum.sha256": bytesOf(list), "checksum.sha256.sign": signature };
}

/** A folder with a service's sources in `src` and `stage`, a key pair, and a system in `root` that trusts the key. */
export class IsuBench {
  readonly dir = Deno.makeTempDirSync({ prefix: "dlog-isu-" });
  readonly root = `${this.dir}/root`;

  static async create() {
    const bench = new IsuBench();
    bench.write({
      "src/isu.cfg":
        "[isu]\nname=#NAME#\nversion=#VERSION#\nsystem_service=clock.service\n\n[files]\n/usr/bin/clock\n",
      "src/system-services/clock.service":
        "[Service]\nExecStart=#ISU_RUN_PATH#/#NAME#/rootfs/usr/bin/clock\n",
      "stage/usr/bin/clock": "#!/bin/sh\necho new\n",
      "root/etc/isu/clock/isu.cfg": "[isu]\nname=clock\nversion=1.9\nsystem_service=clock.service\n",
      "root/usr/lib/systemd/system/clock.service": "[Service]\nExecStart=/bin/true original\n",
    });
    await bench.sh(`chmod 755 . stage/usr/bin/clock; mkdir root/etc/isu/trusted-keys
      openssl ecparam -name prime256v1 -genkey -noout -out key.pem
      openssl pkey -in key.pem -pubout -out key.pub; cp key.pub root/etc/isu/trusted-keys/`);
    return bench;
  }

  write(files: Record<string, string | Uint8Array>) {
    for (const [path, content] of Object.entries(files)) {
      Deno.mkdirSync(dirname(`${this.dir}/${path}`), { recursive: true });
      Deno.writeFileSync(`${this.dir}/${path}`, typeof content === "string" ? bytesOf(content) : content);
    }
  }

  read(path: string) {
    return Deno.readTextFileSync(`${this.dir}/${path}`);
  }

  /** Runs shell lines in the folder, with the built tools on PATH, and returns their output. */
  async sh(script: string) {
    const env = { PATH: `${BIN}:${Deno.env.get("PATH")}`, LC_ALL: "C" };
    const { code, stdout, stderr } = await run("/bin/sh", ["-ec", script], { cwd: this.dir, env });
    assert.equal(code, 0, `${script}\n${stdout}${stderr}`);
    return stdout;
  }

  isu(line: string, options: SpawnOptions = {}) {
    const program = `${BIN}/dlog_isu`;
    return run(
      options.uid === undefined ? program : forAnyUser(program, this.dir),
      line.split(" ").filter(Boolean),
      { cwd: this.dir, ...options },
    );
  }

  /** Makes VERSION.zip. */
  make(version: string, options = "--name clock") {
    return this.sh(
      `dlog_isu make src --root stage -k key.pem --set-version ${version} -o ${version}.zip ${options}`,
    );
  }

  async install(version: string, options?: string) {
    await this.make(version, options);
    return this.sh(`dlog_isu install ${version}.zip --root root`);
  }

  /** Copies a zip with its files changed. */
  repack(from: string, to: string, change: (files: Files) => Files) {
    this.write({ [to]: zipSync(change(unzipSync(Deno.readFileSync(`${this.dir}/${from}`)))) });
  }

  [Symbol.dispose]() {
    Deno.removeSync(this.dir, { recursive: true });
  }
}
