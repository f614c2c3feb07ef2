// Edits schemas at random, and holds the verdicts of diff against ajv. DIFF_SEEDS=50000 makes the round longer.
import { join } from 'node:path'
import { Ajv2020 } from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import { expect, test } from 'vitest'
import { diffOpenApi } from '../../../src/contract/diff/openapi.ts'
import { Random } from '../../../src/core/random.ts'
import { OpenApi } from '../../../src/openapi/api.ts'
import { scratch, write } from '../../support/cli.ts'
import { edited, nodesIn, randomSchemas, reachable, rewritten } from './schemas.ts'
import { Sampler } from './values.ts'

const SEEDS = Number(process.env.DIFF_SEEDS ?? 1000)
const SAMPLES = 150
const ROOT = { $ref: '#/components/schemas/Root' }
const TIMEOUT = 120_000 + SEEDS * 100

/** The changes of one schema as a request and as a response. */
function changesBetween(dir, ...versions) {
  const content = { 'application/json': { schema: ROOT } }
  const paths = { '/x': { post: { requestBody: { content }, responses: { 200: { content } } } } }
  const apis = versions.map((schemas, index) => {
    write(dir, { [`${index}.json`]: { openapi: '3.1.0', paths, components: { schemas } } })
    return new OpenApi(join(dir, `${index}.json`), dir)
  })
  const changes = diffOpenApi(...apis)
  return ['request', '200'].map((side) => changes.filter(({ reaches }) => reaches.some((each) => each.side === side)))
}

function verdictOf(changes) {
  if (changes.some(({ breaks, isUndecided }) => breaks && !isUndecided)) return 'breaking'
  return changes.some(({ breaks }) => breaks) ? 'undecided' : 'compatible'
}

const ajv = addFormats(
  new Ajv2020({ strict: false, validateSchema: false, meta: false, allErrors: true, code: { optimize: false } }),
)

function validatorOf(schemas, schema = ROOT) {
  const whole = structuredClone({ allOf: [schema], components: { schemas } })
  // Beside prefixItems, ajv can overlook that an empty list contains nothing. This says the same in another way.
  for (const node of Object.values(whole.components.schemas).flatMap(nodesIn))
    if (node.contains) node.minItems = Math.max(node.minItems ?? 0, node.minContains ?? 1)
  const validate = ajv.compile(whole)
  ajv.removeSchema(whole)
  return (value) => {
    try {
      return validate(value)
    } catch {
      // The code that ajv makes for some mixes of "unevaluated" and conditions fails. Such a value tells nothing.
      return undefined
    }
  }
}

/** A value that one version may send and the other refuses, and how many values were good to send. */
function search(random, sender, receiver) {
  const sampler = new Sampler(random, sender.schemas)
  let sent = 0
  for (let tried = 0; tried < SAMPLES; tried++) {
    const value = sampler.next()
    if (!sender.validate(value)) continue
    sent++
    if (receiver.validate(value) !== false) continue
    // A value that misses the branch that it was made for may have names which its real branch does not know.
    if (sampler.chosen.every(([branch, part]) => validatorOf(sender.schemas, branch)(part)))
      return { sent, refused: [value] }
  }
  return { sent, refused: [] }
}

test('where diff says compatible, no value that one version sends is refused by the other', {
  timeout: TIMEOUT,
}, () => {
  const dir = scratch()
  const counts = { compatible: 0, breaking: 0, undecided: 0, tried: 0, confirmed: 0 }
  const wrong = []
  for (let seed = 0; seed < SEEDS; seed++) {
    const random = new Random(`edit ${seed}`)
    const before = randomSchemas(random)
    const after = edited(random, before)
    if (JSON.stringify(before) === JSON.stringify(after)) continue
    const versions = [before, after].map((schemas) => ({ schemas, validate: validatorOf(schemas) }))
    for (const [direction, changes] of changesBetween(dir, before, after).entries()) {
      const verdict = verdictOf(changes)
      const { sent, refused } = search(random, versions[direction], versions[1 - direction])
      counts[verdict]++
      if (verdict === 'compatible' && sent >= 10) counts.tried++
      if (verdict === 'breaking' && refused.length > 0) counts.confirmed++
      if (verdict === 'compatible' && refused.length > 0)
        wrong.push(JSON.stringify({ seed, direction, refused, before: reachable(before), after: reachable(after) }))
    }
  }
  if (process.env.DIFF_SEEDS) console.log(counts)
  expect(wrong.sort((a, b) => a.length - b.length).slice(0, 5), `${wrong.length} wrong`).toEqual([])
  // The test must not pass because diff never says yes, or because the sampler finds nothing.
  const all = counts.compatible + counts.breaking + counts.undecided
  expect(counts.compatible / all).toBeGreaterThan(0.45)
  expect(counts.undecided / all).toBeLessThan(0.07)
  expect(counts.tried / counts.compatible).toBeGreaterThan(0.7)
  expect(counts.confirmed / counts.breaking).toBeGreaterThan(0.8)
})

test('a schema that is only written another way raises no alarm', { timeout: TIMEOUT }, () => {
  const dir = scratch()
  const alarms = []
  let undecided = 0
  for (let seed = 0; seed < SEEDS / 2; seed++) {
    const random = new Random(`rewrite ${seed}`)
    const before = randomSchemas(random)
    const after = rewritten(random, before)
    const changes = changesBetween(dir, before, after)
      .flat()
      .filter(({ breaks }) => breaks)
    if (verdictOf(changes) === 'undecided') undecided++
    if (verdictOf(changes) === 'breaking')
      alarms.push(
        JSON.stringify({ seed, message: changes[0].message, before: reachable(before), after: reachable(after) }),
      )
  }
  expect(alarms.sort((a, b) => a.length - b.length).slice(0, 5), `${alarms.length} alarms`).toEqual([])
  if (process.env.DIFF_SEEDS) console.log({ rewritten: SEEDS / 2, undecided })
  expect(undecided / (SEEDS / 2)).toBeLessThan(0.02)
})
