import { existsSync } from 'node:fs'
import { groupBy } from '../../core/collections.ts'
import { VERSION } from '../../core/version.ts'
import { compiledPaths } from '../../expr/jsonpath/query.ts'
import { compiledRegexes } from '../../expr/regex.ts'
import type { Hub } from '../hub.ts'

type Sample = [labels: Record<string, string>, value: number]

function metric(name: string, help: string, samples: Sample[]): string {
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([key, text]) => `${key}="${text}"`)
    return `${name}${pairs.length > 0 ? `{${pairs.join()}}` : ''} ${value}\n`
  })
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n${lines.join('')}`
}

/** In Prometheus's text format. */
export async function metricsOf(hub: Hub): Promise<string> {
  const { engine, link, options } = hub
  const { violating, ...outcomes } = engine.journal.counts
  const caches = Object.entries({ jsonpath: compiledPaths, regex: compiledRegexes })
  const hasRuns = options.persists && (link || existsSync(engine.site.workspace.project.statePath('hub')))
  const runs = hasRuns ? await (await hub.services()).store.list('runs').catch(() => []) : []
  const { user, system } = process.cpuUsage()
  return [
    metric('bothways_build_info', 'The version.', [[{ version: VERSION }, 1]]),
    metric(
      'bothways_requests_total',
      'Exchanges of this replica, by outcome.',
      Object.entries(outcomes).map(([outcome, count]) => [{ outcome }, count]),
    ),
    metric('bothways_violations_total', 'Exchanges that broke a contract.', [[{}, violating]]),
    metric('bothways_mocks', 'Mocks outside sessions.', [[{}, engine.mocksFor(engine.sessions.shared).length]]),
    metric('bothways_sessions', 'Named sessions.', [[{}, engine.sessions.named.length]]),
    metric(
      'bothways_expression_cache_hits_total',
      'Expressions that were found compiled.',
      caches.map(([kind, { hits }]) => [{ kind }, hits]),
    ),
    metric(
      'bothways_expression_cache_misses_total',
      'Expressions that had to be compiled.',
      caches.map(([kind, { misses }]) => [{ kind }, misses]),
    ),
    metric(
      'bothways_runs',
      'Runs that are kept, by status.',
      Array.from(
        groupBy(runs, ({ status }) => status),
        ([status, { length }]) => [{ status }, length],
      ),
    ),
    link ? metric('bothways_redis_up', 'Whether Redis is connected.', [[{}, Number(link.isUp)]]) : '',
    metric('process_resident_memory_bytes', 'Resident memory.', [[{}, process.memoryUsage.rss()]]),
    metric('process_cpu_seconds_total', 'Processor time.', [[{}, (user + system) / 1e6]]),
  ].join('')
}
