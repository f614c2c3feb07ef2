import { describe, expect, test } from 'vitest'
import { fromPlain, toPlain } from '../../core/json/json.ts'
import { mocksIn, withMock } from './mock-file.ts'

const NAMES = ['one', 'two', 'three']
const FILES = {
  'a.yaml': `mocks:\n${NAMES.map((name) => `  # about ${name}\n  - name: ${name} # after ${name}\n`).join('')}`,
  'a.json': `[\n${NAMES.map((name) => `  // about ${name}\n  { "name": "${name}" }`).join(',\n')}\n]\n`,
}
const plain = (path, text) => mocksIn(path, text).map(toPlain)

const EDITS = [
  ...[1, 2, 3, 4].map((number) => [number, { name: 'new' }]),
  [1, undefined],
  [2, undefined],
  [3, undefined],
]

describe.each(Object.entries(FILES))('in %s each comment stays with its mock', (path, text) => {
  test.each(EDITS)('when mock %i becomes %j', (number, mock) => {
    const changed = withMock(path, text, number, mock && fromPlain(mock))
    expect(plain(path, changed)).toEqual(plain(path, text).toSpliced(number - 1, 1, ...(mock ? [mock] : [])))
    for (const name of NAMES.toSpliced(number - 1, 1))
      expect(changed).toMatch(new RegExp(`about ${name}\\n.*name.*${name}`))
    if (path === 'a.json') expect(() => JSON.parse(changed.replace(/\/\/.*/g, ''))).not.toThrow()
  })
})
test('changing or removing a mock with an anchor leaves those that use it as they were', () => {
  const text = '- response: &ok { text: a }\n- response: *ok\n- response:\n    <<: *ok\n    status: 201\n'
  const old = plain('a.yaml', text)
  for (const [number, mock] of [[1, { response: { text: 'b' } }], [3, { response: { text: 'a', status: 202 } }], [1]]) {
    const changed = withMock('a.yaml', text, number, mock && fromPlain(mock))
    expect(plain('a.yaml', changed)).toEqual(old.toSpliced(number - 1, 1, ...(mock ? [mock] : [])))
  }
})
