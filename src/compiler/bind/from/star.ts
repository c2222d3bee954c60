import type { Node, RangeVar } from '@pgsql/types';
import { required } from '../../../errors.js';
import type { Column, Dimension, Star } from '../../../schema/schema.js';
import { refusal } from '../../faults.js';
import { cellRef } from '../../ir/cells.js';
import { scopeOf, type ScopeColumn } from '../../names/scope.js';
import { comparison } from '../../parse/build.js';
import { starColumns } from '../../star-columns.js';
import type { Context, Relation } from '../context.js';
import { joinDependencies } from '../rules/dependencies.js';
import { restOfStarJoin } from '../rules/ruled-key.js';
import { comparesAsKeyDoes } from './key-equality.js';

/** A star's name: the fact table, left-joined to each dimension. Their own names qualify columns too. */
export function bindStar(
  star: Star,
  { relname = '', alias, location }: RangeVar,
  context: Context,
): Relation {
  context.star = star;
  const fact = context.addOccurrence(star.fact, star.fact.name, location);
  const values = new Map([[undefined as Dimension | undefined, joinDependencies(fact, context)]]);
  const valueOf = (column: Column, dimension?: Dimension): Node => required(values.get(dimension))(column);
  for (const dimension of star.dimensions) {
    const { table, role, key, via, parent, asOf } = dimension;
    const occurrence = context.addOccurrence(table, role, location);
    const inputs = via.map((column) => valueOf(column, parent));
    const on = key.map((column, index) => {
      const input = required(inputs[index]);
      // The join names the key's own operator, so the search_path does not matter.
      const visible = { ...column, type: { ...column.type, visible: true } };
      if (!comparesAsKeyDoes(visible, column.type.base, input, context)) {
        const construct = `a star whose column "${via[index]?.name}" is not compared as the key "${column.name}" is`;
        throw refusal(construct, location, 'Give both columns the same type and collation.');
      }
      return comparison(column.type.equals, cellRef({ occurrence, column }), input);
    });
    const rest = restOfStarJoin(dimension, occurrence, asOf && valueOf(asOf, parent));
    context.optionalJoins.push({
      ...{ occurrence, optional: true, key: [...key, ...rest.key] },
      ...{ inputs: [...inputs, ...rest.inputs], on: [...on, ...rest.on] },
    });
    values.set(dimension, joinDependencies(occurrence, context));
  }

  const scoped = (name: string, column: Column, dimension?: Dimension): ScopeColumn => {
    const via = dimension?.via[dimension.key.indexOf(column)];
    if (via) return scoped(name, via, dimension?.parent);
    return { name, value: () => valueOf(column, dimension) };
  };
  const listed = starColumns(star);
  const isListed = (name: string): boolean => listed.some((column) => column.name === name);
  // A name that two tables share stays visible, so that using it is an error rather than a guess.
  const hidden = [
    ...listed
      .filter(({ name, column }) => name !== column.name)
      .map((c) => scoped(c.column.name, c.column, c.dimension)),
    ...star.dimensions.flatMap((d) =>
      d.key.filter(({ name }) => !isListed(name)).map((c) => scoped(c.name, c, d)),
    ),
  ];
  const columns = [
    ...listed.map(({ name, column, dimension }) => scoped(name, column, dimension)),
    ...hidden.map((column) => ({ ...column, hidden: true })),
  ];
  const scope = scopeOf({ name: relname, columns }, alias);
  const parts = [
    { name: star.fact.name, columns: star.fact.columns.map((c) => scoped(c.name, c)) },
    ...star.dimensions.map((d) => ({
      name: d.role,
      columns: d.table.columns.map((c) => scoped(c.name, c, d)),
    })),
  ].filter(({ name }) => name !== (alias?.aliasname ?? relname));
  return { tables: [fact], conditions: [], scope: { ...scope, tables: [...scope.tables, ...parts] } };
}
