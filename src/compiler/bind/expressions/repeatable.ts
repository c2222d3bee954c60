import type { Node } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { callsOf, mentionsIn } from '../../parse/mentions.js';
import { callName, locationOf, routineName, walk } from '../../parse/tree.js';
import type { Schema, Table } from '../../../schema/schema.js';
import { hiddenReadIn, refuseHiddenRead } from '../../names/hidden-reads.js';
import type { References } from '../../names/references.js';
import { underlyingTables } from '../../names/underlying.js';

interface Chance {
  readonly construct: string;
  readonly location: number | undefined;
  readonly wayOut?: string;
}

/** What may make this very node give another result each time. */
function chanceIn(node: Node, schema: Schema): Chance | undefined {
  if ('RangeTableSample' in node)
    return { construct: 'TABLESAMPLE', location: node.RangeTableSample.location };
  if ('A_Expr' in node || 'SubLink' in node || 'SortBy' in node || 'CaseExpr' in node) {
    const name = callsOf(node)?.routines?.find((operator) => schema.routine(operator)?.volatile);
    if (!name) return undefined;
    return {
      construct: `the volatile operator ${name.name}`,
      location: locationOf(node),
      wayOut: 'An operator of this name has a volatile function: declare it STABLE or IMMUTABLE if it is.',
    };
  }
  if (!('FuncCall' in node) || !schema.routine(routineName(node.FuncCall.funcname))?.volatile)
    return undefined;
  return {
    construct: `the volatile function ${callName(node.FuncCall)}`,
    location: node.FuncCall.location,
    wayOut: 'Pass its value as a parameter, or declare it STABLE or IMMUTABLE if it is.',
  };
}

/** The rewrite evaluates an expression more than once, and on candidates rather than on rows. */
export function requireRepeatable(node: Node, { references }: { readonly references: References }): void {
  refuseHiddenRead(hiddenReadIn(node, references), node);
  const chance = chanceIn(node, references.schema);
  if (chance) throw refusal(chance.construct, chance.location, chance.wayOut);
}

/** For what the rewrite reads by its name. It does so in several places, and each must get the same rows. */
export function requireRepeatableRows(table: Table, location: number | undefined, schema: Schema): void {
  if (!table.view) return;
  for (const { name, view } of [table, ...underlyingTables(mentionsIn(table.view.query), schema).tables]) {
    walk(view?.query, (node) => {
      const chance = chanceIn(node, schema);
      if (!chance) return;
      const wayOut = 'Save its rows in a table or a materialized view first.';
      throw refusal(`${chance.construct} in the view "${name}"`, location, wayOut);
    });
  }
}
