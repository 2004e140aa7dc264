const ROOT = 0;

/** A stretch of text, from its first character to the one after its last. */
export type Span = [start: number, end: number];

/**
 * Finds many words in one pass over a text (Aho and Corasick). The trie lies in typed arrays, since a word may be a
 * megabyte long. A node's first child follows it directly, so only forks need an entry in a map.
 */
export class Matcher {
  readonly #letters: Uint16Array;
  readonly #parents: Int32Array;
  /** The node of the longest proper suffix that is in the trie. */
  readonly #fallbacks: Int32Array;
  /** The length of the longest word that ends at the node. */
  readonly #longest: Int32Array;
  /** The other children of a node, by letter. A node gives its place in this list, where 0 is for those with none. */
  readonly #forks: (Map<number, number> | undefined)[] = [undefined];
  readonly #forkOf: Int32Array;
  readonly #words = new Map<number, string>();

  constructor(given: Iterable<string>) {
    const words = [...new Set(given)].filter((word) => word !== "");
    const size = words.reduce((total, word) => total + word.length, 1);
    this.#letters = new Uint16Array(size);
    this.#parents = new Int32Array(size).fill(-1);
    this.#fallbacks = new Int32Array(size);
    this.#longest = new Int32Array(size);
    this.#forkOf = new Int32Array(size);
    this.#insert(words);
    this.#link(words);
  }

  /** What the words cover, in order. Occurrences that overlap make one span. */
  spans(text: string): Span[] {
    const spans: Span[] = [];
    for (let index = 0, node = ROOT; index < text.length; index++) {
      node = this.#advance(node, text.charCodeAt(index));
      const length = this.#longest[node];
      if (!length) continue;
      let start = index + 1 - length;
      for (let last = spans.at(-1); last && last[1] > start; last = spans.at(-1)) {
        start = Math.min(start, last[0]);
        spans.pop();
      }
      spans.push([start, index + 1]);
    }
    return spans;
  }

  /** The words that occur in any of the texts. */
  wordsIn(texts: Iterable<string>): Set<string> {
    const found = new Set<string>();
    const seen = new Uint8Array(this.#letters.length);
    for (const text of texts) {
      for (let index = 0, node = ROOT; index < text.length; index++) {
        node = this.#advance(node, text.charCodeAt(index));
        for (let suffix = node; this.#longest[suffix] && !seen[suffix]; suffix = this.#fallbacks[suffix] ?? ROOT) {
          seen[suffix] = 1;
          const word = this.#words.get(suffix);
          if (word !== undefined) found.add(word);
        }
      }
    }
    return found;
  }

  #child(node: number, letter: number): number | undefined {
    if (this.#parents[node + 1] === node && this.#letters[node + 1] === letter) return node + 1;
    return this.#forks[this.#forkOf[node] ?? 0]?.get(letter);
  }

  #advance(from: number, letter: number): number {
    for (let node = from; ; node = this.#fallbacks[node] ?? ROOT) {
      const child = this.#child(node, letter);
      if (child !== undefined || node === ROOT) return child ?? ROOT;
    }
  }

  #insert(words: readonly string[]): void {
    let count = 1;
    for (const word of words) {
      let node = ROOT;
      for (let index = 0; index < word.length; index++) {
        const letter = word.charCodeAt(index);
        let child = this.#child(node, letter);
        if (child === undefined) {
          child = count++;
          this.#letters[child] = letter;
          this.#parents[child] = node;
          if (child !== node + 1) {
            this.#forkOf[node] ||= this.#forks.push(new Map()) - 1;
            this.#forks[this.#forkOf[node] ?? 0]?.set(letter, child);
          }
        }
        node = child;
      }
      this.#longest[node] = word.length;
      this.#words.set(node, word);
    }
  }

  /** A level at a time, since a node's fallback is found through those of shallower nodes. */
  #link(words: readonly string[]): void {
    const cursors = words.map((word) => ({ word, node: ROOT })).sort((a, b) => b.word.length - a.word.length);
    for (let depth = 0; cursors.length > 0; depth++) {
      for (const cursor of cursors) {
        const letter = cursor.word.charCodeAt(depth);
        const fallback = depth === 0 ? ROOT : this.#advance(this.#fallbacks[cursor.node] ?? ROOT, letter);
        cursor.node = this.#child(cursor.node, letter) ?? ROOT;
        this.#fallbacks[cursor.node] = fallback;
        this.#longest[cursor.node] ||= this.#longest[fallback] ?? 0;
      }
      while (cursors.at(-1)?.word.length === depth + 1) cursors.pop();
    }
  }
}

/** The text with `replacement` in the place of each span. */
export function replaceSpans(text: string, spans: readonly Span[], replacement: string): string {
  let [result, position] = ["", 0];
  for (const [start, end] of spans) {
    result += text.slice(position, start) + replacement;
    position = end;
  }
  return result + text.slice(position);
}
