import { diagnosticsOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { sleep } from '../../core/duration.ts'
import { HttpClient } from '../../wire/http/client.ts'
import { parseHttpUrl } from '../../wire/http/url.ts'
import type { Store } from '../store/store.ts'
import { describeRun } from './describe.ts'
import type { Run } from './records.ts'

const PAUSES_MS = [0, 1000, 5000, 25_000]
const MOST_FAILURES = 10

/** Posts a run that failed, timed out or was interrupted. `text` is what chat services show. */
export async function notify(
  webhook: string,
  run: Run,
  link: string,
  store: Store,
  signal: AbortSignal,
): Promise<void> {
  if (run.status === 'passed' || run.status === 'cancelled') return
  const failures = (await store.results(run.id))
    .filter(({ status }) => status !== 'passed' && status !== 'skipped')
    .slice(0, MOST_FAILURES)
    .map(({ name, status, reason, entries }) => ({
      name,
      status,
      message:
        reason ?? entries.flatMap(({ problems }) => problems).find(({ severity }) => severity === 'error')?.message,
    }))
  const body = Buffer.from(
    JSON.stringify({ text: `bothways: ${describeRun(run)}: ${run.status}. ${link}`, ...run, url: link, failures }),
  )
  const client = new HttpClient()
  const url = parseHttpUrl(webhook)
  let cause = ''
  for (const pause of PAUSES_MS) {
    await sleep(pause, signal)
    if (pause > 0 && signal.aborted) break
    cause = await client
      .request(url, 'POST', [['Content-Type', 'application/json']], body, { 'max-time': 10_000 })
      .then(
        ({ status }) => (status < 300 ? '' : `it answered ${status}`),
        (error: unknown) => diagnosticsOf(error)[0]?.message ?? '',
      )
      .finally(() => client.close())
    if (!cause) return
  }
  throw new Failure({
    code: 'webhook',
    severity: 'warning',
    message: `the webhook was not told of the run ${run.id}: ${cause}`,
  })
}
