// Builds dist/, installing the dependencies first when they are missing, so that a fresh clone needs one command.
import { spawnSync } from 'node:child_process'
import { chmodSync, existsSync, rmSync, statSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

function needsInstall() {
  if (!existsSync('node_modules/esbuild')) return true
  // As "prepare" we run inside an install, which has the dependencies in place already.
  if (process.env.npm_lifecycle_event === 'prepare') return false
  const installed = statSync('node_modules/.package-lock.json', { throwIfNoEntry: false })
  return installed !== undefined && installed.mtimeMs < statSync('package-lock.json').mtimeMs
}

if (needsInstall()) {
  // The overrides undo what an enclosing "npm install -g" or "npm pack --dry-run" hands down.
  const command = 'npm ci --include=dev --ignore-scripts --no-audit --no-fund --global=false --dry-run=false'
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(status ?? 1)
}

const { build } = await import('esbuild')
rmSync('dist', { recursive: true, force: true })
await build({
  entryPoints: { cli: 'src/cli/main.ts', index: 'src/index.ts', msw: 'src/msw.ts', hono: 'src/hono.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  packages: 'external',
  logLevel: 'warning',
})
chmodSync('dist/cli.js', 0o755)
await (await import('vite')).build({ configFile: 'web/vite.config.ts' })

const tsc = 'node_modules/typescript/bin/tsc'
const { status } = spawnSync(process.execPath, [tsc, '--project', 'tsconfig.types.json'], { stdio: ['ignore', 2, 2] })
process.exit(status ?? 1)
