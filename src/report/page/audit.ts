import type { Audit, ColumnAudit, ConflictExample, TableAudit } from '../../diagnose/audit/types.js';
import { counted, number } from '../../diagnose/wording.js';
import { label } from '../words.js';
import { candidatesOf } from './causes.js';
import { failure, grid, html, remark, type Content } from './html.js';

const MOST_FINDINGS = 100;

interface Finding {
  readonly what: string;
  readonly count: number;
  readonly examples?: readonly Content[];
}

export function auditOf(audit: Audit | Error): Content {
  if (audit instanceof Error) return failure(audit);
  const { tables, conflicts, skipped, warnings } = audit;
  const nameOf = ({ schema, table }: TableAudit): string =>
    tables.filter((other) => other.table === table).length > 1 ? `${schema}.${table}` : table;
  const counts = ['Rows', 'Exact copies', 'Keys in conflict'].map((title) => ({ title, isNumber: true }));
  const sizes = tables.map((table) => [
    ...[nameOf(table), table.key.join(', ') || '(none)'],
    ...[table.rows, table.duplicates, table.conflicts].map(number),
  ]);
  const findings = tables.flatMap((table) =>
    findingsIn(table)
      .filter(({ count }) => count > 0)
      .map(({ what, count, examples = [] }) => [
        nameOf(table),
        what,
        number(count),
        examples.map((example) => html`<div>${example}</div>`),
      ]),
  );
  const headings = [
    { title: 'Table' },
    { title: 'Finding' },
    { title: 'Count', isNumber: true },
    { title: 'Examples' },
  ];
  return [
    html`<p class="description">
      Across ${counted(tables.length, 'table')},
      ${conflicts > 0 ? counted(conflicts, 'key has', 'keys have') : 'no key has'} records that disagree.
      Exact copies are no conflict, but plain SQL counts each of them.
    </p>`,
    tables.length > 0 && grid('Tables', [{ title: 'Table' }, { title: 'Key' }, ...counts], sizes),
    findings.length > 0 && grid('Findings', headings, findings.slice(0, MOST_FINDINGS)),
    findings.length > MOST_FINDINGS &&
      remark(`These are the first ${MOST_FINDINGS} of ${number(findings.length)} findings.`),
    [...skipped, ...warnings].map(remark),
  ];
}

function findingsIn({ columns, dependencies, overlaps, joins, nullKeys, rules }: TableAudit): Finding[] {
  const conflictsIn = ({ column, conflicts, examples }: ColumnAudit, within = ''): Finding => ({
    what: `disagrees on ${column}${within}`,
    count: conflicts,
    examples: examples.map(exampleOf),
  });
  return [
    ...columns.map((column) => conflictsIn(column)),
    ...dependencies.flatMap(({ key, columns }) =>
      columns.map((column) => conflictsIn(column, ` for one ${key.join(', ')}`)),
    ),
    {
      what: 'periods overlap',
      count: overlaps?.keys ?? 0,
      examples: overlaps?.examples.map(exampleOf) ?? [],
    },
    ...joins.map(({ via, dimension, orphans, examples }) => ({
      what: `${via.join(', ')} is not in ${dimension}`,
      count: orphans,
      examples: examples.map((key) => key.map(label).join(', ')),
    })),
    { what: 'the key is missing', count: nullKeys },
    ...columns.map(({ column, missing }) => ({ what: `${column} has no value`, count: missing })),
    ...rules.map(({ rule, settled }) => ({ what: `settled by the ${rule} rule`, count: settled })),
  ];
}

const exampleOf = ({ key, from, candidates }: ConflictExample): Content => [
  `${key.map(label).join(', ')}${from ? ` from ${from}` : ''}: `,
  candidatesOf(candidates.map(label)),
];
