import { aliasesIn } from '../oracle/query.js';
import { Repairs } from '../oracle/repairs.js';
import { conjunction } from '../oracle/sql.js';
import { isIndependent, schemaOf, standardAnswer, type StandardQuery } from '../oracle/standard.js';
import { readsOf } from './analytic.js';
import type { Draw } from './draw.js';
import { sorted } from './findings.js';
import { identityOf, type Layout } from './layouts.js';
import { withConstants, withoutAliases } from './spelling.js';
import { type Trial, withoutOne } from './trial.js';
import { COMPARISONS, JOINS } from './vocabulary.js';

const STAR = { root: { table: 'sales', alias: 'f' }, joins: [JOINS.st, JOINS.p] };
const COLUMNS = 'f.qty f.channel f.tags f.sku st.city st.city st.area st.labels p.category p.price'.split(
  ' ',
);
const CONDITIONS = COMPARISONS.filter((sql) =>
  aliasesIn(sql).every((alias) => ['f', 'st', 'p'].includes(alias)),
);

export function standardTrial(query: StandardQuery, parameters: boolean): Trial {
  const sql = withoutAliases(`select ${query.columns.join(', ')} from t${conjunction('where', query.where)}`);
  const statement = withConstants(sql, parameters);
  const reads = readsOf({ ...STAR, where: [], groups: schemaOf(query), outputs: [] });
  return {
    statement,
    reads,
    async check(rig, warehouse, findings) {
      const repairs = new Repairs(rig.pool, warehouse, reads);
      const rows = [...(await standardAnswer(repairs, warehouse, query))].map(([row, certain]) => ({
        cells: JSON.parse(row),
        certain,
      }));
      const certainRows = rows.flatMap((row) => (row.certain ? [row.cells] : []));
      const consistent = await rig.ask(statement, { answers: 'consistent' });
      const possible = await rig.ask(statement, { answers: 'possible' });

      if (warehouse.repairs === 'rows' && !isSeparable(query)) {
        // As for any DISTINCT over such conditions, a certain row may be missed, with a note.
        const got = sorted(consistent.rows);
        const right = sorted(certainRows);
        findings.requireEqual(
          got.filter((row) => !right.includes(row)),
          [],
          'sound',
          'rows that are not certain',
        );
        findings.require(
          got.length === right.length || consistent.notes.length > 0,
          'notes',
          () => 'no note',
        );
        for (const row of rows) row.certain = got.includes(JSON.stringify(row.cells));
      } else
        findings.requireEqual(sorted(consistent.rows), sorted(certainRows), 'standard', 'consistent: rows');
      const flagged = rows.map((row) => [...row.cells, row.certain ? 't' : 'f']);
      findings.requireEqual(sorted(possible.rows), sorted(flagged), 'standard', 'possible: rows');
      if (warehouse.repairs === 'cells') {
        const noted = consistent.notes.some((note) => /lower bound|missing/.test(note));
        findings.requireEqual(noted, !isIndependent(query), 'notes', 'a note on the lower bound');
      }

      findings.count('standard query');
      findings.count('standard query with certain rows', certainRows.length > 0);
      findings.count('standard query with uncertain rows', certainRows.length < rows.length);
      findings.count('standard query across columns', !isIndependent(query) && rows.length > 0);
    },
    simpler: () =>
      [
        ...withoutOne(query.where).map((where) => ({ ...query, where })),
        ...withoutOne(query.columns).map((columns) => ({ ...query, columns })),
      ].flatMap((simpler) => (simpler.columns.length > 0 ? [standardTrial(simpler, false)] : [])),
  };
}

function isSeparable(query: StandardQuery) {
  return query.where.every((conjunct) => aliasesIn(conjunct).length === 1);
}

export function drawStandardTrial(draw: Draw, layout: Layout) {
  const factKey = identityOf(layout, 'sales');
  const keys = draw.one([[], factKey, factKey, ['store_id'], ['store_id'], ['brand', 'sku']]);
  const columns = [
    ...new Set([...keys.map((column) => `f.${column}`), ...draw.some(COLUMNS, draw.one([1, 1, 2]))]),
  ];
  const where = draw.some(CONDITIONS, draw.one([0, 1, 1, 1, 2]));
  return standardTrial({ ...STAR, columns, where }, draw.chance(0.3));
}
