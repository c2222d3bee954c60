import {
  findingsIn,
  nameInAudit,
  type AuditFinding,
  type FindingExample,
} from '../../diagnose/audit/findings.js';
import type { Audit, TableAudit } from '../../diagnose/audit/types.js';
import { counted, number } from '../../text/wording.js';
import { label } from '../words.js';
import { candidatesOf } from './causes.js';
import { failure, grid, html, smallPrint, type Content } from './html.js';

const MOST_FINDINGS = 100;

/** In the order in which they are listed. */
const WORDS: Readonly<Record<string, (finding: AuditFinding) => string>> = {
  conflicts: ({ column }) => `disagrees on ${column}`,
  dependency_conflicts: ({ column, dimension }) => `disagrees on ${column} for one ${dimension}`,
  overlaps: () => 'periods overlap',
  orphans: ({ column, dimension }) => `${column} is not in ${dimension}`,
  null_keys: () => 'the key is missing',
  missing: ({ column }) => `${column} has no value`,
};

export function auditOf(audit: Audit | Error): Content {
  if (audit instanceof Error) return failure(audit);
  const { tables, conflicts, skipped, warnings } = audit;
  const findings = tables.flatMap(worded).filter(({ count }) => count > 0);
  return [
    html`<p class="description">
      Across ${counted(tables.length, 'table')},
      ${conflicts > 0 ? counted(conflicts, 'key has', 'keys have') : 'no key has'} records that disagree.
      Exact copies are no conflict, but plain SQL counts each of them.
    </p>`,
    tables.length > 0 &&
      grid('Tables', tables, [
        ['Table', (table) => nameInAudit(audit, table)],
        ['Key', ({ key }) => key.join(', ') || '(none)'],
        ['Rows', ({ rows }) => number(rows), 'number'],
        ['Exact copies', ({ duplicates }) => number(duplicates), 'number'],
        ['Keys in conflict', (table) => number(table.conflicts), 'number'],
      ]),
    findings.length > 0 &&
      grid('Findings', findings.slice(0, MOST_FINDINGS), [
        ['Table', ({ table }) => nameInAudit(audit, table)],
        ['Finding', ({ finding }) => finding],
        ['Count', ({ count }) => number(count), 'number'],
        ['Examples', ({ examples = [] }) => examples.map((one) => html`<div>${exampleOf(one)}</div>`)],
      ]),
    findings.length > MOST_FINDINGS &&
      smallPrint(`These are the first ${MOST_FINDINGS} of ${number(findings.length)} findings.`),
    [...skipped, ...warnings].map(smallPrint),
  ];
}

function worded(table: TableAudit): (AuditFinding & { table: TableAudit })[] {
  const all = [...findingsIn(table), { finding: 'null_keys', count: table.nullKeys }];
  return [
    ...Object.entries(WORDS).flatMap(([kind, words]) =>
      all.filter(({ finding }) => finding === kind).map((one) => ({ ...one, table, finding: words(one) })),
    ),
    ...table.rules.map(({ rule, settled }) => ({
      table,
      finding: `settled by the ${rule} rule`,
      count: settled,
    })),
  ];
}

const exampleOf = ({ key, from, candidates }: FindingExample): Content => [
  key.map(label).join(', '),
  candidates && [`${from ? ` from ${from}` : ''}: `, candidatesOf(candidates.map(label))],
];
