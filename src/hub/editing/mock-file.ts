import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { type Json, stringifyJson } from '../../core/json/json.ts'
import { Field } from '../../core/source/field.ts'
import { Source, type Span } from '../../core/source/source.ts'
import { mockFieldsOf } from '../../mock/load.ts'
import { updateYaml } from '../../traffic/files/yaml-file.ts'

export const mocksIn = (path: string, text: string): Json[] =>
  mockFieldsOf(Field.parse(new Source(path, text || 'null'))).map(({ value }) => value)

/**
 * The text of a file with one mock replaced, added after the last, or with none given removed. The others keep their
 * comments and layout. Undefined if no mock is left.
 */
export function withMock(path: string, text: string, number: number, mock: Json | undefined): string | undefined {
  const old = mocksIn(path, text)
  if (number > old.length + Number(mock !== undefined)) throw usageError(`${path} has no mock number ${number}`)
  const mocks = mock === undefined ? old.toSpliced(number - 1, 1) : old.toSpliced(number - 1, 1, mock)
  if (mocks.length === 0) return undefined
  const source = new Source(path, text)
  const root = text.trim() ? Field.parse(source).value : null
  const value = inShapeOf(root, mocks)
  if (!/\.json$/i.test(path)) return updateYaml(source, value, 'Mocks that were made in the portal.')
  return isOneMock(root) || old.length === 0 ? `${stringifyJson(value, 2)}\n` : withJsonItem(source, number, mock)
}

const isOneMock = (root: Json): boolean => root instanceof Map && !root.has('mocks')

/** A file is a list of mocks, one mock, or an object with `mocks`. It keeps its shape where it can. */
function inShapeOf(root: Json, mocks: Json[]): Json {
  if (Array.isArray(root)) return mocks
  if (root instanceof Map && root.has('mocks')) return new Map(root).set('mocks', mocks)
  const [only] = mocks
  if (isOneMock(root) && mocks.length === 1 && only !== undefined) return only
  return new Map([['mocks', mocks]])
}

/** Only the text of that one mock changes. */
function withJsonItem(source: Source, number: number, mock: Json | undefined): string {
  const { text } = source
  const spans = mockFieldsOf(Field.parse(source)).map(({ span }) => span)
  const own = spans[number - 1]
  const before = spans[number - 2]
  const { start, end } = (own ?? before) as Span
  const margin = `\n${/^[ \t]*/.exec(text.slice(text.lastIndexOf('\n', start) + 1))?.[0]}`
  const written = mock === undefined ? '' : stringifyJson(mock, 2).replaceAll('\n', margin)
  if (!own) return `${text.slice(0, end)},${margin}${written}${text.slice(end)}`
  if (mock !== undefined) return text.slice(0, start) + written + text.slice(end)
  const withoutComma = (gap: string): string => gap.replace(/^((?:\s|\/\/.*\n|\/\*[\s\S]*?\*\/)*),/, '$1')
  return before && number === spans.length
    ? text.slice(0, before.end) +
        withoutComma(text.slice(before.end, start)).replace(/(?<!\s)\s+$/, '\n') +
        withoutComma(text.slice(end)).replace(/^\r?\n/, '')
    : text.slice(0, start) + withoutComma(text.slice(end)).trimStart()
}
