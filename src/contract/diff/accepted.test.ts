import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { expect, test } from 'vitest'
import { scratch } from '../../../test/support/cli.ts'
import { ACCEPTED_FILE, acceptancesFor, covers, unusedWarning } from './accepted.ts'
import { CHANGE_IDS } from './change.ts'

const SCHEMA = JSON.parse(readFileSync('schemas/accepted-changes.schema.json', 'utf8'))
const fitsSchema = new Ajv2020({ allowUnionTypes: true }).compile(SCHEMA)

const ENTRY = { id: 'field-removed', subject: 'GET /pets', reason: 'Nobody reads it' }
const CHANGE = {
  id: 'field-removed',
  breaks: true,
  service: 'pets',
  subject: 'GET /pets',
  message: 'response 200: body $.chip was removed',
  reaches: [{ operation: 'GET /pets', side: '200' }],
}

const fileWith = (keys) => ({ accepted: [{ ...ENTRY, ...keys }] })
const read = (file) =>
  acceptancesFor([], undefined, join(scratch({ [ACCEPTED_FILE]: JSON.stringify(file) }), ACCEPTED_FILE))

test('the JSON Schema has every kind of change, and takes a file with every key', () => {
  expect(SCHEMA.properties.accepted.items.properties.id.enum).toEqual(CHANGE_IDS)
  const entries = fileWith({ message: CHANGE.message, side: 'response', service: 'pets' })
  const file = { $schema: 'accepted-changes.schema.json', version: 1, ...entries }
  expect(fitsSchema(file)).toBe(true)
  expect(covers(read(file)[0], CHANGE, 'pets')).toBe(true)
})

test.each([
  [{ id: 'field-gone' }, /no kind of change/],
  [{ subject: undefined }, /needs "subject"/],
  [{ reason: ' ' }, /needs "reason"/],
  [{ side: 'both' }, /side/],
  [{ why: 'x' }, /unknown key/],
])('%j is refused, as by the JSON Schema', (keys, cause) => {
  expect(() => read(fileWith(keys))).toThrow(cause)
  expect(fitsSchema(fileWith(keys))).toBe(false)
})

test("an entry for another service in a contract's own file is refused", () => {
  const inPets = (service) => {
    const project = scratch({ [`contracts/pets/${ACCEPTED_FILE}`]: JSON.stringify(fileWith({ service })) })
    return acceptancesFor([{ name: 'pets', folder: join(project, 'contracts/pets') }], undefined, undefined)
  }
  expect(() => inPets('orders')).toThrow(/speaks only of pets/)
  expect(inPets('pets')).toHaveLength(1)
})

test('no-break spaces and a last line break do not keep words from matching', () => {
  const [acceptance] = read(fileWith({ subject: 'GET\u00a0/pets', message: `${CHANGE.message}\n` }))
  expect(covers(acceptance, CHANGE, 'pets')).toBe(true)
})

test.each([
  [{ message: `${CHANGE.message} [field-removed]` }, `message: "${CHANGE.message}"`],
  [{ subject: 'get /pets' }, 'subject: "GET /pets"'],
  [{ id: 'field-optional' }, 'id: "field-removed"'],
  [{ service: 'pet' }, 'service: "pets"'],
  [{ side: 'request' }, 'only in its "side"'],
  [{ id: 'value-added', subject: 'Order' }, 'remove it'],
])('the warning for %j says what to do', (keys, advice) => {
  const [acceptance] = read(fileWith(keys))
  expect(covers(acceptance, CHANGE, 'pets')).toBe(false)
  expect(unusedWarning(acceptance, [CHANGE]).hint).toContain(advice)
})
