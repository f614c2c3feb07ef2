import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { scalarText } from '../../core/json/json.ts'
import { Message } from '../../core/message/message.ts'
import { suggest } from '../../core/text/words.ts'
import type { Pair } from '../../core/url/url.ts'
import { at, evaluatePlaceholder, renderTemplate } from '../../expr/evaluate.ts'
import type { Scope } from '../../expr/scope.ts'
import { isPlaceholder, type Placeholder, solePlaceholder, type Template } from '../../expr/syntax.ts'
import { render, toJson } from '../../expr/value.ts'
import type { Request } from '../../hurl/syntax.ts'
import { databaseSecret } from '../../project/config/databases.ts'
import type { Call } from '../../wire/http/client.ts'
import { DEFAULT_TIMEOUT, timed } from '../../wire/http/connection.ts'
import { queryDatabase } from '../../wire/sql/direct.ts'
import { queryGateway } from '../../wire/sql/gateway-client.ts'
import { DEFAULT_MAX_ROWS, type Query, type SqlParameter } from '../../wire/sql/query.ts'
import type { Settings } from '../settings.ts'
import type { FileContext } from './context.ts'

/** Runs an SQL entry. Its response is the rows, as a JSON list of objects. */
export async function querySql(entry: Request, settings: Settings, context: FileContext): Promise<Call> {
  const { scope, secrets, facilities, browser } = context
  const name = renderTemplate(entry.url, scope)
  const config = facilities?.databases.get(name)
  if (!config || !facilities) {
    const hint =
      suggest(name, facilities?.databases.keys() ?? []) ??
      'name it under "databases" in an environment of bothways.yaml, and choose that with --against'
    throw new Failure({ code: 'database-setup', message: `there is no database "${name}"`, hint })
  }
  const secret = databaseSecret(name, config, facilities.project.root, secrets)
  const query: Query = {
    ...bind(entry, scope),
    maxRows: settings['max-rows'] ?? DEFAULT_MAX_ROWS,
    timeoutMs: settings['max-time'] || DEFAULT_TIMEOUT,
  }
  const headers = query.parameters.map((value, index): Pair => [String(index + 1), scalarText(toJson(value))])
  const request = new Message({ method: 'SQL', target: name, headers, body: Buffer.from(query.statement) })
  const [rows, timings] = await timed(() =>
    config.gateway
      ? queryGateway(name, { url: config.gateway, key: secret }, query, browser.client, settings)
      : queryDatabase(name, secret, query, settings.signal),
  )
  const response = new Message({ status: 200, json: rows, headers: [['Content-Type', 'application/json']] })
  response.transfer = { ip: '', durationMs: timings.total, redirects: [] }
  return { request, response, timings }
}

/** No value ever becomes part of a statement: a placeholder in one is bound, just as a line of `[Params]` is. */
function bind({ body, params = [] }: Request, scope: Scope): Pick<Query, 'statement' | 'parameters'> {
  const { parts } = (body as { template: Template }).template
  const inline = parts.filter(isPlaceholder)
  const refuse = (message: string, { span }: Template | Placeholder, hint: string): Failure =>
    new Failure({ code: 'sql-refused', message, span, hint })
  if (inline[0] && params.length > 0)
    throw refuse('this statement has [Params] and a placeholder', inline[0], 'write ? here, and add it to [Params]')
  const numbered = params.toSorted((a, b) => Number(a.key.parts[0]) - Number(b.key.parts[0]))
  const stray = numbered.find(({ key }, index) => key.parts.join() !== String(index + 1))
  if (stray)
    throw refuse('parameters are numbered from 1', stray.key, 'number them 1, 2, 3, in the order of the ? marks')
  const marked = parts.map((part) => (isPlaceholder(part) ? '\0' : part)).join('')
  const written = numbered.map(({ value }) => solePlaceholder(value) ?? renderTemplate(value, scope))
  return {
    statement: inline.length > 0 ? marked.replace(/'\0'|\0/g, ' ? ') : marked,
    parameters: [...inline, ...written].map((each) => (typeof each === 'string' ? each : parameterOf(each, scope))),
  }
}

function parameterOf(placeholder: Placeholder, scope: Scope): SqlParameter {
  const value = evaluatePlaceholder(placeholder, scope)
  if (value === null || typeof value === 'boolean' || Buffer.isBuffer(value)) return value
  return value instanceof Map || Array.isArray(value)
    ? scalarText(toJson(value))
    : at(placeholder.span, () => render(value))
}
