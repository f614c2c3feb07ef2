import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { describe, expect, test } from 'vitest'
import { parse } from 'yaml'
import { FAKERS } from '../src/expr/builtins/fake.ts'
import { FUNCTIONS } from '../src/expr/builtins/functions.ts'
import { PREDICATES } from '../src/expr/builtins/predicates.ts'
import { QUERIES } from '../src/expr/builtins/queries.ts'
import { FILTERS } from '../src/expr/filters/table.ts'
import { MOCK_KEYS } from '../src/mock/load.ts'
import { GRPC_REQUEST_KEYS, HTTP_REQUEST_KEYS } from '../src/mock/request/pattern.ts'
import { HTTP_RESPONSE_KEYS, SHARED_RESPONSE_KEYS } from '../src/mock/response/answer.ts'
import { CALLBACK_KEYS } from '../src/mock/response/callback.ts'
import { GRPC_RESPONSE_KEYS } from '../src/mock/response/grpc.ts'
import { CONFIG_KEYS, COVERAGE_KEYS, ENVIRONMENT_KEYS, SERVICE_KEYS } from '../src/project/config/config.ts'
import { bothways, CLI, execute, filesIn, ROOT, read, scratch, start, testWith, write } from './support/cli.ts'
import { service } from './support/http.ts'

const { 'portal.png': portal, ...manual } = filesIn(join(ROOT, 'docs'))
const [pages, pictures] = [{ 'README.md': read(ROOT, 'README.md'), ...manual }, { 'portal.png': portal }]
const schemas = {
  mocks: JSON.parse(read(ROOT, 'schemas/mocks.schema.json')),
  config: JSON.parse(read(ROOT, 'schemas/config.schema.json')),
}

const blocksOf = (page) =>
  [...page.matchAll(/(?:<!-- file: (.+) -->\n)?```(\w+)\n([\s\S]*?)^```/gm)].map(([, file, language, text]) => ({
    file,
    language,
    text,
  }))

/** `...` stands for anything, and a last line of `[exit 4]` gives the exit code. */
async function runConsole(text, dir, { http, hub, provider }) {
  for (const step of text.split(/^\$ /m).slice(1)) {
    const [command, ...lines] = step.trimEnd().split('\n')
    const exit = /^\[exit (\d+)\]$/.exec(lines.at(-1))
    const local = command
      .replaceAll('http://127.0.0.1:4000', http)
      .replaceAll('http://127.0.0.1:4002', hub)
      .replaceAll('http://127.0.0.1:3000', provider ?? '$&')
    const { code, stdout } = await execute('sh', ['-c', `bothways() { "$NODE" "$CLI" "$@"; }; ${local} 2>&1`], {
      cwd: dir,
      env: { NODE: process.execPath, CLI },
    })
    const pieces = lines
      .slice(0, exit ? -1 : undefined)
      .join('\n')
      .split(/\n?\.\.\.\n?/)
    expect(stdout).toMatch(
      new RegExp(`^${pieces.map((piece) => piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('[\\s\\S]*')}`),
    )
    expect(code).toBe(Number(exit?.[1] ?? 0))
  }
}

