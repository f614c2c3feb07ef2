// Profiles made-up traffic at two sizes with the built command, and compares time and peak memory.
import { execFileSync } from 'node:child_process'
import { appendFileSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { buildSync } from 'esbuild'

const ROOT = join(import.meta.dirname, '..')
const SIZES = [100_000, 1_000_000]
const dir = mkdtempSync(join(tmpdir(), 'bothways-bench-'))
const megabytes = (bytes) => Math.round(bytes / 1e6)

function writeLog(file, traffic) {
  let batch = []
  for (const { line } of traffic) {
    if (batch.push(`${line}\n`) < 10_000) continue
    appendFileSync(file, batch.join(''))
    batch = []
  }
}

function profile(exchanges, trafficOf) {
  const cwd = join(dir, String(exchanges))
  mkdirSync(cwd)
  writeLog(join(cwd, 'log'), trafficOf(exchanges))
  const args = [
    '-r',
    join(dir, 'peak.cjs'),
    join(ROOT, 'dist/cli.js'),
    'import',
    'log',
    'log',
    '--service',
    's',
    '--json',
  ]
  const start = performance.now()
  const [result, peak] = execFileSync(process.execPath, args, { cwd, stdio: ['ignore', 'pipe', 'ignore'] })
    .toString()
    .split('\n', 2)
    .map((line) => JSON.parse(line))
  if (result.exchanges !== exchanges || result.operations !== 40)
    throw new Error(`wrong profile: ${JSON.stringify(result)}`)
  return {
    exchanges,
    'log, MB': megabytes(statSync(join(cwd, 'log')).size),
    seconds: Math.round((performance.now() - start) / 100) / 10,
    'peak memory, MB': megabytes(peak),
    'profile, MB': megabytes(statSync(join(cwd, '.bothways/traffic/s.json')).size),
  }
}

try {
  const outfile = join(dir, 'market.mjs')
  buildSync({
    entryPoints: [join(ROOT, 'test/coverage/market.ts')],
    bundle: true,
    format: 'esm',
    platform: 'node',
    outfile,
  })
  writeFileSync(join(dir, 'peak.cjs'), "process.on('exit', () => console.log(process.resourceUsage().maxRSS * 1024))")
  const { trafficOf } = await import(pathToFileURL(outfile))
  const [small, large] = SIZES.map((size) => profile(size, trafficOf))
  console.table([small, large])
  console.log(`Ten times the traffic took ${(large.seconds / small.seconds).toFixed(1)} times as long.`)
  if (large['peak memory, MB'] >= 300 || large.seconds / small.seconds > 12) {
    console.error('Missed: under 300 MB, and time in proportion.')
    process.exitCode = 1
  }
} finally {
  rmSync(dir, { recursive: true })
}
