import { expect, test } from 'vitest'
import { expectPass, projectFiles } from '../record/support.ts'
import { bothways, read, write } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { project, times } from './support.ts'

const BOOK = { title: 'Dune', pages: 412 }
const CASE = 'contracts/s/cases/generated/get-books-id/view-short.hurl'

/** Sixty requests for books from an id on, in both views. */
const traffic = (firstId, answer = () => BOOK, views = ['short', 'full']) =>
  times(60, (n) => [`/books/${firstId + n}?view=${views[n % views.length]}`, answer(n, views[n % views.length])])

/** Generates from healthy traffic, takes in later traffic, and promotes against a service that has changed. */
async function promoted(later, answer, prepare) {
  const { dir, json, feed } = project()
  await feed([...traffic(100), ...times(30, () => ['/ping'])])
  await json('generate')
  await prepare?.(dir)
  if (later.length > 0) await feed(later)
  const { url } = await service((request, response) => {
    const given = request.url === '/ping' ? {} : (answer(request.url) ?? BOOK)
    return typeof given === 'number' ? response.writeHead(given).end() : given
  })
  const before = projectFiles(dir)
  const plan = await bothways(dir, ['promote', '--against', url])
  expect(projectFiles(dir)).toEqual(before)
  const { decisions, code } = await json('promote', '--against', url, '--write')
  return { dir, json, url, plan, code, decisions, before, after: projectFiles(dir) }
}

const ifShort = (answer) => (url) => (url.includes('short') ? answer : undefined)

test('a value that traffic has stopped using is obsolete, and does not come back', async () => {
  const { dir, json, url, plan, code, after } = await promoted(traffic(200, undefined, ['full']), ifShort(400))
  expect(plan).toMatchObject({
    code: 4,
    stdout: expect.stringMatching(
      /obsolete: remove the case.*view-short[\s\S]*query.view=short was in 30 of 60 requests, and in none of the 60 since/,
    ),
  })
  expect(code).toBe(0)
  expect(Object.keys(after)).not.toContain(CASE)
  expect(after['contracts/s/mocks.generated.yaml']).not.toContain('short')
  expect((await json('generate')).contracts[0].cases).toEqual([])
  await expectPass(dir, 'verify', '--against', url)
})

test('so is an operation', async () => {
  const { decisions, json } = await promoted(
    times(60, () => ['/ping']),
    () => 404,
  )
  expect(decisions).toMatchObject([{ outcome: 'obsolete' }, { outcome: 'obsolete' }])
  expect((await json('coverage', '--new')).operations).toEqual([])
})

test('data that has gone is replaced by a fresh sample', async () => {
  const { dir, url, decisions, after } = await promoted(traffic(200), (path) =>
    path.startsWith('/books/158') ? 404 : undefined,
  )
  expect(decisions).toMatchObject([{ outcome: 'stale', file: CASE }])
  expect(after[CASE]).toContain('/books/258?view=short')
  for (const against of ['mock', url]) await expectPass(dir, 'verify', '--against', against)
})

test('a schema is widened for what traffic shows to be variety, and no further', async () => {
  const sparse = { ...BOOK, pages: null }
  const { dir, url, decisions } = await promoted(
    traffic(200, (n) => (n % 3 ? BOOK : sparse)),
    ifShort(sparse),
  )
  expect(decisions).toMatchObject([
    { outcome: 'widen', evidence: expect.stringMatching(/\$\.pages .* in 20 of 120 answers/) },
  ])
  await expectPass(dir, 'verify', '--against', url)
  expect((await bothways(dir, ['verify', '--against', (await service(() => ({ pages: 1 }))).url])).code).toBe(4)
})

const untitled = { pages: 1 }
const asText = { ...BOOK, pages: '412' }

test.each([
  ['an error', traffic(200), ifShort(500), 'can explain'],
  ['a refusal of a value that is still in use', traffic(200), ifShort(400), 'not stopped'],
  [
    'a refusal that traffic gets too',
    traffic(200).map((each) => (each[0].includes('short') ? [each[0], {}, 404] : each)),
    ifShort(404),
    'no such request has succeeded',
  ],
  ['a 404 for every id', traffic(200), ifShort(404), 'fails too'],
  [
    'a 404 without newer traffic',
    [],
    (url) => (url.startsWith('/books/158') ? 404 : undefined),
    'since the case was written',
  ],
  [
    'a 404 for what traffic still finds',
    traffic(100),
    (url) => (url.startsWith('/books/158') ? 404 : undefined),
    'same request',
  ],
  ['a field that only the target has lost', traffic(200), ifShort(untitled), 'no answer in traffic'],
  [
    'a field that production has lost for one value',
    traffic(200, (_, view) => (view === 'short' ? untitled : BOOK)),
    ifShort(untitled),
    'old shape has stopped',
  ],
  [
    'a field that went in a gradual roll-out',
    traffic(200, (n) => (n < 20 && n % 3 ? BOOK : untitled)),
    ifShort(untitled),
    'old shape has stopped',
  ],
  [
    'a field that one odd answer lacked',
    traffic(200, (n) => (n === 56 ? untitled : BOOK)),
    ifShort(untitled),
    'only one answer',
  ],
  [
    'another type, even side by side',
    traffic(200, (n) => (n % 3 ? BOOK : asText)),
    ifShort(asText),
    'more than a schema can have missed',
  ],
])('%s stays a regression', async (_, later, answer, evidence) => {
  const { code, decisions, before, after } = await promoted(later, answer)
  expect(code).toBe(4)
  expect(decisions).toMatchObject([{ outcome: 'regression', evidence: expect.stringContaining(evidence) }])
  expect(after).toMatchObject(before)
})

test("a schema is not widened where that would hide another case's regression", async () => {
  const { decisions } = await promoted(
    traffic(200, (n, view) => (view === 'full' || n % 3 === 0 ? untitled : BOOK)),
    () => untitled,
  )
  expect(decisions).toMatchObject([
    { outcome: 'regression' },
    { outcome: 'regression', evidence: expect.stringContaining('view-full') },
  ])
})

test('nothing is obsolete for being rare, or at an address that refuses everything', async () => {
  const { json, feed } = project()
  await feed([['/rare'], ...times(60, () => ['/usual']), ...times(60, () => ['/ping'])])
  await json('generate')
  await feed(times(60, () => ['/ping']))
  const outcomes = async (works) => {
    const { url } = await service((request, response) => (request.url === works ? {} : response.writeHead(404).end()))
    return (await json('promote', '--against', url)).decisions.map(({ outcome }) => outcome)
  }
  expect(await outcomes('/ping')).toEqual(['regression', 'obsolete'])
  expect(await outcomes('')).toEqual(['regression', 'regression', 'regression'])
})

test('a case that was edited is left alone', async () => {
  const edit = (dir) => write(dir, { [CASE]: `${read(dir, CASE)}# mine\n` })
  const { decisions, before, after } = await promoted(traffic(200, undefined, ['full']), ifShort(400), edit)
  expect(decisions).toEqual([])
  expect(after).toEqual(before)
})
