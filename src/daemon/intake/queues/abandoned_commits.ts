// A queue's checkpoint names a commit that was about to be made. A ring keeps the number of its last commit, so a daemon
// that starts knows the one number that its predecessor may have announced in vain. A writer may offer its queue again
// many restarts later, so those numbers are kept in a file.
import type { Ring } from "../../../store/ring.ts";
import { readStateFile, writeStateFile } from "../../loop/state_file.ts";
import { countCommit } from "../batches.ts";
import type { IsAbandoned } from "./queue_memory.ts";

const MAX_COMMITS = 1024;

function keyOf(ringId: number, commit: number): string {
  return `${(ringId >>> 0).toString(36)}:${(commit >>> 0).toString(36)}`;
}

/** Call it before any batch is stored. */
export function abandonNextCommits(runtimeDir: string, rings: readonly Ring[]): IsAbandoned {
  const path = `${runtimeDir}/abandoned-commits`;
  const keys = new Set(readStateFile(path)?.split(/\s+/).filter((key) => key !== ""));
  for (const ring of rings) keys.add(keyOf(ring.id, countCommit(ring)));
  writeStateFile(path, [...keys].slice(-MAX_COMMITS).join("\n"));
  for (const ring of rings) ring.commit();
  return (ringId, commit) => keys.has(keyOf(ringId, commit));
}
