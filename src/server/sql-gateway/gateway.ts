import { randomUUID } from 'node:crypto'
import { Failure, firstDiagnosticOf } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain } from '../../core/json/json.ts'
import { Message } from '../../core/message/message.ts'
import { problemResponse } from '../../core/message/problem.ts'
import { Field } from '../../core/source/field.ts'
import { Source } from '../../core/source/source.ts'
import { suggest } from '../../core/text/words.ts'
import { queryDatabase } from '../../wire/sql/direct.ts'
import type { Query, SqlParameter } from '../../wire/sql/query.ts'
import { GATEWAY_HEADERS, isSameSignature, signatureOf } from '../../wire/sql/signing.ts'

interface GatewayOptions {
  key: string
  /** URLs by name. */
  databases: ReadonlyMap<string, string>
  maxRows: number
  redact(text: string): string
  /** One line for each query, without its parameters. */
  log(line: string): void
}

const FRESH_MS = 60_000
const LONGEST_QUERY_MS = 300_000

/** Answers read-only queries that are signed, fresh and not replayed, for runners that may not reach the databases. */
export class Gateway {
  readonly #options: GatewayOptions
  readonly #instance = randomUUID()
  /** Each nonce, until its query would be too old anyway. */
  readonly #seen = new Map<string, number>()

  constructor(options: GatewayOptions) {
    this.#options = options
  }

  async answer(request: Message): Promise<Message> {
    const route = `${request.method} ${request.path}`
    if (route === 'GET /healthz') return jsonAnswer({ status: 'ok' }, [GATEWAY_HEADERS.instance, this.#instance])
    if (route !== 'POST /query') return problemResponse(404, 'no-such-route', `The gateway has no ${route}`)
    const nonce = request.header(GATEWAY_HEADERS.nonce) ?? ''
    const denial = this.#denial(request, nonce)
    if (denial) {
      this.#options.log(`denied: ${denial.title}`)
      return problemResponse(401, 'denied', denial.title, { hint: denial.hint })
    }
    const response = await this.#run(request)
    const signature = signatureOf(this.#options.key, ['answer', nonce, response.status], response.body)
    return response.with({ headers: [...response.headers, [GATEWAY_HEADERS.signature, signature]] })
  }

  #denial(request: Message, nonce: string): { title: string; hint?: string } | undefined {
    const time = request.header(GATEWAY_HEADERS.time) ?? ''
    const now = Date.now()
    const expected = signatureOf(this.#options.key, ['query', this.#instance, time, nonce], request.body)
    if (!isSameSignature(expected, request.header(GATEWAY_HEADERS.signature)))
      return { title: 'bad signature', hint: 'the runner and the gateway must have the same key' }
    if (!(Math.abs(now - Number(time)) <= FRESH_MS))
      return { title: 'it is not fresh', hint: "the two machines' clocks must agree within a minute" }
    for (const [old, until] of this.#seen) {
      if (until >= now) break
      this.#seen.delete(old)
    }
    if (this.#seen.has(nonce)) return { title: 'it was replayed' }
    this.#seen.set(nonce, now + 2 * FRESH_MS)
    return undefined
  }

  async #run(request: Message): Promise<Message> {
    const { databases, maxRows, redact, log } = this.#options
    let subject = 'a query'
    try {
      const { database, ...query } = readQuery(request.text(), maxRows)
      const url = databases.get(database)
      subject = `${database}: ${query.statement.replace(/\s+/g, ' ').trim()}`
      if (!url) {
        const message = `the gateway has no database "${database}"`
        throw new Failure({ code: 'database-setup', message, hint: suggest(database, databases.keys()) })
      }
      const rows = await queryDatabase(database, url, query)
      log(`${subject} (${rows.length} rows)`)
      return jsonAnswer({ rows })
    } catch (error) {
      const { code, message, hint } = firstDiagnosticOf(error)
      log(`${subject} (${code})`)
      return problemResponse(code === 'database-unreachable' ? 502 : 400, code, redact(message), { hint })
    }
  }
}

const jsonAnswer = (value: object, ...headers: [string, string][]): Message =>
  new Message({ status: 200, json: fromPlain(value), headers: [['Content-Type', 'application/json'], ...headers] })

function readQuery(text: string, mostRows: number): Query & { database: string } {
  const root = Field.parse(new Source('the query', text), 'json')
  const members = root.members(['database', 'statement', 'parameters', 'maxRows', 'timeoutMs'])
  const parameter = (field: Field): SqlParameter => {
    if (field.value === null || typeof field.value === 'boolean') return field.value
    return field.get('base64') ? Buffer.from(field.get('base64')?.text() ?? '', 'base64') : field.text()
  }
  return {
    database: members.database?.text() ?? '',
    statement: members.statement?.text() ?? '',
    parameters: members.parameters?.items().map(parameter) ?? [],
    maxRows: Math.min(members.maxRows?.integer(0) ?? mostRows, mostRows),
    timeoutMs: Math.min(members.timeoutMs?.duration() ?? LONGEST_QUERY_MS, LONGEST_QUERY_MS),
  }
}
