import { defineConfig } from 'vitest/config'

/** These need the registry or a browser, so each runs only in the mode of its name. */
const APART = ['install', 'browser']

export default defineConfig(({ mode }) => ({
  test: {
    include: APART.includes(mode) ? [`test/${mode}/*.test.ts`] : ['src/**/*.test.ts', 'test/**/*.test.ts'],
    exclude: APART.filter((name) => name !== mode).map((name) => `test/${name}/**`),
    globalSetup: APART.includes(mode) ? [] : ['test/support/skipped.ts'],
    setupFiles: ['test/support/setup.ts'],
    testTimeout: mode === 'install' ? 600_000 : 120_000,
    // A worker mostly waits for the command that it has started.
    maxWorkers: '100%',
    hookTimeout: 60_000,
  },
}))
