// npm run bench [part...], where a part may be narrowed, as in serving:miss. The method is in docs/performance.md.
import { spawnSync } from 'node:child_process'
import { availableParallelism } from 'node:os'
import { CLIENT_CORE } from './processes.mjs'

const PARTS = ['serving', 'grpc', 'recording', 'running', 'starting', 'memory', 'growth', 'diffing', 'peers']
const chosen = (process.argv.length > 2 ? process.argv.slice(2) : PARTS).map((name) => name.split(':'))

function refuse(message) {
  console.error(message)
  process.exit(1)
}

const absent = ['wrk', 'curl', 'taskset'].filter((program) => spawnSync(program, ['--version']).error)
if (absent.length > 0 || availableParallelism() < 2)
  refuse('The benchmark needs Linux, two cores, wrk, curl and taskset.')
if (chosen.some(([name]) => !PARTS.includes(name))) refuse(`The parts are ${PARTS.join(', ')}.`)
spawnSync('taskset', ['-apc', CLIENT_CORE, String(process.pid)])

console.log(
  `Node ${process.version}\n\n| Work | bothways | Beside | Result | Target |\n| --- | --: | --: | --: | --- |`,
)
for (const [name, only] of chosen) {
  for await (const { reached, ...cells } of (await import(`./${name}.mjs`)).measure(only)) {
    console.log(`| ${Object.values(cells).join(' | ')}${reached ? '' : ': MISSED'} |`)
    if (!reached) process.exitCode = 1
  }
}
