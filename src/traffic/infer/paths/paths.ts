import { entryOf } from '../../../core/collections.ts'
import type { Message } from '../../../core/message/message.ts'
import { compareTemplates, matchPath, parsePathTemplate, type Segment } from '../../../core/url/path-template.ts'
import type { FoundOperation, OpenApi } from '../../../openapi/api.ts'
import { responseFindings } from '../../../openapi/findings.ts'
import type { Operation } from '../../../openapi/operation.ts'
import { readingsOf } from '../../../openapi/parameters.ts'
import type { Step } from '../../flows/flows.ts'
import type { Recorded } from '../../recorded.ts'
import { isReserved, outlineOf, templateOf } from '../outline.ts'
import { type SeenPath, seenPathsOf, Templates } from './templates.ts'

/** A template as OpenAPI writes it. Ours marks a last parameter that may hold slashes with a star, as a mock's path does. */
export const pathTextOf = (template: string): string => template.replace(/\*\}$/, '}')

const withStar = (pathText: string): string => pathTextOf(pathText).replace(/\}$/, '*}')

const templateFor = ({ pathText, path }: Operation): string => (path.at(-1)?.rest ? withStar(pathText) : pathText)

const haveOneShape = (a: string, b: string): boolean => a.replace(/\{.*?\}/g, '{}') === b.replace(/\{.*?\}/g, '{}')

/** The path template of each exchange: `/users/17` and `/users/42` are one. A path that the contract has is kept. */
export function pathTemplatesOf(steps: readonly Step[], known: OpenApi | undefined): Map<Step, string> {
  const paths = seenPathsOf(steps)
  const templates = new Templates(paths, (segments) => endsInKnownName(known, segments))
  const byStep = new Map<Step, string>()
  for (const path of paths) {
    const own = templates.of(path)
    const template = known?.isInferred ? (inferredTemplateOf(known, path, own) ?? spelledAsKnown(known, own)) : own
    for (const step of path.steps) {
      const declared = known?.isInferred
        ? undefined
        : declaredTemplateOf(known, step.recorded.request, own, path.isRefused)
      byStep.set(step, declared ?? template)
    }
  }
  const inOrder = new Map(steps.map((step) => [step, byStep.get(step) ?? '']))
  return known && !known.isInferred ? inOrder : asRouted(inOrder, known)
}

/** Whether an earlier recording found that these segments end in a name or an id. */
function endsInKnownName(known: OpenApi | undefined, segments: readonly string[]): boolean {
  const [found] = known?.isInferred && !isReserved(segments.at(-1) ?? '') ? known.atPath(segments) : []
  const last = found?.operation.path.at(-1)
  if (!known || !found || !last?.names.length || last.rest) return false
  return fitsParameters(known, found.operation, found.variables)
}

/** The template under which an inferred document has a path. A word that is answered in another way than ids are is no id. */
function inferredTemplateOf(known: OpenApi, { segments, steps, isRefused }: SeenPath, own: string): string | undefined {
  const ownPath = parsePathTemplate(own)
  const takesReservedWord = ({ path }: Operation): boolean =>
    path.some(
      ({ names }, index) => names.length > 0 && !ownPath[index]?.names.length && isReserved(segments[index] ?? ''),
    )
  const answersDiffer = (operation: Operation): boolean =>
    steps.some(({ recorded: { request, response } }) => {
      const isComparable = response && response.status < 300 && request.method === operation.method && !operation.named
      const findings = isComparable ? responseFindings(known, operation, request, response) : []
      return findings.some(
        ({ keyword, part, path = [] }) => part === 'body' && path.length <= 1 && /^(type|required)$/.test(keyword),
      )
    })
  const candidates = known.atPath(segments)
  const isOwn = ({ operation, variables }: FoundOperation): boolean => {
    if (isRefused || haveOneShape(operation.pathText, own) || compareTemplates(operation.path, ownPath) < 0) return true
    const atSamePath = candidates.filter((each) => each.operation.pathText === operation.pathText)
    const isAlike = atSamePath.some(takesWords) || !atSamePath.some((each) => answersDiffer(each.operation))
    return isAlike && !takesReservedWord(operation) && fitsParameters(known, operation, variables)
  }
  const operation = candidates.find(isOwn)?.operation
  if (!operation) return undefined
  return own.endsWith('*}') && haveOneShape(operation.pathText, own)
    ? withStar(operation.pathText)
    : templateFor(operation)
}

const takesWords = ({ operation: { path, parameters } }: FoundOperation): boolean =>
  path.at(-1)?.rest === true || parameters.some((parameter) => parameter.in === 'path' && parameter.examples.length > 0)

/** OpenAPI forbids two paths that differ only in the names of their parameters. */
function spelledAsKnown({ operations }: OpenApi, own: string): string {
  const pathText = operations.find((operation) => haveOneShape(operation.pathText, own))?.pathText ?? own
  return own.endsWith('*}') ? withStar(pathText) : pathText
}

/** A request is checked against the most specific template that has its method, so that is where it must be filed. */
function asRouted(templates: Map<Step, string>, known: OpenApi | undefined): Map<Step, string> {
  const starred = new Set([...templates.values()].filter((text) => text.endsWith('*}')).map(pathTextOf))
  const spelling = (text: string): string => (starred.has(pathTextOf(text)) ? withStar(text) : text)
  const byMethod = new Map<string, Map<string, Segment[]>>()
  const add = (method: string, text: string): void => {
    if (text.includes('{'))
      entryOf(
        entryOf(byMethod, method, () => new Map()),
        text,
        () => parsePathTemplate(text),
      )
  }
  for (const [{ recorded }, text] of templates) add(recorded.request.method, spelling(text))
  for (const operation of known?.operations ?? []) add(operation.method, spelling(templateFor(operation)))
  return new Map(
    Array.from(templates, ([step, text]) => {
      const { method, segments } = step.recorded.request
      let best = { text: spelling(text), path: parsePathTemplate(spelling(text)) }
      for (const [other, path] of text.includes('{') ? (byMethod.get(method) ?? []) : [])
        if (compareTemplates(path, best.path) < 0 && matchPath(path, segments)) best = { text: other, path }
      return [step, best.text]
    }),
  )
}

/** The template that one exchange suggests by itself. */
export const ownTemplateOf = (recorded: Pick<Recorded, 'request' | 'response'>): string =>
  templateOf(outlineOf(recorded))

/** The path under which a contract has a request, whose own template is `own`. */
export function declaredTemplateOf(
  known: OpenApi | undefined,
  { segments }: Message,
  own: string,
  isRefused: boolean,
): string | undefined {
  return known
    ?.atPath(segments)
    .find(
      ({ operation, variables }) =>
        haveOneShape(operation.pathText, own) || isRefused || fitsParameters(known, operation, variables),
    )?.operation.pathText
}

/** `/users/me` fits the path `/users/{id}`, and is another operation if ids are integers. */
function fitsParameters({ schemas }: OpenApi, { parameters }: Operation, variables: Map<string, string>): boolean {
  return parameters.every((parameter) => {
    const { schema } = parameter
    return (
      parameter.in !== 'path' ||
      !schema ||
      readingsOf(parameter, [...variables], schemas).some(
        (value) => schemas.check(schema, 'request', value).length === 0,
      )
    )
  })
}
