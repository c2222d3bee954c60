import { parse as parseArray } from 'postgres-array';
import type { ResultColumn } from '../../results/types.js';
import { printable } from '../../text/printable.js';
import type { Formatter } from './format.js';

type Value = string | null | readonly Value[];

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

/** An array with one object on each line. Numbers keep Postgres's digits. */
export function jsonFormatter(columns: readonly ResultColumn[]): Formatter {
  const names = distinctNames(columns).map(quoted);
  let rows = 0;
  return {
    start: '[',
    row(row) {
      const members = columns.map(({ kind, isArray }, index) => {
        const text = row[index] ?? null;
        return `${names[index]}:${json(isArray && text !== null ? parseArray(text) : text, kind)}`;
      });
      return `${rows++ === 0 ? '' : ','}\n{${members.join(',')}}`;
    },
    end: () => (rows === 0 ? ']\n' : '\n]\n'),
  };
}

function json(value: Value, kind: ResultColumn['kind']): string {
  if (value === null) return 'null';
  if (typeof value !== 'string') return `[${value.map((element) => json(element, kind)).join(',')}]`;
  if (kind === 'boolean') return String(value === 't');
  if (kind === 'json') return printable(value.replace(/[\n\r\t]/g, ' '));
  return kind === 'number' && JSON_NUMBER.test(value) ? value : quoted(value);
}

function quoted(text: string): string {
  return printable(JSON.stringify(text));
}

/** A parser would keep only the last of two columns of one name, so the second becomes `name_2`. */
function distinctNames(columns: readonly ResultColumn[]): string[] {
  const given = columns.map((column) => column.name);
  const taken = new Set(given);
  return given.map((name, index) => {
    if (given.indexOf(name) === index) return name;
    let number = 2;
    while (taken.has(`${name}_${number}`)) number++;
    taken.add(`${name}_${number}`);
    return `${name}_${number}`;
  });
}
