import { DlogError } from "../../model/errors.ts";
import { LAYOUT_NAMES } from "../../model/layout_names.ts";
import { exportEntries } from "./export.ts";
import type { PageFiles } from "./page_files.ts";
import { parseRequest } from "./requests.ts";
import { Session } from "./session.ts";
import type { Catalog } from "./sources/catalog.ts";

const HOST = "127.0.0.1";
/** Any port, so that a tunnel works. A name that somebody else's DNS points here is refused. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/;
const MAX_SESSIONS = 32;
const POLICY_VIOLATION = 1008;

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "cache-control": "no-store",
};

const CONTENT_TYPES: Readonly<Record<keyof PageFiles, string>> = {
  "index.html": "text/html; charset=utf-8",
  "main.js": "text/javascript; charset=utf-8",
  "main.css": "text/css; charset=utf-8",
  "icon.svg": "image/svg+xml",
};

function respond(status: number, body: BodyInit | null, headers: Record<string, string> = {}): Response {
  return new Response(body, { status, headers: { ...HEADERS, "content-type": "text/plain", ...headers } });
}

function newSecret(): string {
  return crypto.getRandomValues(new Uint8Array(16)).toHex();
}

/** Takes the same time wherever the two differ. */
function isSecret(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let at = 0; at < secret.length; at++) difference |= given.charCodeAt(at) ^ secret.charCodeAt(at);
  return difference === 0;
}

/** Nothing for a request that is no WebSocket's handshake. */
function tryUpgrade(request: Request): Deno.WebSocketUpgrade | undefined {
  try {
    return Deno.upgradeWebSocket(request);
  } catch {
    return undefined;
  }
}

/** Serves the page and its sessions on loopback, under a path that only the holder of the URL knows. */
export class ViewerServer {
  readonly url: string;
  /** Leads to `url`, once. It is for a command line, which other users can read. */
  readonly ticketUrl: string;
  readonly #token = newSecret();
  #ticket: string | undefined = newSecret();
  readonly #catalog: Catalog;
  readonly #page: PageFiles;
  readonly #sessions = new Map<string, Session>();

  /** It takes the first of `ports` that is free. */
  constructor(catalog: Catalog, page: PageFiles, ports: readonly number[]) {
    this.#catalog = catalog;
    this.#page = page;
    const origin = `http://${HOST}:${this.#listen(ports)}`;
    this.url = `${origin}/${this.#token}/`;
    this.ticketUrl = `${origin}/${this.#ticket}/`;
  }

  #listen([port = 0, ...others]: readonly number[]): number {
    try {
      const options = { hostname: HOST, port, onListen: (): void => {} };
      return Deno.serve(options, (request) => this.#answer(request)).addr.port;
    } catch (error) {
      if (others.length > 0) return this.#listen(others);
      const reason = error instanceof Deno.errors.AddrInUse ? "it is in use" : "it is not allowed";
      throw new DlogError(
        "failed",
        `cannot listen on port ${port}, as ${reason}; choose another with --port`,
      );
    }
  }

  #answer(request: Request): Response | Promise<Response> {
    const host = request.headers.get("host") ?? "";
    const isOwnPage = request.headers.get("origin") === `http://${host}`;
    const url = URL.parse(request.url);
    if (url === null || !LOOPBACK_HOST.test(host) || (request.headers.has("origin") && !isOwnPage)) {
      return respond(403, "dlogview answers only its own page, on this machine.\n");
    }
    const { pathname, searchParams } = url;
    const [, secret = "", name] = pathname.split("/");
    const isTicket = this.#ticket !== undefined && isSecret(secret, this.#ticket);
    if (isTicket) this.#ticket = undefined;
    else if (!isSecret(secret, this.#token)) {
      return respond(403, "Open the whole URL that dlogview printed.\n");
    }
    if (isTicket || name === undefined) return respond(303, null, { location: `/${this.#token}/` });

    const parameter = (key: string): string => searchParams.get(key) ?? "";
    if (name === "export") return this.#export(parameter("session"), parameter("layout"));
    if (name === "socket" && isOwnPage) return this.#connect(request, parameter("session"));
    if (name === "file" && isOwnPage && request.method === "POST") {
      const body = request.body ?? ReadableStream.from<Uint8Array>([]);
      return this.#catalog.addDropped(parameter("key"), parameter("name"), body).then(() =>
        respond(204, null)
      );
    }
    const file = name || "index.html";
    if (!Object.hasOwn(CONTENT_TYPES, file)) return respond(404, "There is no such page.\n");
    const known = file as keyof PageFiles;
    return respond(200, this.#page[known], { "content-type": CONTENT_TYPES[known] });
  }

  #connect(request: Request, id: string): Response {
    if (this.#sessions.size >= MAX_SESSIONS) return respond(503, `${MAX_SESSIONS} pages are open already.\n`);
    const upgrade = this.#sessions.has(id) ? undefined : tryUpgrade(request);
    if (upgrade === undefined) return respond(400, "This is the page's WebSocket.\n");
    const { socket, response } = upgrade;
    socket.onopen = () => {
      const session = new Session(this.#catalog, (reply) => {
        if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(reply));
      });
      this.#sessions.set(id, session);
      socket.onmessage = ({ data }) => {
        const parsed = parseRequest(data);
        if (parsed === undefined) socket.close(POLICY_VIOLATION, "not a request of dlogview's page");
        else session.handle(parsed);
      };
      socket.onclose = () => {
        session.close();
        this.#sessions.delete(id);
      };
    };
    return response;
  }

  #export(id: string, layoutName: string): Response {
    const search = this.#sessions.get(id)?.search;
    const layout = LAYOUT_NAMES.find((name) => name === layoutName);
    if (search === undefined || layout === undefined) {
      return respond(404, "There is no such view or layout.\n");
    }
    return respond(200, ReadableStream.from(exportEntries(search, layout)), {
      "content-disposition": `attachment; filename="dlogview.${layout === "json" ? "jsonl" : "log"}"`,
    });
  }
}
