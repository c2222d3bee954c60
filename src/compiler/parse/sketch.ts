import type { Node, SelectStmt } from '@pgsql/types';
import type { Mentions, QualifiedName } from '../../schema/schema.js';
import { Lexer } from '../../sql-text/lexer.js';
import { boolean, nameList } from './build.js';

/** What the words of a query show, where we cannot parse it: all that it might read, call and group. */
export interface Sketch extends Mentions {
  readonly groups: boolean;
}

/** Looking up more would take longer than it is worth. */
const MOST_NAMES = 20_000;
const GROUPING = /^(group|having|over|distinct|json_arrayagg|json_objectagg)$/;

/** Undefined if its names are too many, or spelled with escapes. */
export function sketchOf(sql: string): Sketch | undefined {
  if (/\bu&"/i.test(sql)) return undefined;
  const [tables, routines] = [new Map<string, QualifiedName>(), new Map<string, QualifiedName>()];
  const add = (names: typeof tables, name: QualifiedName): unknown =>
    names.set(`${name.schema}\0${name.name}`, name);
  let groups = false;
  let last: QualifiedName | undefined;
  let previous = '';
  for (const lexer = new Lexer(sql); lexer.next();) {
    const { kind, symbol } = lexer;
    if (kind === 'word' || kind === 'name') {
      last = { schema: previous === '.' ? last?.name : undefined, name: lexer.value };
      add(tables, last);
      // `table.name` may be a call too.
      if (previous === '.') add(routines, { name: last.name });
      groups ||= GROUPING.test(symbol) && previous !== 'is' && previous !== 'not';
    } else if (symbol === '(' && last) add(routines, last);
    else if (kind === 'operator' && routines.size < MOST_NAMES) add(routines, { name: symbol });
    if (tables.size > MOST_NAMES) return undefined;
    previous = symbol;
  }
  return { tables: [...tables.values()], routines: [...routines.values()], groups };
}

/** A query that reads, calls and groups whatever the sketch may. It serves to classify, and must never be bound. */
export function queryLike(
  { tables, routines, groups }: Sketch,
  exists: (name: QualifiedName) => boolean,
): SelectStmt {
  const call = ({ schema, name }: QualifiedName): Node => ({
    FuncCall: { funcname: nameList(...(schema === undefined ? [] : [schema]), name) },
  });
  return {
    targetList: routines.map((name) => ({ ResTarget: { val: call(name) } })),
    fromClause: tables.filter(exists).map(({ schema, name }) => ({
      RangeVar: { schemaname: schema, relname: name, inh: true, location: 0 },
    })),
    havingClause: groups ? boolean(true) : undefined,
  };
}
