import { dirname } from 'node:path'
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

const sparse = { ...BOOK, pages: null }

/** Generates from two answers to each of two lists, which is too few to show what later traffic does. */
async function afterShortTraffic(first, later) {
  const made = project()
  const lists = (count, answer) => times(count, (n) => [`/books?view=${n % 2 ? 'full' : 'short'}`, answer(n)])
  await made.feed(lists(4, first))
  await made.json('generate')
  await made.feed(lists(60, later))
  return made
}

const books = (...answers) => answers.map((book, index) => ({ id: index + 1, ...book }))

test('a schema is widened for what traffic shows to be variety, and no further', async () => {
  const { dir, json } = await afterShortTraffic(
    () => BOOK,
    (n) => (n % 5 ? BOOK : sparse),
  )
  const { url } = await service(({ url }) => ifShort(sparse)(url) ?? BOOK)
  expect((await json('promote', '--against', url, '--write')).decisions).toMatchObject([
    { outcome: 'widen', evidence: expect.stringMatching(/\$\.pages .* in 12 of 64 answers/) },
  ])
  await expectPass(dir, 'verify', '--against', url)
  expect((await bothways(dir, ['verify', '--against', (await service(() => ({ pages: 1 }))).url])).code).toBe(4)
})

test('where others vary, an item that is new may too, and one that the request had may not', async () => {
  const { json } = await afterShortTraffic(
    () => books(BOOK, BOOK),
    (n) => (n % 6 === 1 ? books(BOOK, BOOK, sparse) : books(BOOK, BOOK)),
  )
  const judged = async (answer) => {
    const { url } = await service(({ url }) => ifShort(answer)(url) ?? books(BOOK, BOOK))
    return (await json('promote', '--against', url)).decisions
  }
  expect(await judged(books(BOOK, BOOK, sparse))).toMatchObject([{ outcome: 'widen' }])
  expect(await judged(books(BOOK, sparse))).toMatchObject([
    { outcome: 'regression', evidence: expect.stringContaining('this very request used to pass') },
  ])
})

test('variety is not allowed while the same field fails in another operation', async () => {
  const { json, feed } = project()
  await feed(times(6, (n) => [n % 2 ? '/latest' : '/oldest', BOOK]))
  await json('generate')
  await feed(times(40, (n) => ['/latest', n % 5 ? BOOK : sparse]))
  const { url } = await service(() => sparse)
  expect((await json('promote', '--against', url)).decisions).toMatchObject([
    { outcome: 'regression', evidence: expect.stringMatching(/same field fails in .*get-oldest/) },
    { outcome: 'regression' },
  ])
})

test('a regression says how to accept it, and that works for every case that it strikes', async () => {
  const changed = { ...BOOK, pages: '412' }
  const { dir, url, plan, json } = await promoted(traffic(200), () => changed)
  const [, file] = /to settle:.* --write --accept (\S+)/.exec(plan.stdout)
  expect(await json('promote', '--against', url, '--accept', 'contracts/other')).toMatchObject({ code: 1 })
  const { code, decisions } = await json('promote', '--against', url, '--write', '--accept', dirname(file))
  expect([code, ...new Set(decisions.map(({ outcome }) => outcome))]).toEqual([0, 'accepted'])
  expect(read(dir, 'contracts/s/mocks.generated.yaml')).toContain('"412"')
  for (const against of ['mock', url]) await expectPass(dir, 'verify', '--against', against)
})

test('generate learns an enum value that comes with a new request, and not one that old requests have begun to get', async () => {
  const { dir, json, feed } = project()
  const orders = (statuses, spell = (status) => status) =>
    times(40, (n) => statuses[n % statuses.length]).map((status) => [
      `/orders?status=${status}`,
      { status: spell(status), n: 1 },
    ])
  await feed(orders(['open', 'paid']).map(([url, answer], n) => [`${url}&after=${n * 7919}`, { ...answer, n }]))
  await json('generate')
  await feed([...orders(['open'], () => 'unknown'), ...orders(['lost'])])
  const [{ notices }] = (await json('generate')).contracts
  expect(notices).toContainEqual(expect.objectContaining({ code: 'not-learnt' }))
  expect(read(dir, 'contracts/s/openapi.yaml')).toMatch(/ status: \{ type: string, enum:[^}]*lost/)
  expect(read(dir, 'contracts/s/openapi.yaml')).not.toContain('unknown')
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
    'a null that began at one moment, however often it has come since',
    traffic(200, (n) => (n % 3 ? BOOK : sparse)),
    ifShort(sparse),
    'in 0 of the first 60, and in 20 of the 60 since',
  ],
  [
    'a surge of 404s, though newer requests pass',
    traffic(200).map((each, n) => (n % 3 ? each : [each[0], {}, 404])),
    (url) => (url.startsWith('/books/158') ? 404 : undefined),
    'a surge of 404s',
  ],
  [
    'a refusal that clients have given up on',
    [['/books/200?view=short', {}, 400], ...traffic(201, undefined, ['full'])],
    ifShort(400),
    'only after the service began to refuse',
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