/** These name real hosts, so they are not run: with --help the command only reads its flags. */
async function checkFlags(text, dir) {
  for (const [, words] of text.replace(/ +#.*| -- .*/g, '').matchAll(/\bbothways ([^&\n]+)/g)) {
    expect(await bothways(dir, [...words.trim().split(' '), '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Usage:'),
    })
  }
}

describe.each(Object.entries(pages))('%s', (_, page) => {
  const blocks = blocksOf(page)

  if (blocks.length > 0)
    testWith('curl')('its examples work', async () => {
      expect(blocks.filter(({ file, language }) => !file && !['console', 'sh', 'text'].includes(language))).toEqual([])
      const dir = scratch()
      if (page.includes('<!-- setup: bothways init -->')) await bothways(dir, ['init'])
      const files = blocks.filter(({ file }) => file)
      write(dir, Object.fromEntries(files.map(({ file, text }) => [file, text])))
      for (const { file, text } of files.filter((block) => /^(mocks\/.*|bothways)\.yaml$/.test(block.file))) {
        expect(
          new Ajv2020({ allowUnionTypes: true }).validate(
            file.startsWith('mocks') ? schemas.mocks : schemas.config,
            parse(text),
          ),
        ).toBe(true)
      }
      const server = await start(dir, ['serve'])
      // Where a mock will not do, a page says what a real service on port 3000 answers.
      const answer = /<!-- provider: (.*) -->/.exec(page)?.[1]
      const provider = answer && (await service(() => JSON.parse(answer))).url
      for (const { language, text } of blocks) {
        if (language === 'console') await runConsole(text, dir, { ...server, provider })
        if (language === 'sh') await checkFlags(text, dir)
      }
      const recipes = files.filter(({ file }) => file.endsWith('.test.js'))
      if (recipes.length === 0) return
      mkdirSync(join(dir, 'node_modules'))
      for (const [name, path] of [
        ['bothways', '.'],
        ['vitest', 'node_modules/vitest'],
        ['msw', 'node_modules/msw'],
        ['hono', 'node_modules/hono'],
      ])
        symlinkSync(join(ROOT, path), join(dir, 'node_modules', name))
      const { all } = await execute(process.execPath, [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'], {
        cwd: dir,
        env: { NO_COLOR: '1' },
      })
      expect(all).toContain(`Tests  ${recipes.length} passed (${recipes.length})`)
    })

  test('its links lead somewhere', () => {
    const anchorsOf = (text) =>
      [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      )
    const broken = [...page.matchAll(/\]\((?!http)(?:docs\/)?([^)#]*)#?([^)]*)\)/g)].filter(([, name, anchor]) => {
      const target = name ? (pages[name] ?? pictures[name]) : page
      return !target || (anchor && !anchorsOf(target).includes(anchor))
    })
    expect(broken.map(([link]) => link)).toEqual([])
  })
})

test('the manual names every query, filter, predicate, function and kind of fake data', () => {
  const reference = pages['cases.md'] + pages['mocks.md']
  const names = [QUERIES, FILTERS, PREDICATES, FUNCTIONS, FAKERS].flatMap(Object.keys)
  expect(
    names.filter((name) => ![`\`${name}\``, `\`${name} `, `"${name}"`].some((written) => reference.includes(written))),
  ).toEqual([])
})

test("the editors' schemas have the keys that the loaders take", () => {
  const { mock, request, response, callback } = schemas.mocks.$defs
  const { services, environments } = schemas.config.properties
  for (const [schema, keys] of [
    [mock, MOCK_KEYS],
    [request, [...HTTP_REQUEST_KEYS, ...GRPC_REQUEST_KEYS]],
    [response, [...HTTP_RESPONSE_KEYS, ...GRPC_RESPONSE_KEYS, ...SHARED_RESPONSE_KEYS]],
    [callback, CALLBACK_KEYS],
    [schemas.config, CONFIG_KEYS],
    [schemas.config.properties.coverage, COVERAGE_KEYS],
    [services.additionalProperties, SERVICE_KEYS],
    [environments.additionalProperties, ENVIRONMENT_KEYS],
  ]) {
    expect(new Set(Object.keys(schema.properties))).toEqual(new Set(keys))
  }
})

test('every command is in the manual, and its help has examples', async () => {
  const dir = scratch()
  const names = (await bothways(dir, ['--help'])).stdout.match(/(?<=^ {2})[a-z-]+/gm)
  expect(names).toContain('can-i-deploy')
  for (const name of names) {
    expect(pages['commands.md']).toContain(`\`${name}`)
    expect((await bothways(dir, [name, '--help'])).stdout).toMatch(new RegExp(`Examples:[\\s\\S]*bothways ${name}`))
  }
})
