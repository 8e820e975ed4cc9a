import { readSmallFile } from "./file_system.ts";
import { addressOf, bindHotLibc, orErrno } from "./libc.ts";
import { type Credentials, passCredentials, setSocketOption, SOL_SOCKET } from "./socket.ts";

const libc = bindHotLibc({
  recvmmsg: { parameters: ["i32", "buffer", "u32", "i32", "pointer"], result: "i32" },
  shutdown: { parameters: ["i32", "i32"], result: "i32" },
});

const SO_TIMESTAMPNS = 35;
const SCM_CREDENTIALS = 2;
const SHUT_RD = 0;
/** MSG_TRUNC, to learn a long datagram's real size, and MSG_DONTWAIT. */
const FLAGS = 0x20 | 0x40;
const DEFAULT_QUEUE_LENGTH = 10;

// Offsets in 32-bit words. struct mmsghdr:
const Header = { IOV: 4, IOV_COUNT: 6, CONTROL: 8, CONTROL_LENGTH: 10, LENGTH: 14, WORDS: 16 } as const;
// What each one points to: an iovec, then the two control messages in the kernel's order. They fill the control
// area, so descriptors that a sender attaches find no room and the kernel closes them.
const Extra = {
  IOV_BASE: 0,
  IOV_LENGTH: 2,
  CONTROL: 4,
  SECONDS: 8,
  NANOSECONDS: 10,
  CREDENTIALS_LEVEL: 14,
  CREDENTIALS_TYPE: 15,
  PID: 16,
  UID: 17,
  WORDS: 20,
} as const;
const CONTROL_BYTES = (Extra.WORDS - Extra.CONTROL) * 4;

/** Takes many datagrams from a Unix socket in one call, each with the kernel's word on who sent it and when. */
export class DatagramReceiver implements Credentials {
  /** Holds every datagram of a batch. Pages that no datagram reaches take no memory. */
  readonly bytes: Uint8Array;
  /** The most datagrams in a batch. */
  readonly capacity: number;
  /** Where the selected datagram is in `bytes`. The rest of its slot may be written to. */
  start = 0;
  end = 0;
  /** Its size as sent, which is more than `end - start` if it did not fit a slot. */
  sentBytes = 0;
  /** 0 for a process outside our pid namespace. */
  pid = 0;
  uid = 0;
  /** The wall clock when it was sent. */
  realSec = 0;
  realNsec = 0;
  readonly #fd: number;
  readonly #slotBytes: number;
  readonly #headers: Int32Array<ArrayBuffer>;
  readonly #extras: Int32Array<ArrayBuffer>;

  /** Turns credentials and timestamps on for `fd`, which stays the caller's. */
  constructor(fd: number, slotBytes: number, capacity = 32) {
    this.#fd = fd;
    this.#slotBytes = slotBytes;
    this.capacity = capacity;
    this.bytes = new Uint8Array(new ArrayBuffer(capacity * slotBytes));
    this.#headers = new Int32Array(new ArrayBuffer(capacity * Header.WORDS * 4));
    this.#extras = new Int32Array(new ArrayBuffer(capacity * Extra.WORDS * 4));
    for (let index = 0; index < capacity; index++) this.#describeSlot(index);
    passCredentials(fd);
    setSocketOption(fd, SO_TIMESTAMPNS, 1);
  }

  /** Never waits. Returns how many datagrams came, or a negative errno: EAGAIN for none. */
  receive(): number {
    const count = orErrno(libc().recvmmsg(this.#fd, this.#headers, this.capacity, FLAGS, null));
    for (let index = 0; index < count; index++) {
      this.#headers[index * Header.WORDS + Header.CONTROL_LENGTH] = CONTROL_BYTES;
    }
    return count;
  }

  /** Sets the public fields to one datagram of the last batch. */
  select(index: number): void {
    const extras = this.#extras;
    const at = index * Extra.WORDS;
    const hasCredentials = extras[at + Extra.CREDENTIALS_LEVEL] === SOL_SOCKET &&
      extras[at + Extra.CREDENTIALS_TYPE] === SCM_CREDENTIALS;
    this.sentBytes = this.#headers[index * Header.WORDS + Header.LENGTH]!;
    this.start = index * this.#slotBytes;
    this.end = this.start + Math.min(this.sentBytes, this.#slotBytes);
    this.pid = hasCredentials ? extras[at + Extra.PID]! : 0;
    this.uid = hasCredentials ? extras[at + Extra.UID]! : -1;
    this.realSec = extras[at + Extra.SECONDS]! >>> 0;
    this.realNsec = extras[at + Extra.NANOSECONDS]!;
  }

  /** Makes every later send fail with EPIPE, for good. What is queued can still be received. */
  refuseMore(): void {
    libc().shutdown(this.#fd, SHUT_RD);
  }

  #describeSlot(index: number): void {
    const header = this.#headers.subarray(index * Header.WORDS);
    const extra = this.#extras.subarray(index * Extra.WORDS);
    point(header, Header.IOV, extra);
    header[Header.IOV_COUNT] = 1;
    point(header, Header.CONTROL, extra.subarray(Extra.CONTROL));
    header[Header.CONTROL_LENGTH] = CONTROL_BYTES;
    point(extra, Extra.IOV_BASE, this.bytes.subarray(index * this.#slotBytes));
    extra[Extra.IOV_LENGTH] = this.#slotBytes;
  }
}

function point(struct: Int32Array, word: number, target: ArrayBufferView): void {
  const address = addressOf(new Uint8Array(target.buffer, target.byteOffset));
  new DataView(struct.buffer, struct.byteOffset).setBigUint64(word * 4, address, true);
}

/** How many datagrams a Unix socket queues before its senders wait or fail. systemd raises it to 512. */
export function datagramQueueLength(): number {
  const text = readSmallFile("/proc/sys/net/unix/max_dgram_qlen", 32);
  return (typeof text !== "number" && Number(new TextDecoder().decode(text))) || DEFAULT_QUEUE_LENGTH;
}
