// Jupyter's wire format: identities, a delimiter, a signature, and four JSON frames.
import { createHmac, randomUUID, timingSafeEqual } from "node:crypto";
import { isRecord } from "../../lib/base/options.ts";

export const PROTOCOL_VERSION = "5.3";
const DELIMITER = "<IDS|MSG>";

export interface Header {
  msg_id: string;
  msg_type: string;
  [field: string]: unknown;
}

export interface Request {
  identities: Uint8Array[];
  header: Header;
  content: Record<string, unknown>;
}

/** The contents of a connection file. */
export interface Connection {
  transport: string;
  ip: string;
  key: string;
  signature_scheme?: string;
  shell_port: number;
  control_port: number;
  iopub_port: number;
  stdin_port: number;
  hb_port: number;
}

const MAX_REMEMBERED = 65_536;

export class Wire {
  private readonly session = randomUUID();
  private readonly key: string;
  private readonly hash: string;
  /** Signatures already seen, so that a recorded message cannot be played again. */
  private readonly seen = new Set<string>();

  constructor({ key, signature_scheme = "hmac-sha256" }: Connection) {
    this.key = key;
    this.hash = signature_scheme.replace(/^hmac-/, "");
  }

  private sign(frames: (string | Uint8Array)[]): string {
    return this.key
      ? frames.reduce((hmac, frame) => hmac.update(frame), createHmac(this.hash, this.key)).digest("hex")
      : "";
  }

  /** `content` is JSON text. */
  encode(
    identities: (string | Uint8Array)[],
    type: string,
    parent: Header | undefined,
    content: string,
  ): (string | Uint8Array)[] {
    const header = {
      msg_id: randomUUID(),
      msg_type: type,
      session: this.session,
      username: "survlab",
      date: new Date().toISOString(),
      version: PROTOCOL_VERSION,
    };
    const frames = [JSON.stringify(header), JSON.stringify(parent ?? {}), "{}", content];
    return [...identities, DELIMITER, this.sign(frames), ...frames];
  }

  /** Undefined for a message that is malformed, wrongly signed or replayed. */
  decode(frames: Buffer[]): Request | undefined {
    const start = frames.findIndex(
      (frame) => frame.length === DELIMITER.length && frame.toString() === DELIMITER,
    );
    const [signature, ...parts] = frames.slice(start + 1, start + 6);
    if (start < 0 || parts.length < 4 || !this.isAuthentic(signature, parts)) return undefined;
    try {
      const [header, content]: unknown[] = [parts[0], parts[3]].map((frame) => JSON.parse(frame.toString()));
      if (!isRecord(header) || typeof header.msg_type !== "string" || !isRecord(content)) return undefined;
      // Copies, since a view would take its whole buffer along to the main thread.
      return {
        identities: frames.slice(0, start).map((frame) => new Uint8Array(frame)),
        header: header as Header,
        content,
      };
    } catch {
      return undefined;
    }
  }

  private isAuthentic(signature: Buffer, parts: Buffer[]): boolean {
    if (!this.key) return true;
    const expected = this.sign(parts);
    if (
      signature.length !== expected.length ||
      !timingSafeEqual(signature, Buffer.from(expected)) ||
      this.seen.has(expected)
    )
      return false;
    if (this.seen.add(expected).size > MAX_REMEMBERED) this.seen.delete(this.seen.values().next().value!);
    return true;
  }
}
