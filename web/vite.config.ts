import { defineConfig } from 'vite'

export default defineConfig({
  root: import.meta.dirname,
  logLevel: 'warn',
  // The portal shares the lossless JSON of src/core, whose limits look for settings.
  define: { 'process.env': '{}' },
  build: { outDir: '../dist/web', emptyOutDir: true, modulePreload: false, assetsInlineLimit: 0, cssTarget: 'esnext' },
})
