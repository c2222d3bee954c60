import type { Node } from '@pgsql/types';
import { titleOf } from '../../src/compiler/explain.js';
import { type Attribute, substitute } from '../../src/compiler/ir/attributes.js';
import { bareColumn, equivalentOf } from '../../src/compiler/ir/expressions.js';
import type { Operator, OperatorTree } from '../../src/compiler/ir/operators.js';
import { expressionsOf, inputsOf, operatorsIn, valuesOf } from '../../src/compiler/ir/tree.js';
import { print } from '../../src/compiler/parse/print.js';
import { walk } from '../../src/compiler/parse/tree.js';

/** Trees as `--explain` shows them, with all else that a pass may change. An attribute has one name in all of them. */
export function render(...queries: OperatorTree[]): string[] {
  const names = new Map<number, string>();
  const nameOf = ({ id, name }: Attribute) => {
    const stem = name.replace('?column?', 'value');
    const taken = [...names.values()].filter((other) => other.replace(/_\d+$/, '') === stem).length;
    if (!names.has(id)) names.set(id, taken > 0 ? `${stem}_${taken + 1}` : stem);
    return names.get(id)!;
  };
  const renamed = (value: any): any => {
    if (typeof value !== 'object' || value === null || 'table' in value) return value;
    if (Array.isArray(value)) return value.map(renamed);
    if ('isRange' in value) return { ...value, name: nameOf(value) };
    return Object.fromEntries(Object.entries(value).map(([field, child]) => [field, renamed(child)]));
  };
  return queries.map((query) => {
    for (const operator of operatorsIn(query.input)) operator.outputs.forEach(nameOf);
    const { input, columns }: OperatorTree = renamed(query);
    const answer = `Answer ${valuesOf(columns).map(text).join(', ')}`;
    return [answer, ...indented([...equivalentsIn(columns), ...linesOf(input)])].join('\n');
  });
}

const text = (node: Node) => print(substitute(node, ({ name }) => bareColumn(name)));

const indented = (lines: string[]) => lines.map((line) => `  ${line}`);

function linesOf(operator: Operator): string[] {
  const shown = operator.kind === 'project' || operator.kind === 'filter' ? undefined : columnsOf(operator);
  const title = titleOf(operator) + (shown ? ` → ${shown}` : '');
  const details = [...detailsOf(operator), ...equivalentsIn(expressionsOf(operator))];
  return [title, ...indented([...details, ...inputsOf(operator).flatMap(linesOf)])];
}

/** The attributes that it defines. */
function columnsOf(operator: Operator) {
  const defining = ({ name }: Attribute, value: Node) =>
    'ColumnRef' in value && text(value).split('.').at(-1) === name ? name : `${name} = ${text(value)}`;
  if (operator.kind === 'scan')
    return operator.definitions.map(({ attribute, value }) => defining(attribute, value)).join(', ');
  const offered = operator.kind === 'aggregate' ? [] : inputsOf(operator).flatMap(({ outputs }) => outputs);
  const own = operator.outputs.filter(({ id }) => !offered.some((other) => other.id === id));
  return own.map(({ name }) => name).join(', ');
}

function detailsOf(at: Operator): string[] {
  const details = [
    (at.kind === 'window' || at.kind === 'sort') &&
      at.ties.length > 0 &&
      `ties by ${at.ties.map(text).join(', ')}`,
    at.kind === 'join' && at.unique && `one ${at.unique} row at most`,
    at.kind === 'join' && at.reached && `only where ${at.reached.name}`,
    at.kind === 'enumerate' && at.among && `among ${at.among.name}`,
    ...(at.kind === 'union'
      ? at.branches.map(({ columns }) => `of ${valuesOf(columns).map(text).join(', ')}`)
      : []),
  ];
  return details.flatMap((detail) => (detail ? `- ${detail}` : []));
}

function equivalentsIn(tree: unknown): string[] {
  const lines: string[] = [];
  walk(tree, (node) => {
    const equivalent = equivalentOf(node);
    if (equivalent) lines.push(`- ${text(node)} is also ${text(equivalent)}`);
  });
  return lines;
}
