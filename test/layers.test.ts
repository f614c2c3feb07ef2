import { dirname, join, relative } from 'node:path'
import { expect, test } from 'vitest'
import { filesIn, ROOT } from './support/cli.ts'

const LAYERS = [
  ['index.ts', 'msw.ts', 'hono.ts'],
  ['cli', 'library'],
  ['app'],
  ['hub'],
  ['lint', 'coverage'],
  ['verify'],
  ['server'],
  ['import'],
  ['traffic'],
  ['contract', 'report'],
  ['mock', 'runner'],
  ['hurl', 'project'],
  ['protocols'],
  ['openapi'],
  ['expr', 'wire'],
  ['secrets'],
  ['formats'],
  ['core'],
]

const folderOf = (path) => path.split(/[\\/]/)[0]
const rowOf = (path) => LAYERS.findIndex((row) => row.includes(folderOf(path)))

function upwardImports(files) {
  return Object.entries(files).flatMap(([file, text]) =>
    [...text.matchAll(/(?:from |import\()'(\.[^']+\.ts)'/g)]
      .map(([, specifier]) => relative('.', join(dirname(file), specifier)))
      .filter((target) => folderOf(target) !== folderOf(file) && rowOf(target) <= rowOf(file))
      .map((target) => `${file} imports ${target}`),
  )
}

const sources = Object.fromEntries(
  Object.entries(filesIn(join(ROOT, 'src'))).filter(([file]) => !file.endsWith('.test.ts')),
)

test('every folder of src/ has a layer', () => {
  expect(Object.keys(sources).filter((file) => rowOf(file) < 0)).toEqual([])
})

test('a folder imports only from the rows below its own', () => {
  expect(upwardImports(sources)).toEqual([])
})

test('the check sees an import that goes up or sideways', () => {
  const files = { 'core/a.ts': "import { b } from '../mock/b.ts'", 'expr/c.ts': "await import('../wire/d.ts')" }
  expect(upwardImports(files)).toHaveLength(2)
})
