import { uniqueBy } from '../../core/collections.ts'
import { collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { isJsonType } from '../../core/message/media-type.ts'
import type { OpenApi } from '../../openapi/api.ts'
import type { Described, Media } from '../../openapi/operation.ts'
import type { Direction } from '../../openapi/schemas.ts'

/** Compiles every schema of a document, and warns of examples that their own schema refuses: those are never served. */
export function checkExamples(api: OpenApi): Diagnostic[] {
  const problems: Diagnostic[] = []
  const compiles = ({ schema }: Described, direction: Direction): boolean =>
    schema !== undefined && collecting(problems, () => api.schemas.check(schema, direction, null)) !== undefined
  const checkBody = (media: Media, direction: Direction, operation: string): void => {
    if (compiles(media, direction) && isJsonType(media.type))
      problems.push(...refusedExamples(api, media, direction, operation))
  }
  for (const { name, parameters, body, responses } of api.operations) {
    for (const parameter of parameters) compiles(parameter, 'request')
    for (const media of body?.content ?? []) checkBody(media, 'request', name)
    for (const media of responses.flatMap(({ content }) => content)) checkBody(media, 'response', name)
  }
  return uniqueBy(problems, ({ span, code }) => `${code} ${span?.source.name} ${span?.start}`)
}

function refusedExamples(
  { schemas, document }: OpenApi,
  { schema, examples, node }: Media,
  direction: Direction,
  operation: string,
): Diagnostic[] {
  return examples.flatMap(([name, value]): Diagnostic[] => {
    const isJsonText = typeof value === 'string' && /^\s*[[{]/.test(value)
    const [first] = schema && !isJsonText ? schemas.check(schema, direction, value) : []
    if (!first) return []
    const example = name ? `the example "${name}"` : 'the example'
    return [
      {
        code: 'invalid-example',
        severity: 'warning',
        message: `${example} of ${operation} breaks its schema: ${formatJsonPath(first.path)} ${first.problem}`,
        span: document.spanOf(node, name ? 'examples' : 'example'),
        expected: first.expected,
        actual: first.actual,
      },
    ]
  })
}
