import type { Alias, Node, SelectStmt, WindowDef } from '@pgsql/types';
import { SqlState } from '../../errors.js';
import { Fault } from '../faults.js';
import { selectOf } from '../parse/build.js';

/** Clauses of a SELECT that the parser leaves awkward to read or to write. */

/** The parser gives a plain DISTINCT one empty item. */
export const distinctOn = ({ distinctClause = [] }: SelectStmt): Node[] =>
  distinctClause.filter((node) => Object.keys(node).length > 0);

/** A window with the clauses of those that it names, which go through `bind`. `within` are the names that led to it. */
export function completedWindow(
  { name, refname, ...own }: WindowDef,
  select: SelectStmt,
  bind = (window: Node): Node => window,
  within: readonly string[] = [],
): WindowDef {
  const wanted = refname ?? (within.length === 0 ? name : undefined);
  if (wanted === undefined) return own;
  const written = select.windowClause?.find((node) => 'WindowDef' in node && node.WindowDef.name === wanted);
  if (!written || within.includes(wanted)) {
    const message = `window "${wanted}" does not exist`;
    throw new Fault(SqlState.unknownObject, message, own.location, 'Define it in the WINDOW clause.');
  }
  const { WindowDef: named } = bind(written) as { WindowDef: WindowDef };
  const base = completedWindow(named, select, bind, [...within, wanted]);
  const { partitionClause, orderClause } = base;
  return refname ? { ...own, partitionClause, orderClause: own.orderClause ?? orderClause } : base;
}

/** SELECT `values` FROM (`query`) AS `alias`. */
export const selectFrom = (values: readonly Node[], query: SelectStmt, alias: Alias): SelectStmt => ({
  ...selectOf(values.map((val) => ({ val }))),
  fromClause: [{ RangeSubselect: { subquery: { SelectStmt: query }, alias } }],
});
