import { inflateRawSync } from "node:zlib";
import type { Item } from "../../shared/store/connection.ts";
import { HUSH } from "./hush.ts";
import type { Ledger } from "./ledger.ts";

const SPELLINGS = [HUSH, Buffer.from(HUSH).toString("base64")];

/** Looks for secret values where none may be. */
export class Secrecy {
  readonly #ledger: Ledger;

  constructor(ledger: Ledger) {
    this.#ledger = ledger;
  }

  search(place: string, content: string | Buffer): void {
    if (SPELLINGS.some((spelling) => content.includes(spelling)))
      this.#ledger.violations.push(`a secret is in plain in ${place}`);
  }

  searchItem({ body, ...attributes }: Item): void {
    const place = `the item ${attributes.pk.S} ${attributes.sk.S}`;
    const bytes = Buffer.from(body.B);
    this.#ledger.count("sealed item searched");
    for (const content of [JSON.stringify(attributes), bytes, inflated(bytes)]) this.search(place, content);
  }
}

/** Compression alone would hide a value from a search. */
function inflated(bytes: Buffer): Buffer | string {
  try {
    return inflateRawSync(bytes);
  } catch {
    return "";
  }
}
