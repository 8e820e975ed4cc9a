import { entryOfFrame } from "../../../src/backends/pipe/critical_request.ts";
import { generationOf, headerOf, textOf } from "../../../src/critical/text.ts";
import { assert } from "../../support/assert.ts";
import { nativeEntry } from "../../support/raw_client.ts";
import type { FuzzTarget } from "../target.ts";

export default {
  seeds: () => [nativeEntry("two\nlines \x1b €"), nativeEntry("\n".repeat(1100)), headerOf(12)],
  run(input) {
    assert.ok(Number.isSafeInteger(generationOf(input)));
    const entry = entryOfFrame(new Uint8Array(input), { pid: 1, uid: 2 });
    if (entry === undefined) return;
    const bytes = textOf(entry, 2048);
    assert.ok(bytes.length <= 2048 && bytes.at(-1) === 0x0a);
    assert.doesNotMatch(new TextDecoder("utf-8", { fatal: true }).decode(bytes), /[^\P{Cc}\t\n]/u);
  },
} satisfies FuzzTarget;
