import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

const FRONT_DOORS = ['cli', 'proxy', 'library'];
const FEATURES = ['rewriter', 'store', 'diagnose', 'demo', 'catalog'];

const mayNotImport = (folders, forbidden) => ({
  files: folders.map((folder) => `src/${folder}/**`),
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${forbidden.join('|')})/`,
            message: 'Imports point one way: front doors, features, compiler, plain types.',
          },
        ],
      },
    ],
  },
});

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
  mayNotImport(FEATURES, FRONT_DOORS),
  mayNotImport(['compiler', 'config', 'text'], [...FRONT_DOORS, ...FEATURES]),
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
);
