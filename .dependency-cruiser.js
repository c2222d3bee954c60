/** An expression may hold a subquery, and a subquery holds expressions. These files bind the one or the other. */
const RECURSION =
  '^src/compiler/bind/(expressions/expression|from/(from|lookup|subquery|using)|rules/(deduplication|keyed-view))[.]ts$';

export default {
  forbidden: [
    {
      name: 'no-cycles',
      comment: "Only the binder's own recursion may import in a circle. Imports of types count too.",
      severity: 'error',
      from: { pathNot: RECURSION },
      to: { circular: true },
    },
  ],
  options: { includeOnly: '^src', tsPreCompilationDeps: true },
};
