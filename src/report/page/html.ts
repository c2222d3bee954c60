import { printable } from '../../text/printable.js';

/** Markup of our own. Everything else that goes into the page is text. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (typeof content === 'string')
    return printable(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  return content ? content.map(render).join('') : '';
}

/** A template that escapes whatever is put into it. */
export function html(parts: TemplateStringsArray, ...contents: readonly Content[]): Html {
  // The indentation is the source's, and would be most of a long table.
  return new Html(
    parts.map((part, index) => part.replace(/\n\s+/g, '\n') + render(contents[index])).join(''),
  );
}

export const tableRow = (cells: Content): Html =>
  html`<tr>
    ${cells}
  </tr>`;

type GridColumn<Item> = readonly [title: string, cellOf: (item: Item) => Content, kind?: 'number'];

/** A table with a row for each item. A column that is false is left out. */
export function grid<Item>(
  name: string,
  items: readonly Item[],
  all: readonly (GridColumn<Item> | false)[],
): Html {
  const columns = all.filter((column) => column !== false);
  const head = columns.map(([title, , kind = 'text']) => html`<th scope="col" class="${kind}">${title}</th>`);
  const body = items.map((item) =>
    tableRow(columns.map(([, cellOf, kind = 'text']) => html`<td class="${kind}">${cellOf(item)}</td>`)),
  );
  return scrolling(name, items.length, head, body);
}

const LONG_TABLE = 24;

/** A table that scrolls where it is too wide, or long. `apart` is a further <tbody>. */
export function scrolling(name: string, rows: number, head: Content, body: Content, apart?: Content): Html {
  const kind = rows > LONG_TABLE ? 'scroll long' : 'scroll';
  return html`<div class="${kind}" role="region" aria-label="${name}" tabindex="0">
    <table>
      <thead>
        ${tableRow(head)}
      </thead>
      <tbody>
        ${body}
      </tbody>
      ${apart}
    </table>
  </div>`;
}

export const smallPrint = (text: Content): Html => html`<p class="remark">${text}</p>`;

export function failure({ message, hint }: Error & { hint?: string | undefined }): Html {
  return html`<div class="failure">
    <p><strong>Error:</strong> ${message}</p>
    ${hint && smallPrint(hint)}
  </div>`;
}
