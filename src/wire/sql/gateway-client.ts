import { randomUUID } from 'node:crypto'
import { type Diagnostic, diagnosticsOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { type Json, toPlain } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { HttpClient } from '../http/client.ts'
import type { ConnectionOptions } from '../http/connection.ts'
import { parseHttpUrl } from '../http/url.ts'
import { type Query, withExactNumbers } from './query.ts'
import { GATEWAY_HEADERS, isSameSignature, signatureOf } from './signing.ts'

interface Gateway {
  url: string
  key: string
}

/** The gateway gets a little longer than the query does, so that it can report the timeout itself. */
const SLACK_MS = 2000

/** Has `bothways gateway` run a query. The key never travels, and the answer is signed as the query is. */
export async function queryGateway(
  database: string,
  { url, key }: Gateway,
  query: Query,
  client: HttpClient,
  { cacert, insecure, signal }: ConnectionOptions,
): Promise<Json> {
  const failure = (code: string, cause: string, hint?: string): Failure =>
    new Failure({ code, message: `the gateway of the database "${database}" ${cause}`, hint })
  const options = { cacert, insecure, signal, 'max-time': query.timeoutMs + SLACK_MS, 'connect-timeout': 10_000 }
  const send = (path: string, headers: Pair[], body?: Buffer): Promise<Message> =>
    client.request(parseHttpUrl(url + path), body ? 'POST' : 'GET', headers, body, options).catch((error: unknown) => {
      throw failure('database-unreachable', `gives no answer: ${diagnosticsOf(error)[0]?.message}`)
    })
  const instance = (await send('/healthz', [])).header(GATEWAY_HEADERS.instance)
  if (!instance) throw failure('database-setup', `is not at ${url}`, 'start "bothways gateway" there')
  const parameters = query.parameters.map((each) =>
    Buffer.isBuffer(each) ? { base64: each.toString('base64') } : each,
  )
  const body = Buffer.from(JSON.stringify({ database, ...query, parameters }))
  const time = String(Date.now())
  const nonce = randomUUID()
  const headers: Pair[] = [
    ['Content-Type', 'application/json'],
    [GATEWAY_HEADERS.time, time],
    [GATEWAY_HEADERS.nonce, nonce],
    [GATEWAY_HEADERS.signature, signatureOf(key, ['query', instance, time, nonce], body)],
  ]
  const answer = await send('/query', headers, body)
  const signature = signatureOf(key, ['answer', nonce, answer.status], answer.body)
  const isSigned = isSameSignature(signature, answer.header(GATEWAY_HEADERS.signature))
  const rows = valueAt(answer.jsonIfAny(), ['rows'])
  if (isSigned && rows) return withExactNumbers(rows)
  const { type = '', title, hint } = (toPlain(answer.jsonIfAny() ?? null) ?? {}) as Record<string, string | undefined>
  if (isSigned) throw new Failure({ code: type.replace(/.*:/, ''), message: title, hint } as Diagnostic)
  if (answer.status === 401) throw failure('database-setup', `refused the query: ${title}`, hint)
  throw failure('sql-failed', `answered ${answer.status} without a valid signature`)
}
