import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'

/** These need the registry, a browser or real services, so each runs only in the mode of its name. */
const APART = ['install', 'browser', 'field']

/** The field tests install their own packages, record a service on each core, and end with a table. */
const FIELD = {
  globalSetup: ['test/field/support/install.ts'],
  maxConcurrency: availableParallelism(),
  reporters: ['default', './test/field/support/table.ts'],
}

/** The tests beside the source need no build. */
const UNIT_TESTS = 'src/**/*.test.ts'

function testsFor(mode: string): string[] {
  if (mode === 'unit') return [UNIT_TESTS]
  if (APART.includes(mode)) return [`test/${mode}/*.test.ts`]
  return [UNIT_TESTS, 'test/**/*.test.ts']
}

export default defineConfig(({ mode }) => ({
  test: {
    include: testsFor(mode),
    exclude: APART.filter((name) => name !== mode).map((name) => `test/${name}/**`),
    globalSetup: mode === 'unit' || APART.includes(mode) ? [] : ['test/support/skipped.ts'],
    setupFiles: ['test/support/setup.ts'],
    testTimeout: mode === 'install' ? 600_000 : 120_000,
    // A worker mostly waits for the command that it has started.
    maxWorkers: '100%',
    hookTimeout: 60_000,
    ...(mode === 'field' && FIELD),
  },
}))
