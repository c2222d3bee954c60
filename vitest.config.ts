import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** In a fresh clone Vitest starts the largest files first. The cases are a small file, but take the longest. */
class CasesFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const isCases = ({ moduleId }: TestSpecification) => Number(moduleId.endsWith('/cases.test.ts'));
    return (await super.sort(files)).toSorted((a, b) => isCases(b) - isCases(a));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // The default leaves a core free, which halves the speed of a machine with two.
    maxWorkers: '100%',
    // No test mocks a module, and loading the parser anew for each file is slow.
    isolate: false,
    sequence: { sequencer: CasesFirst },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
