import { readFile } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { StarchaseError } from '../errors.js';

const BAD_ENCODING = '22021';
const NO_FILE = '58P01';
const SAVE_AS_UTF8 = { hint: 'Save it as UTF-8.' };

/** "no such file or directory", without the code and the call that Node's message has. */
export const systemReason = ({ errno = 0, message }: NodeJS.ErrnoException): string =>
  getSystemErrorMap().get(errno)?.[1] ?? message;

export async function readText(path: string): Promise<string> {
  const bytes = await readFile(path).catch((cause: NodeJS.ErrnoException) => {
    throw new StarchaseError(NO_FILE, `cannot read ${path}: ${systemReason(cause)}`, { cause });
  });
  return decodeText(bytes, path);
}

/** UTF-8 or UTF-16, with or without a byte-order mark. Lines end in LF afterwards. A code page is never guessed. */
export function decodeText(bytes: Uint8Array, name: string): string {
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = lineOf(new TextDecoder(encoding).decode(bytes), '\ufffd');
    const message = `${name}, line ${line}: not valid ${encoding.toUpperCase()}`;
    throw new StarchaseError(BAD_ENCODING, message, SAVE_AS_UTF8);
  }
  if (text.includes('\0')) {
    const message = `${name}, line ${lineOf(text, '\0')}: a NUL character, so this is not UTF-8 or UTF-16 text`;
    throw new StarchaseError(BAD_ENCODING, message, SAVE_AS_UTF8);
  }
  // Where lines end in LF, a lone CR is data.
  return text.replace(/^\ufeff+/, '').replace(text.includes('\n') ? /\r\n/g : /\r/g, '\n');
}

/** Without a mark, UTF-16 shows in the zero byte of a first character that is ASCII. */
function encodingOf([first, second]: Uint8Array): string {
  if (second === undefined) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

function lineOf(text: string, character: string): number {
  return text.slice(0, text.indexOf(character)).split('\n').length;
}
