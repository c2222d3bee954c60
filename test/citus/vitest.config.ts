import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

// One file at a time, since Citus can deadlock when several sessions distribute tables at once.
export default defineConfig({
  test: { ...base.test, include: ['test/citus/*.citus.ts'], fileParallelism: false },
});
