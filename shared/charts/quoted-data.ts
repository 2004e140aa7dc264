/** Where the YAML and template libraries quote the data that they could not use. It may be a secret. */
const QUOTES: [RegExp, string][] = [
  [/(cannot (?:unmarshal|decode) !!\w+) `[^`]*`/g, "$1"],
  [/(invalid map key|unsupported map key)\b.*/g, "$1"],
  [/(unknown anchor) '.*' (referenced)/g, "$1 $2"],
  [/(range can't iterate over|can't print|improper constraint:) .*/s, "$1 this value"],
  [/(non-comparable types?) .*/s, "$1"],
];

export function withoutQuotedData(error: string): string {
  return QUOTES.reduce((text, [quote, kept]) => text.replace(quote, kept), error);
}
