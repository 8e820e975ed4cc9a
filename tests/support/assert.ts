// The one import of an assertion library: JSR's @std/assert can replace it here.
export { default as assert } from "node:assert/strict";
