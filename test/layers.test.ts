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

/** The files that one imports, for its types too, and lazily too. */
const importsOf = (file, text) =>
  Array.from(text.matchAll(/(?:from |import\()'(\.[^']+\.ts)'/g), ([, specifier]) =>
    relative('.', join(dirname(file), specifier)),
  )

function upwardImports(files) {
  return Object.entries(files).flatMap(([file, text]) =>
    importsOf(file, text)
      .filter((target) => folderOf(target) !== folderOf(file) && rowOf(target) <= rowOf(file))
      .map((target) => `${file} imports ${target}`),
  )
}

/** Each set of files that can all be reached from each other. */
function circles(files) {
  const imports = new Map(Object.entries(files).map(([file, text]) => [file, importsOf(file, text)]))
  const reach = new Map()
  for (const [file, direct] of imports) {
    const reached = new Set(direct)
    for (const each of reached) for (const next of imports.get(each) ?? []) reached.add(next)
    reach.set(file, reached)
  }
  const circleOf = (file) => [...reach.get(file)].filter((other) => reach.get(other)?.has(file)).sort()
  return [...new Set([...imports.keys()].map((file) => circleOf(file).join(' ')))].filter(Boolean)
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

test('no files import each other in a circle, but for a recursive grammar', () => {
  const grammar = ['expression', 'json', 'operand', 'template'].map((name) => join('expr/parse', `${name}.ts`))
  expect(circles(sources)).toEqual([grammar.join(' ')])
})

test('the check sees a circle through a third file, and not a file that only leads into it', () => {
  const files = {
    'a.ts': "import type { B } from './b.ts'",
    'b.ts': "await import('./c.ts')",
    'c.ts': "import { a } from './a.ts'",
    'd.ts': "import { a } from './a.ts'",
  }
  expect(circles(files)).toEqual(['a.ts b.ts c.ts'])
})
