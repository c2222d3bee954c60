import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // The default leaves a core free, which halves the speed of a machine with two.
    maxWorkers: '100%',
    // No test mocks a module, and loading the parser anew for each file is slow.
    isolate: false,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
