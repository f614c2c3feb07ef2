import { expect, test } from 'vitest'
import { Random } from '../../src/core/random.ts'
import { allIn, projectFiles } from '../record/support.ts'
import { bothways, scratch } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { answerTo, OPERATIONS, trafficOf } from './market.ts'

/** Every target of an operation, straight from the definition. */
function countByBruteForce(requests) {
  const tuples = new Set(requests.filter((choices) => choices.length > 1).map((choices) => choices.join(', ')))
  const pairs = requests.flatMap((choices) =>
    choices.flatMap((a) => choices.filter((b) => a < b).map((b) => `${a}, ${b}`)),
  )
  return new Set([...requests.flat(), ...(tuples.size > 30 ? pairs : tuples)])
}

function placeOf({ method, url, text }) {
  const { pathname, searchParams } = new URL(url, 'http://any')
  const operation = OPERATIONS.find(
    (each) => each.method === method && each.path.replace(/\{.*\}/, '{}') === pathname.replace(/\d+/, '{}'),
  )
  const { mode, filter } = JSON.parse(text || '{}')
  const sent = [
    ...Array.from(searchParams, ([name, value]) => `query.${name}=${value}`),
    `body./mode=${mode}`,
    `body./filter/kind=${filter?.kind}`,
  ]
  return { operation, choices: sent.filter((choice) => choice.split('=')[0] in operation.choices).sort() }
}

const FAULTS = [
  (_, response) => response.writeHead(500).end(),
  (answer) => ({ ...answer, count: '1' }),
  ({ count }) => ({ count }),
]

test('40 operations and 200,000 exchanges go from few cases to all targets, and the cases find 30 planted faults', {
  timeout: 600_000,
}, async () => {
  const traffic = [...trafficOf(200_000)]
  const expected = new Map(
    OPERATIONS.map((operation) => [
      operation,
      countByBruteForce(traffic.filter((each) => each.operation === operation).map(({ choices }) => choices)),
    ]),
  )
  const dir = scratch({
    'traffic.jsonl': traffic.map(({ line }) => line).join('\n'),
    'bothways.yaml': { coverage: { reads: ['POST /{noun}/search'] } },
    'contracts/m/cases/books.hurl':
      'GET {{base_url}}/books?type=type-a&sort=new\nHTTP 200\nGET {{base_url}}/books/1\nHTTP 200\n',
  })
  const json = async (...args) => JSON.parse((await bothways(dir, [...args, '--json'])).stdout)
  const healthy = await service(({ url, text }) => answerTo(url, text))
  const against = ({ url }) => ['--against', url, '--secret', 'token=sesame']

  expect(await json('import', 'log', 'traffic.jsonl', '--service', 'm')).toMatchObject({
    exchanges: 200_000,
    operations: 40,
  })
  const before = await json('coverage', ...against(healthy))
  expect(before).toMatchObject({ global: 2 / 40, covered: 3 })
  for (const [{ name, choices }, targets] of expected) {
    const found = before.operations.find((operation) => operation.name === name)
    expect(found, name).toMatchObject({ enumerable: Object.keys(choices).sort(), targets: targets.size })
    expect(found.missing.filter((target) => !targets.has(target))).toEqual([])
  }
  expect(new Set(before.operations.map(({ combinations }) => combinations))).toEqual(new Set(['tuples', 'pairs']))

  const [{ cases }] = (await json('generate')).contracts
  const readTargets = [...expected]
    .filter(([{ reads }]) => reads)
    .flatMap(([operation, targets]) => Array.from(targets, (target) => ({ operation, target })))
  expect(cases.length).toBeLessThan(readTargets.length * 0.75)
  expect(await json('coverage', ...against(healthy))).toMatchObject({
    reads: 1,
    global: 32 / 40,
    covered: readTargets.length,
    failed: [],
  })
  const files = projectFiles(dir)
  expect((await json('generate')).contracts[0].cases).toEqual([])
  expect(projectFiles(dir)).toEqual(files)
  expect(allIn(`${dir}/contracts`) + allIn(`${dir}/.bothways`)).not.toContain('hush')
  expect((await json('verify')).failed).toBe(1)

  const random = new Random('faults')
  const planted = Array.from({ length: 30 }, () => readTargets.splice(random.integer(0, readTargets.length - 1), 1)[0])
  const faultsIn = (request) => {
    const { operation, choices } = placeOf(request)
    return planted.filter(
      (fault) => fault.operation === operation && fault.target.split(', ').every((choice) => choices.includes(choice)),
    )
  }
  const faulty = await service((request, response) => {
    const [fault] = faultsIn(request)
    const answer = answerTo(request.url, request.text)
    return fault ? FAULTS[planted.indexOf(fault) % FAULTS.length](answer, response) : answer
  })
  const { failed } = await json('verify', ...against(faulty))
  const hits = faulty.requests.map(faultsIn).filter((faults) => faults.length > 0)
  expect(new Set(hits.flat()).size).toBe(30)
  expect(failed).toEqual(hits.length)
})
