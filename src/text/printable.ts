// Control characters, and the marks that reorder or break a line.
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** One line that a terminal shows, and does not obey. The escapes are JSON's. */
export function printable(text: string): string {
  return text.replace(
    UNSAFE,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function withoutPasswords(text: string): string {
  return text
    .replace(/(\bpostgres(?:ql)?:\/\/[^:\s]*:)\S*@/gi, '$1***@')
    .replace(/([?&](?:ssl)?password=)[^&\s']+/gi, '$1***')
    .replace(/((?:\b(?:host|port|dbname|user)=\S{0,255} +|--[\w-]+=)password=)('[^']*'|[^\s']+)/g, '$1***');
}
