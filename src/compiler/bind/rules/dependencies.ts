import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { dimensionOf } from '../../../schema/rules.js';
import type { Column } from '../../../schema/schema.js';
import type { Occurrence } from '../../ir/block.js';
import { asCell, asDetermined, cellRef } from '../../ir/cells.js';
import { allOf, caseOf, comparison, valueTest } from '../../parse/build.js';
import { fingerprint, walk } from '../../parse/tree.js';
import type { Context } from '../context.js';

/**
 * Left-joins each dependency of a wide table to it, as a dimension, and says what its columns then mean.
 * The joins that the query does not read are dropped later.
 *
 *   sale.city  →  CASE WHEN sale.zip IS NOT NULL THEN sale_by_zip.city ELSE sale.city END
 */
export function joinDependencies(wide: Occurrence, context: Context): (column: Column) => Node {
  const determined = new Map<Column, Node>();
  const valueOf = (column: Column): Node => determined.get(column) ?? cellRef({ occurrence: wide, column });
  for (const dependency of wide.table.rules?.dependencies ?? []) {
    const { key, columns } = dependency;
    const alias = `${wide.alias}_by_${required(key[0]).name}`;
    const dimension = dimensionOf(wide.table, dependency);
    const occurrence = context.addOccurrence(dimension, alias, wide.location, wide.only);
    const inputs = key.map(valueOf);
    const on = key.map((column) =>
      comparison(column.type.equals, cellRef({ occurrence, column }), valueOf(column)),
    );
    context.optionalJoins.push({ occurrence, optional: true, key, inputs, on });

    const nullable = key.filter((column) => !column.notNull || determined.has(column));
    for (const column of columns) {
      const set = cellRef({ occurrence, column });
      const hasKey = allOf(nullable.map(valueOf).map(valueTest));
      determined.set(column, nullable.length > 0 ? caseOf([[hasKey, set]], valueOf(column)) : set);
    }
  }
  return valueOf;
}

/** The columns that expressions read, as the user sees them: one that a dependency sets is more than one cell. */
export function columnValuesIn(expressions: readonly Node[], occurrences: readonly Occurrence[]): Node[] {
  const values = new Map<string, Node>();
  walk(expressions, (node) => {
    if (!asDetermined(node, occurrences) && !asCell(node, occurrences)) return true;
    values.set(fingerprint(node), node);
    return false;
  });
  return [...values.values()];
}
