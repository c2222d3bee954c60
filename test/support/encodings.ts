const utf16be = (text: string) => Buffer.from(text, 'utf16le').swap16();

/** The ways in which editors and shells save the same text. */
export const savedAs: Record<string, (text: string) => Buffer> = {
  'UTF-8 with a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE with CRLF': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16BE': (text) => utf16be(`\ufeff${text}`),
  'UTF-16LE without a mark': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE without a mark': utf16be,
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
};
