import { FORMULAS, FUNCTIONS, JOINS, SUBQUERIES, VIEWS } from './composed.js';
import { KEYS, readSql } from './corpus.js';
import { REFUSALS_SETUP } from './refusals.js';
import { itIsTransparent } from './transparency.js';

const composed = [...FUNCTIONS, ...JOINS, ...SUBQUERIES, ...VIEWS].map(([, sql]) => sql.replaceAll('▸', ''));

// None of these has a total order at the top: test/composed checks the order.
itIsTransparent(
  readSql('warehouse.sql') + REFUSALS_SETUP + 'insert into visit values (1, 5), (1, 7), (9, 1);',
  KEYS,
  [...composed, ...FORMULAS].map((sql) => ({
    name: sql,
    sql,
    sortedBy: [],
    isComposed: composed.includes(sql),
  })),
);
