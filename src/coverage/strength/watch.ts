import type { Contract } from '../../contract/workspace.ts'
import { entryOf } from '../../core/collections.ts'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import type { Exchange, Message } from '../../core/message/message.ts'
import { callsService } from '../../hurl/entry-kind.ts'
import type { Mock } from '../../mock/mock.ts'
import type { FileContext } from '../../runner/entries/context.ts'
import type { EntryResult } from '../../runner/result.ts'
import type { Job } from '../../runner/suite/plan.ts'
import type { Alteration } from '../../server/engine/handling.ts'
import type { VerifyOptions } from '../../verify/options.ts'
import { asServiceSees, inspector } from '../../verify/replay/inspect.ts'
import type { Target } from '../../verify/target.ts'

/** One try of an entry, with all that it takes to judge it again. */
export interface Watched {
  result: EntryResult
  /** With the variables as they were when the try ended. */
  context: FileContext
  contract: Contract
  /** What the entry's asserts looked at. Absent if no answer came. */
  exchange?: Exchange
  /** The request as the contract's service saw it. Absent if it went elsewhere. */
  ownRequest?: Message
  /** The service's redirects that were followed on the way. No assert sees them. */
  hops: Exchange[]
}

export const LEFT_THE_MOCK = 'not-the-mock'

/** Keeps a request from any server but the mock, and the run's own inbox. */
export function refuseUnlessMock({ url, origin }: Message, { mailbox }: FileContext, target: Target): void {
  if (target.isMockUrl(url) || (mailbox?.url && url.startsWith(`${mailbox.url}/`))) return
  throw new Failure({ code: LEFT_THE_MOCK, message: `it calls ${origin}, which is not the mock` })
}

/** Notes every try of a run against the mock. */
export class Watch {
  readonly usedMocks = new Set<Mock>()
  readonly #tries = new Map<Job, Watched[]>()

  readonly noteMock: Alteration = ({ mock, response }) => {
    if (mock) this.usedMocks.add(mock)
    return response
  }

  readonly witnessFor: VerifyOptions['witnessFor'] = (job, { contract, target, address }) => {
    // A planted fault is one of the real service, and is held to all that its answers are.
    const inspect = inspector({
      contract,
      file: job.file,
      address,
      target: { responder: 'provider' },
      lastServed: () => undefined,
    })
    const onTried = (result: EntryResult, context: FileContext): void => {
      const exchange = result.opened ?? (result.isSealed ? undefined : result.calls.at(-1))
      const hops = result.calls.slice(0, -1).flatMap(({ request, response }) => {
        const own = asServiceSees(request, address, contract.openapi)
        return own ? { request: own, response } : []
      })
      const isCall = exchange && callsService(result.entry.request)
      entryOf(this.#tries, job, () => []).push({
        result,
        context: { ...context, variables: new Map(context.variables), inspect },
        contract,
        exchange,
        hops,
        ownRequest: isCall ? asServiceSees(exchange.request, address, contract.openapi) : undefined,
      })
    }
    return {
      onStart: () => undefined,
      onSending: (request, context) => refuseUnlessMock(request, context, target),
      onTried,
    }
  }

  /** Of `counted`, which leaves out the tries that were followed by another. */
  triesOf(job: Job, counted: readonly EntryResult[]): Watched[] {
    // A try's result may have been copied since, but not its list of calls.
    const calls = new Set(counted.map((result) => result.calls))
    return (this.#tries.get(job) ?? []).filter(({ result }) => calls.has(result.calls))
  }
}
