import type { Node } from '@pgsql/types';
import { selectRows } from '../catalog/json.js';
import type { Session } from '../catalog/session.js';
import { baseTypeOf } from '../catalog/types.js';
import { fingerprint, print, withoutValues, type ValueType } from '../compiler/index.js';
import { required } from '../errors.js';
import type { ExpressionType, Schema } from '../schema/schema.js';

/**
 * The binder does no I/O, but now and then it needs the type of an expression: to know if a join is on a key,
 * or which overload is called. So it assumes the usual, we check that afterwards, and if it was wrong it binds again.
 */
export class Assumptions {
  private readonly types = new Map<string, ExpressionType>();
  private readonly untyped = new Map<string, Node>();
  private unchecked: (() => unknown)[] = [];

  readonly assume: Schema['assume'] = (expressions, test) => {
    const keys = expressions.map((expression) => {
      const key = fingerprint(expression);
      if (!this.types.has(key)) this.untyped.set(key, expression);
      return key;
    });
    const check = (): ReturnType<typeof test> => test(keys.map((key) => required(this.types.get(key))));
    if (keys.every((key) => this.types.has(key))) return check();
    this.unchecked.push(check);
    return true;
  };

  /** Whether all that was assumed since the last call is true. It asks nothing if nothing was. */
  async hold(session: Session, parameters: readonly ValueType[]): Promise<boolean> {
    if (this.untyped.size > 0) {
      const expressions = [...this.untyped.values()].map((node) => withoutValues(print(node), parameters));
      const types = await typesOf(expressions, session);
      [...this.untyped.keys()].forEach((key, index) => this.types.set(key, required(types[index])));
      this.untyped.clear();
    }
    const checks = this.unchecked;
    this.unchecked = [];
    return checks.every((check) => check() === true);
  }
}

/** Describe would not do: it tells no collation, and hides domains. Under LIMIT 0 nothing is evaluated. */
function typesOf(expressions: readonly string[], session: Session): Promise<ExpressionType[]> {
  const values = expressions.map((sql, index) => {
    const value = `(SELECT ${sql} LIMIT 0)`;
    return `(${index}, pg_catalog.pg_typeof(${value})::oid, pg_catalog.pg_collation_for(${value}::text))`;
  });
  return selectRows(
    session,
    `SELECT asked.type::bigint AS oid, base.oid::bigint AS "baseOid", base.typname AS base, base.typcategory AS category, EXISTS (
      SELECT FROM pg_catalog.pg_collation WHERE oid = to_regcollation(asked.collation_name) AND NOT collisdeterministic
    ) AS nondeterministic
    FROM (VALUES ${values.join(', ')}) AS asked(place, type, collation_name)
    JOIN pg_catalog.pg_type base ON base.oid = ${baseTypeOf('asked.type')}
    ORDER BY place`,
  );
}
