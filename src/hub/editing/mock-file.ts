import { usageError } from '../../core/diagnostic.ts'
import { Field } from '../../core/field.ts'
import { type Json, stringifyJson } from '../../core/json.ts'
import { Source } from '../../core/source.ts'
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
  const isOneMock = root instanceof Map && !root.has('mocks')
  const value = Array.isArray(root)
    ? mocks
    : isOneMock && mocks.length === 1
      ? (mocks[0] as Json)
      : new Map(root instanceof Map && !isOneMock ? root : []).set('mocks', mocks)
  return /\.json$/i.test(path)
    ? `${stringifyJson(value, 2)}\n`
    : updateYaml(source, value, 'Mocks that were made in the portal.')
}
