/** Browsers refuse to change the URL more than a few times a second, as a held key would. */
const MIN_GAP_MS = 400;

let timer: number | undefined;
let waiting: string | undefined;

function flush(): void {
  clearTimeout(timer);
  timer = waiting === undefined ? undefined : setTimeout(flush, MIN_GAP_MS);
  if (waiting !== undefined) history.replaceState(null, "", waiting);
  waiting = undefined;
}

/** A step is one that the browser's Back undoes. */
export function writeHash(hash: string, isStep: boolean): void {
  if (isStep) {
    flush();
    history.pushState(null, "", hash);
    return;
  }
  waiting = hash;
  if (timer === undefined) flush();
}

/** Also forgets a change that was waiting, since the user has gone to another URL. */
export function readHash(): string {
  waiting = undefined;
  return location.hash;
}
