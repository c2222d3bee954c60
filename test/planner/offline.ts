import type { Node } from '@pgsql/types';
import { bind } from '../../src/compiler/compile.js';
import { asAttribute, type Attribute, type Definition, ref } from '../../src/compiler/ir/attributes.js';
import { type Occurrence, occurrencesOf } from '../../src/compiler/ir/block.js';
import { asCell } from '../../src/compiler/ir/cells.js';
import { armsOf, castIn, operandsOf, operationIn } from '../../src/compiler/ir/expressions.js';
import type { OperatorTree } from '../../src/compiler/ir/operators.js';
import { aggregationsOf, operatorsIn } from '../../src/compiler/ir/tree.js';
import {
  BIGINT,
  BOOLEAN,
  DOUBLE,
  INTEGER,
  literalType,
  NUMERIC,
  TEXT,
  Types,
  type ValueType,
} from '../../src/compiler/ir/types.js';
import { parseStatement } from '../../src/compiler/parse/parse.js';
import { builtinName, selectIn } from '../../src/compiler/parse/tree.js';
import type { Planning } from '../../src/compiler/plan/passes/planning.js';
import { probesOf } from '../../src/compiler/plan/probe.js';
import type { Column, Schema, Table } from '../../src/schema/schema.js';
import { KEYS, TABLES } from '../composed/warehouses.js';

/** Binds and types queries over the tables of test/composed without a database. catalog.test.ts holds it to Postgres. */

/** Of the numbers, each is wider than those before it. */
const TYPES = [BOOLEAN, INTEGER, BIGINT, NUMERIC, DOUBLE, TEXT];

function typeNamed(name: string) {
  const type = TYPES.find((each) => each.name === (name === 'int' ? 'int4' : name));
  if (!type) throw new Error(`offline.ts does not know the type ${name}`);
  return type;
}

function columnOf([name, written]: [string, string]): Column {
  const { sql, name: base } = typeNamed(written);
  const type = { sql, base, isArray: false, isDomain: false, sortable: true, equals: '=', visible: true };
  return { name, type, notNull: false, collation: undefined, nondeterministic: false };
}

const tables = Object.entries(TABLES).map(([name, written], oid): Table => {
  const columns = Object.entries(written).map(columnOf);
  const key = KEYS[name] && columns.filter((column) => KEYS[name].includes(column.name));
  return {
    ...{ oid, schema: 'public', name, kind: 'r', columns, key, declaredKey: key, isKeyless: !key },
    ...{ repairs: 'cells', rules: undefined, unique: [], primaryKey: undefined, rows: -1, bytes: 0 },
    ...{ temporary: false, rowSecurity: false, isDenied: false, premises: [], ancestors: [] },
    ...{ citus: undefined, view: undefined },
  };
});

const schema: Schema = {
  ...{ repairs: 'cells', keyed: tables.filter(({ key }) => key), stars: [], missing: [] },
  ...{ standardStrings: true, zoneSkippedADay: false, implicitCalls: () => [], assume: () => true },
  table: ({ name }) => tables.find((table) => table.name === name),
  routine: ({ name }) => ({
    aggregate: ['count', 'sum', 'avg', 'min', 'max', 'stddev'].includes(name),
    ...{ volatile: false, volatileBuiltIn: false, stable: false, returnsSet: false, custom: false },
    overloads: [],
  }),
};

const widest = (types: ValueType[]) => TYPES.findLast((type) => types.includes(type)) ?? TEXT;

/** Any other function has the type of its argument. */
function resultOf(name: string, argument: ValueType) {
  if (['count', 'rank', 'row_number'].includes(name)) return BIGINT;
  if (name === 'sum' && argument === INTEGER) return BIGINT;
  return ['sum', 'avg', 'stddev'].includes(name) ? widest([argument, NUMERIC]) : argument;
}

function typesOf(query: OperatorTree) {
  const types = new Types();
  const typeOf = (node: Node, occurrences: Occurrence[] = []): ValueType => {
    const of = (nodes: (Node | undefined)[]) =>
      widest(nodes.flatMap((each) => (each ? typeOf(each, occurrences) : [])));
    const column = asCell(node, occurrences)?.column;
    if (column) return typeNamed(column.type.base);
    if (asAttribute(node)) return types.of(node);
    if ('A_Const' in node) return literalType(node)!;
    if ('TypeCast' in node) return typeNamed(castIn(node).target);
    if ('FuncCall' in node) return resultOf(builtinName(node.FuncCall.funcname)!, of(operandsOf(node)));
    if ('CaseExpr' in node)
      return of([...armsOf(node.CaseExpr).map(({ result }) => result), node.CaseExpr.defresult]);
    const isValue = 'CoalesceExpr' in node || /^([-+*/%]|nullif)$/.test(operationIn(node).symbol);
    return isValue ? of(operandsOf(node)) : BOOLEAN;
  };
  const declare = (attribute: Attribute, type: ValueType) => types.declare(ref(attribute), type);
  const define = (definitions: readonly Definition[], occurrences?: Occurrence[]) =>
    definitions.forEach(({ attribute, value }) => declare(attribute, typeOf(value, occurrences)));

  for (const at of operatorsIn(query.input)) {
    if (at.kind === 'scan') define(at.definitions, occurrencesOf(at.facts));
    if (at.kind === 'project') define(at.definitions);
    if (at.kind === 'enumerate') define([at.definition]);
    if (at.kind === 'join' && at.mark) declare(at.mark, BOOLEAN);
    if (at.kind === 'aggregate') define(at.keys);
    if (at.kind === 'aggregate' && at.set) declare(at.set, INTEGER);
    if (at.kind === 'union')
      at.outputs.forEach((attribute, index) =>
        declare(attribute, widest(at.branches.map(({ columns }) => typeOf(columns[index].value)))),
      );
    define(aggregationsOf(at).map(({ attribute, call, argument }) => ({
      attribute,
      value: call ?? argument,
    })));
  }
  for (const node of probesOf(query).flatMap(({ expressions }) => expressions))
    types.declare(node, typeOf(node));
  return types;
}

export async function bindOffline(sql: string): Promise<{ query: OperatorTree; planning: Planning }> {
  const { query, ...bound } = bind(selectIn(await parseStatement(sql))!, schema).bound!;
  return { query, planning: { ...bound, types: typesOf(query), mixesCollations: false, isAsWritten: false } };
}
