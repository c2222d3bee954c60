/** Wadler's pretty printer: a group stands on one line if it fits, and else each of its own breaks begins a line. */
export type Layout =
  | string
  | readonly Layout[]
  | { readonly group: Layout }
  | { readonly indent: Layout }
  /** `flat` is what stands for the break on one line. Without it, no group around the break fits. */
  | { readonly flat: string | undefined }
  | { readonly remark: string };

export const [SPACE, SEAM, NEWLINE] = [{ flat: ' ' }, { flat: '' }, { flat: undefined }];

export const group = (...parts: Layout[]): Layout => ({ group: parts });

export const indent = (...parts: Layout[]): Layout => ({ indent: parts });

export const separated = (items: readonly Layout[], separator: Layout): Layout[] =>
  items.map((item, place) => (place === 0 ? item : [separator, item]));

/** An SQL comment. Nothing in the text can end it. */
export const comment = (text: string): string => `-- ${text.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ')}`;

const WIDTH = 120;
/** Deeper nesting is not indented further, so that the text stays linear in size. */
const MOST_INDENT = 60;

interface Line {
  readonly depth: number;
  text: string;
  readonly remarks: Set<string>;
}

/** What is still to be written, last first. */
type Pending = { readonly layout: Layout; readonly depth: number; readonly isFlat: boolean }[];

export function layOut(whole: Layout): string {
  let line: Line = { depth: 0, text: '', remarks: new Set() };
  const lines = [line];
  const pending: Pending = [{ layout: whole, depth: 0, isFlat: false }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { layout, depth, isFlat } = next;
    if (typeof layout === 'string') line.text += layout;
    else if ('length' in layout)
      for (const part of layout.toReversed()) pending.push({ ...next, layout: part });
    else if ('indent' in layout) pending.push({ layout: layout.indent, depth: depth + 2, isFlat });
    else if ('remark' in layout) line.remarks.add(comment(layout.remark));
    else if ('group' in layout) {
      const room = WIDTH - line.depth - line.text.length;
      pending.push({ layout: layout.group, depth, isFlat: isFlat || fits(layout.group, pending, room) });
    } else if (isFlat) line.text += layout.flat;
    else lines.push((line = { depth: Math.min(depth, MOST_INDENT), text: '', remarks: new Set() }));
  }
  const said = new Set<string>();
  return lines.flatMap((each) => withRemarks(each, each === line, said)).join('\n');
}

/** Whether there is room for a group on one line, and for what follows it up to the next break. */
function fits(grouped: Layout, pending: Pending, room: number): boolean {
  const endsLine = (layout: Layout, isFlat: boolean): boolean => {
    if (typeof layout === 'string') return (room -= layout.length) < 0;
    if ('length' in layout) return layout.some((part) => endsLine(part, isFlat));
    if ('remark' in layout) return false;
    if (!('flat' in layout)) return endsLine('group' in layout ? layout.group : layout.indent, isFlat);
    return !isFlat || layout.flat === undefined || endsLine(layout.flat, isFlat);
  };
  if (endsLine(grouped, true)) return false;
  pending.findLast(({ layout }) => endsLine(layout, false));
  return room >= 0;
}

/**
 * A remark follows the line that it explains. Without room there it stands above, but only the first time. So does one
 * on the last line, which other text may follow.
 */
function withRemarks({ depth, text, remarks }: Line, isLast: boolean, said: Set<string>): string[] {
  // A long constant cannot be broken, so it moves to the left.
  const indented = (line: string): string => line.padStart(Math.min(WIDTH, depth + line.length));
  const above: string[] = [];
  let line = indented(text);
  for (const [place, remark] of [...remarks].entries()) {
    if (place === 0 && !isLast && line.length + 1 + remark.length <= WIDTH) line += ` ${remark}`;
    else if (!said.has(remark)) above.push(indented(remark));
    said.add(remark);
  }
  return [...above, line];
}
