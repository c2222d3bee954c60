import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');

export const blocksOf = (page: string, language: string) =>
  [...read(page).matchAll(/^```(\w*)\n([^]*?)^```$/gm)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);

export interface Step {
  command: string;
  /** What a `console` block shows it to print. */
  output?: string;
}

/** The shell commands of a page, in order. One goes on past its line while a quote is open. */
export function stepsOf(page: string): Step[] {
  const command = String.raw`(?:"[^"]*"|'[^']*'|\\\n|#.*|[^"'\n])+`;
  return [...read(page).matchAll(/^```(sh|console)\n([^]*?)^```$/gm)].flatMap(
    ([, language, block]): Step[] =>
      language === 'sh'
        ? [...block.matchAll(new RegExp(command, 'g'))].map(([text]) => ({
            command: text.replace(/ +# .*/, ''),
          }))
        : block
            .split(/^\$ /m)
            .slice(1)
            .map((step) => {
              const [text] = new RegExp(command).exec(step)!;
              return { command: text, output: step.slice(text.length + 1) };
            }),
  );
}
