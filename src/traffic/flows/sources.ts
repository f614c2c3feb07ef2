import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { scalarText } from '../../core/json/json.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { Source } from '../../core/source/source.ts'
import { printExpression } from '../../expr/print.ts'
import type { Call } from '../../expr/syntax.ts'
import { type Place, valuesIn } from '../../formats/values.ts'
import { callOf } from '../../hurl/build.ts'
import { compileText, resolve } from '../../mock/response/templates.ts'
import { regexFinding } from './words.ts'

function queryFor({ part, name, path }: Place): Call | undefined {
  if (part === 'json') return callOf('jsonpath', formatJsonPath(path))
  return part === 'query' || part === 'form' || part === 'header' ? callOf(part, name) : undefined
}

/** A mock's template that reads a value from a request, as `{{query "state"}}` does. Undefined if none can. */
export function sourceOf(value: string, request: Message): string | undefined {
  const holders = valuesIn(request, { nested: false })
    .map(([held, place]) => ({ text: scalarText(held), query: queryFor(place) }))
    .concat({ text: request.textIfAny() ?? '', query: callOf('body') })
    .filter(({ text }) => text.includes(value))
    .sort((a, b) => a.text.length - b.text.length)
  for (const { text, query } of holders) {
    const pattern = text === value ? undefined : regexFinding(value, text)
    const template = query && `{{${printExpression({ query, filters: pattern ? [callOf('regex', pattern)] : [] })}}}`
    if (template && evaluate(template, request) === value) return template
  }
  return undefined
}

const evaluate = (template: string, message: Message): string | undefined =>
  attempt(() => resolve(compileText(template, new Source('', template).span(0), []), { variables: new Map(), message }))
