import { parseSync } from 'libpg-query';
import { outputName } from '../bind/names/output-name.js';
import { required } from '../faults.js';
import { selectIn, targetsOf } from '../parse/tree.js';
import { Text } from './splice.js';

/** A `possible` answer as a relation: without its last LIMIT, and with a list of the query's outputs. */
export function possibleRows(answer: string): { sql: string; outputs: { name: string; isRange: boolean }[] } {
  const targets = targetsOf(required(selectIn(parseSync(answer).stmts?.[0]?.stmt)));
  const names = targets.map(outputName).slice(0, -1);
  const stemOf = (index: number): string | undefined => {
    const stem = /^(.*)_lub$/s.exec(names[index + 1] ?? '')?.[1];
    return names[index]?.endsWith('_glb') ? stem : undefined;
  };
  const outputs = names.flatMap((name, index) =>
    stemOf(index - 1) ? [] : { name: stemOf(index) ?? name, isRange: stemOf(index) !== undefined },
  );
  const text = new Text(answer);
  const tail = text.next(text.indexAt(targets.at(-1)?.location), (word) =>
    /^(order|limit|offset|fetch)$/.test(word),
  );
  return { sql: text.edited([], text.span(0, tail - 1)), outputs: outputs.slice(0, -1) };
}
