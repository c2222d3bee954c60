import type { Audit, ColumnAudit, ConflictExample, TableAudit } from '../../diagnose/audit/types.js';
import { listed } from '../../diagnose/wording.js';
import { shownCandidates, shownValue } from './candidates.js';
import type { Result, ResultColumn } from './result.js';

interface Finding {
  readonly column: string | null;
  readonly finding: string;
  readonly count: number;
  /** The dimension that a fact is not in, or the key of a dependency. */
  readonly dimension?: string;
  readonly examples?: readonly (ConflictExample | { readonly key: readonly string[] })[];
}

const text = (...names: string[]): ResultColumn[] => names.map((name) => ({ name }));
const numbers = (...names: string[]): ResultColumn[] => names.map((name) => ({ name, kind: 'number' }));

const COUNTS = {
  rows: 'rows',
  keys: 'keys',
  duplicates: 'duplicates',
  conflicts: 'conflicts',
  null_keys: 'nullKeys',
} as const;

/** The summary, then what widens a range or skews a total, then the rules' work. NULLs are ordinary, and come last. */
export const auditForPeople = (audit: Audit): Result[] => [
  auditSummary(audit),
  ...[auditFaults(audit), auditRules(audit), auditGaps(audit)].filter(({ rows }) => rows.length > 0),
];

export function auditSummary(audit: Audit): Result {
  return {
    columns: [...text('table', 'key'), ...numbers(...Object.keys(COUNTS))],
    rows: audit.tables.map((table) => [
      nameIn(audit, table),
      table.key.join(', ') || '(none)',
      ...Object.values(COUNTS).map((count) =>
        table.key.length > 0 || count === 'rows' || count === 'duplicates' ? String(table[count]) : '',
      ),
    ]),
  };
}

/** Gravest first. */
const FAULTS: Readonly<Record<string, (finding: Finding) => string>> = {
  conflicts: () => 'conflicts',
  dependency_conflicts: ({ dimension }) => `conflicts by ${dimension}`,
  overlaps: () => 'periods overlap',
  copies: () => 'exact copies',
  orphans: ({ dimension }) => `not in ${dimension}`,
};

/** What is wrong in each column, with one example on a line. */
export function auditFaults(audit: Audit): Result {
  const all = audit.tables.flatMap((table) => {
    // Without a key, each copy counts again in every total.
    const copies = { column: null, finding: 'copies', count: table.key.length > 0 ? 0 : table.duplicates };
    return [...columnFindings(table), copies].map((finding: Finding) => ({ table, ...finding }));
  });
  const rows = Object.entries(FAULTS).flatMap(([kind, title]) =>
    all
      .filter(({ finding, count }) => finding === kind && count > 0)
      .toSorted((a, b) => b.count - a.count)
      .flatMap((fault) => {
        const [first = '', ...rest] = (fault.examples ?? []).map(shownExample);
        return [
          [nameIn(audit, fault.table), fault.column ?? '', title(fault), String(fault.count), first],
          ...rest.map((example) => ['', '', '', '', example]),
        ];
      }),
  );
  return { columns: [...text('table', 'column', 'finding'), ...numbers('count'), ...text('examples')], rows };
}

function shownExample(example: NonNullable<Finding['examples']>[number]): string {
  if (!('candidates' in example)) return listed(example.key);
  const from = example.from ? ` from ${example.from}` : '';
  return `${listed(example.key)}${from}: ${shownCandidates(example.candidates.map(shownValue))}`;
}

export function auditRules(audit: Audit): Result {
  return {
    columns: [...text('table', 'rule'), ...numbers('settled', 'conflicts_left')],
    rows: audit.tables.flatMap((table) =>
      table.rules.map(({ rule, settled, conflicts }) => [
        nameIn(audit, table),
        rule,
        String(settled),
        String(conflicts),
      ]),
    ),
  };
}

export function auditGaps(audit: Audit): Result {
  return {
    columns: [...text('table', 'column'), ...numbers('missing', 'partial')],
    rows: audit.tables.flatMap((table) =>
      table.columns
        .filter(({ missing, partial }) => missing + partial > 0)
        .map(({ column, missing, partial }) => [
          nameIn(audit, table),
          column,
          String(missing),
          String(partial),
        ]),
    ),
  };
}

/** Every figure, zeros too, in one shape for programs. */
export function auditAsRows(audit: Audit): Result {
  const rows = audit.tables.flatMap((table) => {
    const counts = [
      ...Object.entries(COUNTS).map(([finding, count]) => ({ finding, count: table[count] })),
      ...table.rules.map(({ rule, settled }) => ({ finding: `settled_by_${rule}`, count: settled })),
    ].map((count): Finding => ({ column: null, ...count }));
    return [...counts, ...columnFindings(table)].map(
      ({ column, finding, count, dimension, examples = [] }) => [
        ...[table.schema, table.table, column, finding, dimension ?? null],
        ...[String(count), JSON.stringify(examples)],
      ],
    );
  });
  const columns = [...text('schema', 'table', 'column', 'finding', 'dimension'), ...numbers('count')];
  return { columns: [...columns, { name: 'examples', kind: 'json' }], rows };
}

function columnFindings({ columns, joins, overlaps, dependencies }: TableAudit): Finding[] {
  const conflictsIn = ({ column, conflicts, examples }: ColumnAudit): Omit<Finding, 'finding'> => ({
    column,
    count: conflicts,
    examples,
  });
  return [
    ...columns.flatMap((one) => [
      { ...conflictsIn(one), finding: 'conflicts' },
      { column: one.column, finding: 'missing', count: one.missing },
      { column: one.column, finding: 'partial', count: one.partial },
    ]),
    ...joins.map(({ via, dimension, orphans, examples }) => ({
      ...{ column: via.join(', '), finding: 'orphans', count: orphans, dimension },
      examples: examples.map((key) => ({ key })),
    })),
    ...(overlaps
      ? [{ column: null, finding: 'overlaps', count: overlaps.keys, examples: overlaps.examples }]
      : []),
    ...dependencies.flatMap(({ key, columns: determined }) =>
      determined.map((one) => ({
        ...conflictsIn(one),
        finding: 'dependency_conflicts',
        dimension: key.join(', '),
      })),
    ),
  ];
}

/** With its schema only where the name alone would not tell. */
function nameIn({ tables }: Audit, { schema, table }: TableAudit): string {
  return tables.filter((other) => other.table === table).length > 1 ? `${schema}.${table}` : table;
}
