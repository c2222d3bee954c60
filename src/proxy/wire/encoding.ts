import { isAscii, rawText, type RawText } from './protocol.js';

export const UTF8 = 'UTF8';

// In these, the second byte of a character may look like ASCII: a backslash, say.
const SHIFT_JIS = /[\x81-\x9f\xe0-\xfc]./gs;
const DOUBLE_BYTE = /[\x81-\xfe]./gs;
const UNSAFE_PAIRS: Partial<Record<string, RegExp>> = {
  SJIS: SHIFT_JIS,
  SHIFT_JIS_2004: SHIFT_JIS,
  BIG5: DOUBLE_BYTE,
  GBK: DOUBLE_BYTE,
  GB18030: DOUBLE_BYTE,
  JOHAB: DOUBLE_BYTE,
  UHC: DOUBLE_BYTE,
};

/** Sets a bit above the low byte: the lexer then sees a letter, and the byte on the wire stays the same. */
export const masked = (character: RawText): RawText => String.fromCharCode(character.charCodeAt(0) | 0x100);

/** Masks the second byte of each double-byte character, so that the lexer cannot take it for ASCII. */
export function maskTrailingBytes(text: RawText, encoding: string): RawText {
  const pairs = encoding === UTF8 ? undefined : UNSAFE_PAIRS[encoding];
  return pairs ? text.replace(pairs, (pair) => pair.charAt(0) + masked(pair.charAt(1))) : text;
}

/** A message of ours for a client. In encodings that only the server knows, it is spelled in ASCII. */
export function encodeMessage(text: string, encoding: string): RawText {
  if (encoding === UTF8 || encoding === 'SQL_ASCII') return rawText(text.replaceAll('\0', ''));
  const unknown = encoding === 'LATIN1' ? /[^ -\xff\n]/gu : /[^ -~\n]/gu;
  return text.replace(unknown, (character) => `\\u{${character.codePointAt(0)?.toString(16) ?? ''}}`);
}

/** Undefined if we cannot tell. */
export function countCharacters(text: RawText, encoding: string): number | undefined {
  if (encoding === UTF8) return text.replace(/[\x80-\xbf]/g, '').length;
  return isAscii(text) || /^(LATIN|WIN|ISO_8859|KOI8)/.test(encoding) ? text.length : undefined;
}
