import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

/** As in docs/architecture.md, which a test holds to this list. No layer imports one before it. */
const LAYERS = [
  ['cli'],
  ['index.ts', 'kysely.ts'],
  ['library', 'proxy'],
  ['report'],
  ['diagnose', 'store', 'demo'],
  ['results'],
  ['rewriter'],
  ['catalog'],
  ['connection'],
  ['compiler'],
  ['schema', 'sql-text'],
  ['config'],
  ['options.ts', 'text', 'errors.ts'],
];
const STAGES = [
  ['index.ts'],
  ['why', 'chosen'],
  ['compile.ts'],
  ['emit'],
  ['access'],
  ['plan'],
  ['bind'],
  ['names', 'ir'],
  ['rules'],
  ['parse'],
];

/** For each depth of folder, since a relative path such as ../options.js means another file at each. */
function forbid(base, place, targets, extra = []) {
  const depths = place.endsWith('.ts') ? [0] : [1, 2, 3, 4];
  return depths.map((depth) => {
    const up = (levels) => (levels === 0 ? './' : '../'.repeat(levels));
    const paths = [
      ...targets.map((target) => up(depth) + target),
      ...extra.map((target) => up(depth + 1) + target),
    ].map((path) => path.replace(/\.ts$/, '.js').replaceAll('.', '\\.'));
    const message = 'Imports point down the layers of docs/architecture.md.';
    return {
      files: [depth === 0 ? `${base}/${place}` : `${base}/${place}/${'*/'.repeat(depth - 1)}*.ts`],
      rules: {
        'no-restricted-imports': ['error', { patterns: [{ regex: `^(${paths.join('|')})(/|$)`, message }] }],
      },
    };
  });
}

const layered = (base, layers, extra) =>
  layers.flatMap((layer, index) =>
    index === 0 ? [] : layer.flatMap((place) => forbid(base, place, layers.slice(0, index).flat(), extra)),
  );
const aboveCompiler = LAYERS.flat().slice(0, LAYERS.flat().indexOf('compiler'));

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { rules: { eqeqeq: ['error', 'smart'] } },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      'max-lines': ['error', 300],
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/compiler/**'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        { patterns: [{ regex: '/compiler/(?!index\\.js$)', message: 'Import from compiler/index.js.' }] },
      ],
    },
  },
  layered('src', LAYERS),
  layered('src/compiler', STAGES, aboveCompiler),
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
);
