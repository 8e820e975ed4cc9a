import type { Reply, Request } from "../messages.ts";

const RETRY_MS = 1000;

/** The page's WebSocket, which opens again when a tunnel or a sleeping laptop has broken it. */
export class Connection {
  /** Names this page's view in an export's URL. */
  session = "";
  isLost = false;
  #socket!: WebSocket;
  readonly #receive: (reply: Reply) => void;
  readonly #changed: () => void;

  constructor(receive: (reply: Reply) => void, changed: () => void) {
    this.#receive = receive;
    this.#changed = changed;
    this.#open();
  }

  /** It is dropped while there is no connection. */
  send(request: Request): void {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(request));
  }

  #open(): void {
    this.session = crypto.randomUUID();
    this.#socket = new WebSocket(`ws://${location.host}${location.pathname}socket?session=${this.session}`);
    this.#socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    this.#socket.onopen = this.#socket.onclose = ({ type }: Event) => {
      this.isLost = type === "close";
      if (this.isLost) setTimeout(() => this.#open(), RETRY_MS);
      this.#changed();
    };
  }
}
