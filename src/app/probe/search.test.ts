import { expect, test } from 'vitest'
import { Random } from '../../core/random.ts'
import { Inconsistency, searchUses } from './search.ts'

/** The two runs with nothing left out, which come before a search. */
const FIRST_RUNS = 2

const names = (count: number): string[] => Array.from({ length: count }, (_, index) => `f${index}`)

type Tests = (has: (field: string) => boolean, run: number) => boolean

async function search(fields: string[], tests: Tests, meets = (_: ReadonlySet<string>): string[] => fields) {
  const attempts: ReadonlySet<string>[] = []
  const holds = (outer: string, inner: string): boolean => `${inner}.`.startsWith(`${outer}.`)
  const findings = await searchUses({
    fields,
    holds,
    async attempt(leftOut) {
      attempts.push(leftOut)
      const has = (field: string): boolean => ![...leftOut].some((gone) => holds(gone, field))
      return { passed: tests(has, attempts.length), met: new Set(meets(leftOut)) }
    },
  })
  return { ...findings, attempts, runs: FIRST_RUNS + attempts.length }
}

function choose(random: Random, fields: readonly string[], count: number): string[] {
  const chosen = new Set<string>()
  while (chosen.size < count) chosen.add(random.pick(fields))
  return fields.filter((field) => chosen.has(field))
}

test('finds exactly 5 fields of 60 in at most 40 runs, wherever they stand', async () => {
  const fields = names(60)
  const random = new Random('five of sixty')
  const sideBySide = fields.slice(4).map((_, start) => fields.slice(start, start + 5))
  for (const read of [...sideBySide, ...Array.from({ length: 1000 }, () => choose(random, fields, 5))]) {
    const { used, unused, runs, attempts } = await search(fields, (has) => read.every(has))
    expect(used).toEqual(read)
    expect(unused).toHaveLength(55)
    expect(runs).toBeLessThanOrEqual(40)
    expect([...(attempts.at(-1) ?? [])]).toEqual(unused)
  }
})

test('takes few runs for many fields, and not many more than fields when all are used', async () => {
  const many = names(1000)
  const read = choose(new Random('many'), many, 10)
  expect((await search(many, (has) => read.every(has))).runs).toBeLessThanOrEqual(111)
  expect((await search(names(60), (has) => names(60).every(has))).runs).toBeLessThanOrEqual(70)
})

test('leaves what the tests need, also of nested fields and of those that stand in for each other', async () => {
  const random = new Random('alternatives')
  const fields = names(8).flatMap((name) => [`${name}.a.x`, `${name}.a.y`, `${name}.a`, `${name}.b`, name])
  for (let round = 0; round < 200; round++) {
    const needs = Array.from({ length: 3 }, () => choose(random, fields, random.integer(1, 3)))
    const tests: Tests = (has) => needs.every((alternatives) => alternatives.some(has))
    const { used, unused } = await search(fields, tests)
    expect(tests((field) => !unused.includes(field), 0)).toBe(true)
    expect(used.length).toBeLessThanOrEqual(needs.length)
    expect(used.filter((field) => !needs.flat().includes(field))).toEqual([])
  }
})

test('does not free a field whose answer is no longer asked for', async () => {
  const meets = (leftOut: ReadonlySet<string>): string[] => (leftOut.has('next') ? ['next'] : ['next', 'title'])
  expect(await search(['next', 'title'], () => true, meets)).toMatchObject({ unused: ['next'], untried: ['title'] })
})

test('refuses tests that fail by chance, or that stop passing', async () => {
  const failsOnce: Tests = (_, run) => run !== 1
  const stopsPassing: Tests = (_, run) => run < 3
  await expect(search(names(60), failsOnce)).rejects.toThrow(Inconsistency)
  await expect(search(names(60), stopsPassing)).rejects.toThrow(Inconsistency)
})
