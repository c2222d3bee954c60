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

export interface Heading {
  readonly title: Content;
  readonly isNumber?: boolean;
}

export function grid(
  name: string,
  headings: readonly Heading[],
  rows: readonly (readonly Content[])[],
): Html {
  const classOf = (index: number): string => (headings[index]?.isNumber ? 'number' : 'text');
  const head = headings.map(
    ({ title }, index) => html`<th scope="col" class="${classOf(index)}">${title}</th>`,
  );
  const body = rows.map(
    (cells) =>
      html`<tr>
        ${cells.map((cell, index) => html`<td class="${classOf(index)}">${cell}</td>`)}
      </tr>`,
  );
  return scrolling(
    name,
    html`<thead>
        <tr>
          ${head}
        </tr>
      </thead>
      <tbody>
        ${body}
      </tbody>`,
    rows.length,
  );
}

const LONG_TABLE = 24;

/** A table that scrolls where it is too wide, or long. */
export function scrolling(name: string, table: Html, rows: number): Html {
  const kind = rows > LONG_TABLE ? 'scroll long' : 'scroll';
  return html`<div class="${kind}" role="region" aria-label="${name}" tabindex="0">
    <table>
      ${table}
    </table>
  </div>`;
}

export const remark = (text: Content): Html => html`<p class="remark">${text}</p>`;

export function failure({ message, hint }: Error & { hint?: string | undefined }): Html {
  return html`<div class="failure">
    <p><strong>Error:</strong> ${message}</p>
    ${hint && remark(hint)}
  </div>`;
}
