import { createPublicKey, generateKeyPairSync } from "node:crypto";
import { readArchive, writeArchive } from "../../../src/isu/archive.ts";
import { verifyPackage } from "../../../src/isu/verify.ts";
import { assert } from "../../support/assert.ts";
import { bytesOf, resigned, unlessRefused } from "../../support/isu.ts";
import type { FuzzTarget } from "../target.ts";

const pem = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({
  type: "pkcs8",
  format: "pem",
})
  .toString();
const trust = { keyring: { keys: [createPublicKey(pem)], source: "the test" }, arch: "x86_64" };
const signed = {
  "isu.cfg": bytesOf("[isu]\nname=a\nversion=1\nsystem_service=a.service\n"),
  "system-services/a.service": bytesOf("[Service]\nExecStart=/bin/true\n"),
  "rootfs.img": bytesOf("hsqs and the rest of an image"),
};

export default {
  seeds() {
    const zip = writeArchive(new Map(Object.entries(resigned(signed, pem))), new Date(0));
    verifyPackage(readArchive(zip), trust);
    return [zip];
  },
  run(input) {
    const members = unlessRefused(() => verifyPackage(readArchive(input), trust))?.members;
    if (members === undefined) return;
    assert.equal(members.size, Object.keys(signed).length + 2);
    for (const [path, bytes] of Object.entries(signed)) {
      assert.deepEqual(new Uint8Array(members.get(path)!), bytes);
    }
  },
} satisfies FuzzTarget;
