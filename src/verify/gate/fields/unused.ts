import { isFreed } from '../../../contract/uses/file.ts'
import type { Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import { printExpression } from '../../../expr/print.ts'
import { type Expression, literalText, variablesIn } from '../../../expr/syntax.ts'
import type { Assert, Entry, HurlFile } from '../../../hurl/syntax.ts'
import type { Demand } from './demand.ts'

/** Whether a schema's finding is about a field that the consumer can do without. Its type is the mocks' to check. */
export function isAboutUnusedField({ code, blame, path = '' }: Diagnostic, demands: readonly Demand[]): boolean {
  if (code !== 'contract-violation' || blame === 'consumer') return false
  return demands.some(({ use }) => isFreed(use, fieldAt(path)))
}

/** The name of the field at a finding's place: `body $.a[0].b`, `body /a/b[2]`, `body event 3 (delta) data $.text`. */
export function fieldAt(place: string): string {
  if (place.startsWith('header ')) return place.toLowerCase()
  const inBody = place.replace(/^body ?/, '')
  if (inBody.startsWith('/')) return inBody.replace(/\[\d+\]|\/text\(\)$/g, '')
  const [, eventField, inItem = ''] = /^(?:event|item) \d+(?: \(.*?\))?(?: (\w+))?(?: \$(.*))?$/s.exec(inBody) ?? []
  const name = /^(event|item) /.test(inBody) ? `$[*]${eventField ? `.${eventField}` : ''}${inItem}` : inBody
  return name.replace(/\[\d+\]/g, '[*]')
}

/** Whether the keys stand among the words, in their order. */
function isAmong(keys: readonly string[], words: readonly string[]): boolean {
  let at = 0
  for (const word of words) if (word === keys[at]) at++
  return at === keys.length
}

const wordsIn = (text: string): string[] => text.match(/[\p{L}\p{N}_]+/gu) ?? []

/**
 * A query may be JSONPath with filters, XPath or a regex over a stream, so it is read only as words. It names each
 * field whose keys are among them, unless those keys are a part of another such field's.
 */
function namesUnusedField(expression: Expression, demands: readonly Demand[]): boolean {
  const isHeader = expression.query.name === 'header'
  const text = printExpression(expression)
  const words = wordsIn(isHeader ? text.toLowerCase() : text)
  const named = demands
    .flatMap((demand) => demand.fields())
    .filter(({ name }) => name.startsWith('header ') === isHeader)
    .map(({ keys, isFreed }) => ({ words: keys.flatMap(wordsIn), isFreed }))
    .filter((field) => field.words.length > 0 && isAmong(field.words, words))
  const isPartOfAnother = (field: (typeof named)[number]): boolean =>
    named.some((other) => other.words.length > field.words.length && isAmong(field.words, other.words))
  return named.some((field) => field.isFreed && !isPartOfAnother(field))
}

const isLearnt = ({ learnt }: Assert): boolean => learnt !== undefined

/**
 * Takes out of the cases the learnt asserts that name an unused field, and the captures that only such asserts needed.
 * What somebody wrote by hand stays, whatever `uses.yaml` says.
 */
export function forgetUnusedFields(
  files: readonly HurlFile[],
  demandsOf: (file: HurlFile, entry: Entry) => Demand[],
): void {
  const entries = files.flatMap((file) => file.entries.map((entry) => ({ entry, file })))
  const neededVariables = new Set(
    entries.flatMap(({ entry: { request, response } }) =>
      variablesIn([request, { ...response, asserts: response?.asserts.filter((assert) => !isLearnt(assert)) }]),
    ),
  )
  const learntVariables = new Set(entries.flatMap(({ entry }) => variablesIn(entry.response?.asserts.filter(isLearnt))))
  const lostVariables = new Set<string>()
  for (const { entry, file } of entries) {
    const { response } = entry
    const demands = demandsOf(file, entry).filter(({ use }) => use !== undefined)
    if (!response || demands.length === 0) continue
    response.asserts = response.asserts.filter((assert) => !isLearnt(assert) || !namesUnusedField(assert, demands))
    response.captures = response.captures.filter((capture) => {
      const name = literalText(capture.name) ?? ''
      const isLost = learntVariables.has(name) && !neededVariables.has(name) && namesUnusedField(capture, demands)
      if (isLost) lostVariables.add(name)
      return !isLost
    })
  }
  for (const { response } of entries.map(({ entry }) => entry))
    if (response)
      response.asserts = response.asserts.filter((each) => !variablesIn(each).some((name) => lostVariables.has(name)))
}
