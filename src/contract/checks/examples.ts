import { uniqueBy } from '../../core/collections.ts'
import { collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { isJsonType } from '../../core/message/media-type.ts'
import type { OpenApi } from '../../openapi/api.ts'
import type { Described } from '../../openapi/operation.ts'
import type { Direction } from '../../openapi/schemas.ts'

/** Compiles every schema of a document, and warns of examples that their own schema refuses: those are never served. */
export function checkExamples({ operations, schemas, document }: OpenApi): Diagnostic[] {
  const problems: Diagnostic[] = []
  const check = (
    { schema, examples, node }: Described,
    direction: Direction,
    operation: string,
    hasJsonExamples: boolean,
  ): void => {
    if (!schema || !collecting(problems, () => schemas.check(schema, direction, null))) return
    for (const [name, value] of hasJsonExamples ? examples : []) {
      const [first] = typeof value === 'string' && /^\s*[[{]/.test(value) ? [] : schemas.check(schema, direction, value)
      if (!first) continue
      const message = `the example ${name && `"${name}" `}of ${operation} breaks its schema: ${formatJsonPath(first.path)} ${first.problem}`
      problems.push({
        code: 'invalid-example',
        severity: 'warning',
        message,
        span: document.spanOf(node, name ? 'examples' : 'example'),
        expected: first.expected,
        actual: first.actual,
      })
    }
  }
  for (const { name, parameters, body, responses } of operations) {
    for (const parameter of parameters) check(parameter, 'request', name, false)
    for (const media of body?.content ?? []) check(media, 'request', name, isJsonType(media.type))
    for (const media of responses.flatMap(({ content }) => content))
      check(media, 'response', name, isJsonType(media.type))
  }
  return uniqueBy(problems, ({ span, code }) => `${code} ${span?.source.name} ${span?.start}`)
}
