// Sends numbered entries in bursts until it is killed: writer.ts NUMBER OUTCOME_FILE SOCKET
import { printTo, Priority } from "../../src/libdlog/mod.ts";
import { sleep } from "../../src/sys/clock.ts";
import { write } from "../../src/sys/fd.ts";
import { seededRandom } from "../support/random.ts";
import { Descriptor, request, TIZEN3_PIPE_REQUEST, tizen3Entry } from "../support/raw_client.ts";
import { numberedMessage, Outcome, SOAK_TAG, speaksTizen3 } from "./numbered.ts";

const [writer, outcomePath, socketPath] = [Number(Deno.args[0]), Deno.args[1], Deno.args[2]];
let pipe = new Descriptor(-1);

/** As Tizen 3's library does: a blocking write, and after a failure one new pipe and one more try. */
function sendTizen3(message: string) {
  const entry = tizen3Entry(message, { tag: SOAK_TAG, pid: Deno.pid });
  if (write(pipe.fd, entry) > 0) return true;
  pipe[Symbol.dispose]();
  try {
    pipe = request(socketPath, TIZEN3_PIPE_REQUEST);
  } catch { /* No daemon is there. */ }
  return write(pipe.fd, entry) > 0;
}

const send = speaksTizen3(writer)
  ? sendTizen3
  : (message: string) => printTo("main", Priority.INFO, SOAK_TAG, message) > 0;
const outcomes = Deno.openSync(outcomePath, { write: true });
const random = seededRandom(writer);
for (let sequence = 0;; sequence++) {
  outcomes.writeSync(
    new Uint8Array([send(numberedMessage(writer, sequence)) ? Outcome.ACKNOWLEDGED : Outcome.FAILED]),
  );
  if (random(40) === 0) sleep(random(80));
}
