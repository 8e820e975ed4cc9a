import type { Obstacle, Uploader } from "./uploader.ts";

const FIRST_RETRY_MS = 1000;
const SLOW_RETRY_MS = 300_000;
const MAX_RETRY_AFTER_MS = 24 * 3_600_000;
/** `--once` does not wait longer than this in all. */
const ONCE_PATIENCE_MS = 10_000;

function pause(durationMs: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, durationMs));
}

/** The waits are random, so that a fleet which lost its store does not come back all at once. */
export function retryDelayMs({ outcome, retryAfterMs = 0 }: Obstacle, failures: number): number {
  const ceilingMs = Math.min(
    SLOW_RETRY_MS,
    FIRST_RETRY_MS * 2 ** (outcome === "misconfigured" ? failures + 5 : failures),
  );
  return Math.max(Math.min(retryAfterMs, MAX_RETRY_AFTER_MS), ceilingMs * (1 + Math.random()) / 2);
}

/** Sends what is stored, trying again for as long as `onObstacle` says so. Returns the obstacle if it gave up. */
async function sendPatiently(
  uploader: Uploader,
  onObstacle: (obstacle: Obstacle, delayMs: number) => boolean,
): Promise<Obstacle | undefined> {
  for (let failures = 0;; failures++) {
    const { batches } = uploader;
    const obstacle = await uploader.sendStored();
    if (obstacle === undefined) return undefined;
    if (uploader.batches > batches) failures = 0;
    const delayMs = retryDelayMs(obstacle, failures);
    if (!onObstacle(obstacle, delayMs)) return obstacle;
    await pause(delayMs);
  }
}

export function sendOnce(uploader: Uploader): Promise<Obstacle | undefined> {
  let waitedMs = 0;
  return sendPatiently(uploader, (_, delayMs) => {
    waitedMs += delayMs;
    return waitedMs <= ONCE_PATIENCE_MS;
  });
}

export async function sendForEver(
  uploader: Uploader,
  intervalMs: number,
  report: (message: string) => void,
): Promise<never> {
  for (;;) {
    let hasFailed = false;
    await sendPatiently(uploader, ({ reason }) => {
      hasFailed = true;
      report(`cannot upload to ${uploader.storeName}, and will keep trying: ${reason}`);
      return true;
    });
    if (hasFailed) report(`the upload to ${uploader.storeName} has caught up`);
    await uploader.untilEntry();
    await pause(intervalMs);
  }
}
