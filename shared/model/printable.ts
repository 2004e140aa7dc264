/**
 * Characters that show as nothing, or that reorder or break the text around them. Joiners are not among them, since
 * emoji and several scripts need those.
 */
const UNSEEN =
  /[\u007f-\u009f\u00ad\u180e\u200b\u2028\u2029\u2060-\u206f\ufeff\ufff9-\ufffb\u{e0000}-\u{e007f}\p{Bidi_Control}]/gu;

const hex = (code: number, digits: number) => code.toString(16).padStart(digits, "0");

export function holdsUnseen(text: string): boolean {
  return text.search(UNSEEN) >= 0;
}

/** Spells the unseen characters out. In a JSON string, the result means what the text did. */
export function escapeUnseen(text: string): string {
  return text.replace(UNSEEN, (character) =>
    character
      .split("")
      .map((unit) => `\\u${hex(unit.charCodeAt(0), 4)}`)
      .join(""),
  );
}

/** The same for a double-quoted string of YAML, which has no surrogate pairs. */
export function escapeUnseenInYaml(text: string): string {
  return text.replace(UNSEEN, (character) =>
    character.length === 1 ? escapeUnseen(character) : `\\U${hex(character.codePointAt(0) ?? 0, 8)}`,
  );
}

/** Text from users and clusters must not be able to drive a terminal, or to read as other than it is. */
export function printable(text: string): string {
  return escapeUnseen(text.replace(/[^\P{Cc}\n\t\r]|\r(?!\n)/gu, "\uFFFD"));
}

/** The same, for a place that has one line. */
export function printableLine(text: string): string {
  return escapeUnseen(text.replace(/\p{Cc}+/gu, " "));
}
