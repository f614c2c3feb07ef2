import { setMaxListeners } from 'node:events'
import { diagnosticsOf } from '../../core/diagnostics/diagnostic.ts'
import type { InboxConfig } from '../../project/config/config.ts'
import type { Project } from '../../project/project.ts'
import { Secrets } from '../../secrets/secrets.ts'
import type { VerifyOptions } from '../../verify/options.ts'
import { detailsOf, loadSuite, type Suite } from '../../verify/suite/suite.ts'
import { verifySuite } from '../../verify/verify.ts'
import { decodeDelivery } from '../../wire/inbox/subscription.ts'
import type { Bus } from '../bus.ts'
import type { Store } from '../store/store.ts'
import { caseResultOf, forReaders, problemToJson, verdictOn } from './case-result.ts'
import type { CaseResult, Run, RunRequest } from './records.ts'

/** Where cases are run: in the hub's own process, or in a worker. */
export interface Executor {
  store: Store
  bus: Bus
  redact(text: string): string
  /** What the process was told of its inbox, its trust and its name. */
  inbox?: InboxConfig
  insecure?: boolean
  worker?: string
}

export function suiteFor(project: Project, request: RunRequest): Promise<Suite> {
  const { service, tag, case: name, against = 'mock', task } = request
  const selection = {
    tags: tag?.split(/[\s,]+/).filter(Boolean),
    names: name ? [name] : [],
    onlyReads: task === 'drift',
  }
  return loadSuite(project, { services: service ? [service] : [], against, ...selection })
}

export async function report({ store, bus, worker }: Executor, run: string, result: CaseResult): Promise<void> {
  await store.addResult(run, { ...result, worker })
  bus.publish('progress', { run, name: result.name, status: result.status })
}

/** Runs cases of a run, and stores the result of each as it ends. After the signal nothing more is sent or stored. */
export async function executeCases(
  executor: Executor,
  project: Project,
  suite: Suite,
  run: Run,
  signal: AbortSignal,
  more: Pick<VerifyOptions, 'ledger' | 'deal' | 'beforeCase' | 'skipsLiveSchema'> = {},
): Promise<void> {
  const { bus, inbox, insecure } = executor
  const secrets = new Secrets()
  const redact = forReaders(project, (text) => executor.redact(secrets.redact(text)))
  const stored: Promise<unknown>[] = []
  const unreported = new Set(suite.jobs.keys())
  const keep = (result: CaseResult): void => {
    const storing = signal.aborted ? Promise.resolve() : report(executor, run.id, result)
    // It is awaited below.
    storing.catch(() => undefined)
    stored.push(storing)
  }
  setMaxListeners(0, signal)
  try {
    await verifySuite(project, suite, {
      ...more,
      services: run.service ? [run.service] : [],
      against: run.against,
      ip: run.ip,
      strict: run.task === 'drift',
      variables: new Map(),
      secrets,
      settings: { insecure, signal },
      inbox,
      inAnyOrder: true,
      deliveries: (deliver) => bus.on('delivery', (line) => deliver(decodeDelivery(line))),
      onWaiting: (text, job) =>
        bus.publish('progress', {
          run: run.id,
          name: detailsOf(suite, job).key,
          status: 'waiting',
          waiting: redact(text),
        }),
      onCase(tests, ran) {
        if (ran) {
          const { key, workspace } = detailsOf(suite, ran.job)
          unreported.delete(ran.job)
          keep(caseResultOf(key, workspace.contract.name, tests, ran.result, redact))
        } else keep(caseResultOf(tests[0]?.id ?? '', tests[0]?.group ?? '', tests, undefined, redact))
      },
    })
  } catch (error) {
    // Such as a secret that is missing here: nothing was sent.
    const problems = diagnosticsOf(error).map((problem) => problemToJson(problem, redact))
    for (const { key, workspace } of Array.from(unreported, (job) => detailsOf(suite, job)))
      keep({
        ...verdictOn(key, workspace.contract.name, 'failed', problems[0]?.message ?? ''),
        entries: [{ name: 'Before anything was sent', status: 'failed', problems }],
      })
  }
  await Promise.all(stored)
}
