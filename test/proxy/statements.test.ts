import { expect, test } from 'vitest';
import { readStatements } from '../../src/proxy/sql/statement.js';

const read = (sql: string) => readStatements(sql, { encoding: 'UTF8', standardStrings: true })[0];

test.each([
  ['/* a /* b */ */ (SELECT 1)', 'query', 'none', undefined],
  ['; with a as (table b) table a', 'query', 'none', undefined],
  ['INSERT INTO a SELECT sum(n) FROM b', 'other', 'none', undefined],
  ['COPY (SELECT 1) TO STDOUT', 'query', 'none', undefined],
  ['COPY a (n) FROM STDIN', 'copy', 'none', undefined],
  ['CREATE VIEW v AS SELECT 1', 'query', 'catalog', undefined],
  ['CALL load()', 'other', 'catalog', undefined],
  ['SET work_mem = 99', 'other', 'none', undefined],
  ["SET SCHEMA 'a'", 'other', 'session', undefined],
  ['RESET SESSION AUTHORIZATION', 'other', 'session', undefined],
  ['PREPARE "P" AS SELECT 1', 'prepare', 'none', 'P'],
  ["PREPARE TRANSACTION 'a'", 'transaction', 'none', undefined],
  ["COMMIT PREPARED 'a'", 'transaction', 'catalog', undefined],
  ['EXPLAIN (ANALYZE) EXECUTE P(1)', 'execute', 'none', 'p'],
  ['CREATE TABLE a AS EXECUTE p', 'execute', 'catalog', 'p'],
  ['EXPLAIN SELECT sum(n) AS execute FROM a', 'query', 'none', undefined],
  ['DEALLOCATE PREPARE "all"', 'deallocate', 'none', 'all'],
  ['DISCARD ALL;', 'deallocate', 'session', undefined],
])('%s', (sql, kind, effect, name) => {
  expect(read(sql)).toMatchObject({ kind, effect, name });
});

test('normalized text drops constants and comments, and nothing else', () => {
  const normalized = (sql: string) => read(sql).normalized;
  expect(normalized("SELECT 1, 'a' /* x */ FROM t1")).toBe(normalized('SELECT 23, $$b$$ /* y */ FROM t1'));
  for (const [a, b] of [
    ['t1', 't2'],
    ['"1"', '"2"'],
    ['t$1', 't$2'],
    [`"'a'"`, `"'b'"`],
  ]) {
    expect(normalized(`SELECT FROM ${a}`)).not.toBe(normalized(`SELECT FROM ${b}`));
  }
});
