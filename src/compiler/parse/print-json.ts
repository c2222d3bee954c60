import type { JsonBehavior, JsonFuncExpr, Node } from '@pgsql/types';
import { ident } from '../../sql-text/quote.js';
import { fieldsIn } from './tree.js';

const WRAPPERS: Readonly<Record<string, string>> = {
  JSW_NONE: 'WITHOUT WRAPPER',
  JSW_CONDITIONAL: 'WITH CONDITIONAL WRAPPER',
  JSW_UNCONDITIONAL: 'WITH WRAPPER',
  JS_QUOTES_KEEP: 'KEEP QUOTES',
  JS_QUOTES_OMIT: 'OMIT QUOTES',
};

/** JSON_VALUE, JSON_QUERY and JSON_EXISTS, which the deparser does not know. */
export function printJsonFunction(call: JsonFuncExpr, print: (node: Node | undefined) => string): string {
  const { op = '', context_item, pathspec, passing = [], output, wrapper = '', quotes = '' } = call;
  const variables = passing
    .map((node) => fieldsIn(node, 'JsonArgument'))
    .map(({ val, name = '' }) => `${print(val?.raw_expr)} AS ${ident(name)}`);
  const on = (event: string, { btype, expr }: JsonBehavior = {}): string | undefined =>
    btype &&
    `${btype.replace('JSON_BEHAVIOR_', '').replace('_', ' ')}${expr ? ` ${print(expr)}` : ''} ON ${event}`;
  const clauses = [
    `${print(context_item?.raw_expr)}, ${print(pathspec)}`,
    variables.length > 0 && `PASSING ${variables.join(', ')}`,
    output?.typeName && `RETURNING ${print({ TypeName: output.typeName })}`,
    WRAPPERS[wrapper],
    WRAPPERS[quotes],
    on('EMPTY', call.on_empty),
    on('ERROR', call.on_error),
  ];
  return `${op.replace(/_OP$/, '')}(${clauses.filter(Boolean).join(' ')})`;
}
