import { spellings } from '../../../schema/declared.js';
import type { Column, QualifiedName, Schema, Table } from '../../../schema/schema.js';
import { claimsKey, family } from '../naming.js';
import type { Declared, DeclaredKey, TableJoin, Snapshot } from '../types.js';
import { isTime } from '../validity.js';
import { BASES, type Claim, type DbtColumns } from './claims.js';

/** dbt may or may not have quoted a name. */
function tableSpellings({ schema = '', name }: QualifiedName): QualifiedName[] {
  return spellings(schema).flatMap((schema) => spellings(name).map((name) => ({ schema, name })));
}

export function namesInClaims(claims: readonly Claim[]): QualifiedName[] {
  return claims
    .flatMap(({ table, target }) => [table, ...(target ? [target.table] : [])])
    .flatMap(tableSpellings);
}

type Bound = Pick<DeclaredKey, 'table' | 'columns'>;

/** Binds claims to the tables that are here. One that cannot be used leaves a note. */
export function declaredByDbt(
  claims: readonly Claim[],
  schema: Schema,
): Required<Declared> & { notes: string[] } {
  const notes: string[] = [];
  const leaveOut = ({ evidence }: Claim, reason: string): undefined =>
    void notes.push(`${evidence} is left out: ${reason}`);
  const bind = (written: DbtColumns, claim: Claim): Bound | undefined => {
    const found = find(written, schema);
    return typeof found === 'string' ? leaveOut(claim, found) : found;
  };

  const snapshots = new Map<Table, Snapshot>();
  const ranked: { key: DeclaredKey; rank: number }[] = [];
  for (const claim of claims.filter(({ target }) => !target)) {
    const own = claim.snapshot && snapshotColumns(claim.table, claim.snapshot, schema);
    if (own && typeof own !== 'string') snapshots.set(own.table, own);
    const bound = bind({ ...claim, columns: claim.columns.flatMap(partsOf) }, claim);
    if (!bound) continue;
    const key = { ...bound, evidence: [claim.evidence], ...qualified(claim, own) };
    ranked.push({ key, rank: rankOf(claim, bound) });
  }
  const keys = ranked.toSorted((a, b) => a.rank - b.rank).map(({ key }) => key);

  const joins: TableJoin[] = [];
  for (const claim of claims.toSorted((a, b) => BASES.indexOf(a.basis) - BASES.indexOf(b.basis))) {
    const from = claim.target && bind(claim, claim);
    const to = claim.target && from && bind(claim.target, claim);
    if (!from || !to) continue;
    const key = to.columns.length > 0 ? to.columns : keys.find(({ table }) => table === to.table)?.columns;
    const misfit = from.columns.findIndex((column, index) => !isComparable(column, key?.[index] ?? column));
    if (misfit >= 0) {
      const types = [from.columns[misfit], key?.[misfit]].map((column) => column?.type.sql);
      leaveOut(claim, `Postgres cannot compare ${types.join(' with ')}`);
    } else if (key?.length !== from.columns.length) {
      leaveOut(claim, `it does not say which columns of ${to.table.name} it refers to`);
    } else if (
      !joins.some((join) => join.to === to.table && join.via.every((c) => from.columns.includes(c)))
    ) {
      joins.push({ from: from.table, via: from.columns, to: to.table, key, evidence: claim.evidence });
    }
  }
  return { keys, joins, snapshots, isDbt: true, notes };
}

/** Where `a || '-' || b` is unique, so are a and b together. Any other name or expression stays whole. */
function partsOf(written: string): string[] {
  const bare = written.replace(
    /'[^']*'|(::|\bas\s)\s*\w+(\(\d+\))?|\b(concat(_ws)?|coalesce|cast|md5)\s*\(/gi,
    ' ',
  );
  const isGlued = /\|\||\bconcat/i.test(written) && !/[^\p{L}\d_"\s|,()]|\w\s*\(/u.test(bare);
  return (isGlued && bare.match(/"[^"]+"|[\p{L}\d_]+/gu)) || [written];
}

function isComparable(...columns: Column[]): boolean {
  const [a, b] = columns.map((column) => (isTime(column) ? 'date' : family(column)));
  return a === undefined || b === undefined || a === b;
}

/** Of a model's unique columns, its id is a better key than its e-mail address, and one for all rows is better. */
function rankOf({ basis, where }: Claim, { table, columns }: Bound): number {
  const named = Math.max(...columns.map((column) => claimsKey(table, column)));
  return 10 * BASES.indexOf(basis) + (where ? 5 : 0) - named;
}

function qualified(
  { basis, where, evidence }: Claim,
  snapshot: Snapshot | string | undefined,
): Partial<DeclaredKey> {
  if (typeof snapshot === 'string') return { doubt: `its history has no period: ${snapshot}` };
  const { from, to } = snapshot?.validity ?? {};
  if (from && to) {
    const rule = { name: 'period' as const, value: { from: from.name, to: to.name } };
    return { scope: { rule, evidence: "the snapshot's validity columns" } };
  }
  if (where)
    return { scope: { rule: { name: 'where', value: where }, evidence: `the where of ${evidence}` } };
  // With delete+insert, a unique_key may be a day whose rows are replaced together.
  return { isHint: basis === 'incremental' };
}

function snapshotColumns(
  table: QualifiedName,
  { from, to, metadata }: NonNullable<Claim['snapshot']>,
  schema: Schema,
): (Snapshot & { table: Table }) | string {
  const ends = find({ table, columns: [from, to] }, schema);
  if (typeof ends === 'string') return ends;
  return {
    table: ends.table,
    validity: { from: ends.columns[0], to: ends.columns[1], isExplicit: true },
    metadata: metadata.flatMap((name) => columnOf(ends.table, name) ?? []),
  };
}

const columnOf = (table: Table, name: string): Column | undefined =>
  spellings(name).flatMap((spelling) => table.columns.filter((column) => column.name === spelling))[0];

/** The table and columns, or what is wrong. */
function find(written: DbtColumns, schema: Schema): Bound | string {
  const [table] = tableSpellings(written.table).flatMap((name) => schema.table(name) ?? []);
  if (!table) return `there is no table ${written.table.schema}.${written.table.name} here`;
  const columns: Column[] = [];
  for (const name of written.columns) {
    const column = columnOf(table, name);
    if (!column) return `"${name}" is not a column of ${table.name}`;
    if (!column.type.sortable) return `${column.name} is ${column.type.sql}, which has no order`;
    if (!columns.includes(column)) columns.push(column);
  }
  return { table, columns };
}
