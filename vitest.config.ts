import { defineConfig } from 'vitest/config'

// The install tests need the registry and take a while, so they run only in their own mode.
export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'install' ? ['test/install/*.test.ts'] : ['src/**/*.test.ts', 'test/**/*.test.ts'],
    exclude: mode === 'install' ? [] : ['test/install/**'],
    setupFiles: ['test/support/setup.ts'],
    testTimeout: mode === 'install' ? 600_000 : 60_000,
    hookTimeout: 60_000,
  },
}))
