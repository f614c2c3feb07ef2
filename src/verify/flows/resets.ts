import { type Diagnostic, firstDiagnosticOf } from '../../core/diagnostics/diagnostic.ts'
import { Message } from '../../core/message/message.ts'
import { clip } from '../../core/text/words.ts'
import { type Pair, splitOnce } from '../../core/url/url.ts'
import type { Job } from '../../runner/suite/plan.ts'
import { basicAuthorization } from '../../wire/http/auth/auth.ts'
import { HttpClient } from '../../wire/http/client.ts'
import { type HttpUrl, parseHttpUrl } from '../../wire/http/url.ts'
import type { PreparedContract } from '../replay/prepare.ts'
import { detailsOf, type Suite } from '../suite/suite.ts'
import { RESET_FAILED } from '../verdict.ts'

/** Resolves with what went wrong, if anything did. */
type Reset = Promise<Diagnostic | undefined>

/**
 * Resets real services, once for each flow that writes. A contract's reads all run before its writes, so the reset of
 * its first such flow is made before the reads, which then meet fresh data too.
 */
export class Resets {
  readonly #suite: Suite
  /** By URL, the resets that no write has followed yet. */
  readonly #unspoiled = new Map<string, Reset>()
  readonly #bySeries = new Map<string, Reset>()

  constructor(suite: Suite) {
    this.#suite = suite
  }

  /** Waits until the service is ready for a job. Gives the failed reset, if that keeps the job from running. */
  async before(job: Job, prepared: PreparedContract): Reset {
    const { resetUrl, series, flow } = detailsOf(this.#suite, job)
    if (resetUrl === undefined || !prepared.mayWrite) return undefined
    if (series !== undefined) return this.#beforeWrites(series, resetUrl, prepared)
    const writers = prepared.jobs
      .filter((each) => !prepared.skipped.has(each))
      .map((each) => detailsOf(this.#suite, each))
      .filter((details) => details.series !== undefined)
    const reset = writers.length > 0 ? this.#unspoiledAt(resetUrl, prepared) : this.#unspoiled.get(resetUrl)
    const problem = await reset
    const ownWrites = writers.find((details) => flow !== undefined && details.flow === flow)?.series
    if (!reset || !problem || ownWrites === undefined) return undefined
    this.#bySeries.set(`${resetUrl} ${ownWrites}`, reset)
    return problem
  }

  #beforeWrites(series: string, url: string, prepared: PreparedContract): Reset {
    const key = `${url} ${series}`
    const reset = this.#bySeries.get(key) ?? this.#unspoiledAt(url, prepared)
    this.#bySeries.set(key, reset)
    this.#unspoiled.delete(url)
    return reset
  }

  #unspoiledAt(url: string, prepared: PreparedContract): Reset {
    const reset = this.#unspoiled.get(url) ?? postReset(parseHttpUrl(url), prepared)
    this.#unspoiled.set(url, reset)
    return reset
  }
}

const ANSWER_WIDTH = 200

async function postReset(url: HttpUrl, prepared: PreparedContract): Reset {
  const { target, facilities } = prepared
  const { settings } = target.isolate(prepared.settings)
  const headers: Pair[] = url.credentials ? [['Authorization', basicAuthorization(url.credentials)]] : []
  const client = new HttpClient()
  try {
    const request = new Message({ method: 'POST', origin: url.origin, target: url.target, headers })
    await facilities.guards.gate()(request, settings)
    const response = await client.request(url, 'POST', headers, Buffer.alloc(0), settings)
    if (response.status < 300) return undefined
    const text = clip((response.textIfAny() ?? '').replace(/\s+/g, ' ').trim(), ANSWER_WIDTH)
    return failedReset(url, `it answered ${response.status} ${text}`.trim())
  } catch (error) {
    return failedReset(url, firstDiagnosticOf(error).message)
  } finally {
    client.close()
  }
}

/** The query is left out, since it may hold a key. */
const failedReset = ({ origin, target }: HttpUrl, cause: string): Diagnostic => ({
  code: RESET_FAILED,
  severity: 'notice',
  message: `the reset at ${origin}${splitOnce(target, '?')[0]} failed: ${cause}`,
})
