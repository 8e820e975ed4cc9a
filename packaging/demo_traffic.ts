// A made-up TV, so that `deno task demo --view` has something to follow.

const TRACE = [
  "TypeError: cannot read 'codec' of undefined",
  "    at pickTrack (player.ts:212:18)",
  "    at Player.open (player.ts:88:5)",
  "    at async onKey (remote.ts:41:3)",
].join("\n");

/** Buffer, priority, tag and message. */
const STORY = [
  ["system", "I", "remote", "key OK pressed"],
  ["apps", "D", "player", "opening https://example.com/films/42.mpd"],
  [
    "main",
    "D",
    "net",
    'reply {"status":200,"tracks":[{"kind":"video","kbps":8200},{"kind":"audio","kbps":192}]}',
  ],
  ["apps", "V", "player", "buffered 12.0 s"],
  ["main", "W", "wifi", "signal is weak: -81 dBm"],
  ["apps", "I", "player", "switching to 720p"],
  ["apps", "E", "player", TRACE],
  ["system", "I", "launcher", "restarting player"],
] as const;
const PAUSE_MS = 400;

/** Logs the story again and again, until `ended` settles. */
export async function keepLogging(
  start: (command: string[]) => Deno.ChildProcess,
  ended: Promise<unknown>,
): Promise<void> {
  let hasEnded = false;
  ended.then(() => hasEnded = true);
  for (let index = 0; !hasEnded; index++) {
    const [buffer, priority, tag, message] = STORY[index % STORY.length]!;
    await start(["dlogsend", "-b", buffer, "-p", priority, "-t", tag, message]).status;
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS * 2 * Math.random()));
  }
}
