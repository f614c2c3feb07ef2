import { causeOf, errorCode, Failure } from '../../core/diagnostics/diagnostic.ts'
import { formatDuration, sleep, timerDelay } from '../../core/duration.ts'
import type { JsonObject } from '../../core/json/json.ts'
import { type Connection, type Query, Rows } from './query.ts'
import { readingStatement } from './statement.ts'
import { type Dialect, refusedStatement } from './tokens.ts'

const CONNECT_TIMEOUT_MS = 10_000

const DRIVERS: Record<Dialect, (url: string) => Promise<Connection>> = {
  postgres: async (url) => (await import('./postgres.ts')).postgresConnection(url),
  mysql: async (url) => (await import('./mysql.ts')).mysqlConnection(url),
}

export function dialectOf(name: string, url: string): Dialect {
  const scheme = URL.canParse(url) ? new URL(url).protocol : ''
  if (/^postgres(ql)?:$/.test(scheme)) return 'postgres'
  if (/^(mysql|mariadb):$/.test(scheme)) return 'mysql'
  throw new Failure({
    code: 'database-setup',
    message: `the URL of the database "${name}" is not valid`,
    hint: 'write postgres:// or mysql://, then user:password@host:port/name, with # / ? in the password percent-encoded',
  })
}

/** Runs one reading statement on a connection of its own, so that it leaves no session state behind. */
export async function queryDatabase(
  name: string,
  url: string,
  query: Query,
  signal?: AbortSignal,
): Promise<JsonObject[]> {
  const dialect = dialectOf(name, url)
  const statement = readingStatement(query.statement, dialect, query.parameters.length)
  const rows = new Rows(query.maxRows)
  const done = new AbortController()
  const stop = (): void => done.abort()
  const within = (milliseconds: number, work: Promise<unknown>): Promise<unknown> => {
    const late = new Error(`no answer within ${formatDuration(milliseconds)}`)
    return Promise.race([work, sleep(milliseconds, done.signal).then(() => Promise.reject(late))])
  }
  const timeoutMs = timerDelay(query.timeoutMs)
  let connection: Connection | undefined
  signal?.addEventListener('abort', stop)
  try {
    try {
      connection = await DRIVERS[dialect](url)
      await within(Math.min(CONNECT_TIMEOUT_MS, timeoutMs), connection.connect())
    } catch (error) {
      const message = `cannot connect to the database "${name}" at ${new URL(url).host}: ${causeOf(error)}`
      throw new Failure({ code: 'database-unreachable', message, hint: 'is it running, and is its URL right?' })
    }
    await within(timeoutMs, connection.read({ ...query, statement, timeoutMs }, rows)).catch((error: unknown) => {
      throw error instanceof Failure ? error : queryFailure(name, error)
    })
    return rows.all
  } finally {
    signal?.removeEventListener('abort', stop)
    stop()
    connection?.close()
  }
}

function queryFailure(name: string, error: unknown): Failure {
  const { message, hint, sqlState = errorCode(error) } = error as Error & { hint?: string; sqlState?: string }
  if (sqlState === '25006') return refusedStatement(`it writes: ${message}`)
  // By SQL's classes of errors, 42 is a statement that can never run, such as one that names a missing column.
  const code = sqlState.startsWith('42') ? 'sql-invalid' : 'sql-failed'
  return new Failure({ code, message: `the query on the database "${name}" failed: ${message}`, hint })
}
