import { expect, test, vi } from 'vitest'
import { bodyOf, changesOf, linesOf, object, ref, TEXT, WHOLE } from '../../../test/support/diff.ts'
import { SchemaComparer } from './compare/comparer.ts'

const each = (count, entry) => Object.fromEntries(Array.from({ length: count }, (_, index) => entry(index)))
const giving = (schema) => ({ get: { responses: { 200: bodyOf(schema) } } })

test('the change of a shared schema is told once, with the operations that reach it', () => {
  const shop = (Base) => ({
    paths: {
      '/cats': giving({ type: 'array', items: ref('Cat') }),
      '/dogs': giving(object({ dog: { anyOf: [TEXT, ref('Dog')] } })),
      '/toys': giving(object({ name: TEXT })),
    },
    components: {
      schemas: {
        Base,
        Cat: { allOf: [ref('Base'), object({ friend: ref('Dog') })] },
        Dog: { allOf: [ref('Base'), object({ barks: TEXT })] },
      },
    },
  })
  const changes = changesOf(shop(object({ name: TEXT, age: WHOLE })), shop(object({ age: TEXT })))
  const reaches = [
    { operation: 'GET /cats', side: '200' },
    { operation: 'GET /dogs', side: '200' },
  ]
  expect(changes).toMatchObject([
    { subject: 'Base', message: 'response: $.name was removed', reaches },
    { subject: 'Base', message: 'response: $.age was integer, and is string', reaches },
  ])
})

test('a field that refers to another component has changed, and the components have not', () => {
  const shop = (name) => ({
    paths: { '/a': giving(ref('Order')), '/b': giving(ref('Order')) },
    components: { schemas: { Order: object({ id: ref(name), parent: ref(name) }), Text: TEXT, Whole: WHOLE } },
  })
  expect(linesOf(shop('Text'), shop('Whole'))).toEqual([
    '! Order: response: $.id was string, and is integer',
    '! Order: response: $.parent was string, and is integer',
  ])
})

test('ten times the linked schemas take ten times the comparisons', () => {
  const workFor = (count) => {
    const linked = (last) => ({
      paths: each(count, (index) => [`/t${index}`, giving(ref(`T${index}`))]),
      components: {
        schemas: each(count, (index) => {
          const links = { left: ref(`T${(2 * index + 1) % count}`), right: ref(`T${(2 * index + 2) % count}`) }
          return [`T${index}`, object({ ...links, root: ref('T0'), id: index === count - 1 ? last : TEXT })]
        }),
      },
    })
    const values = vi.spyOn(SchemaComparer.prototype, 'values')
    const [change, ...others] = changesOf(linked(TEXT), linked(WHOLE))
    const work = values.mock.calls.length
    values.mockRestore()
    expect([change.reaches.length, others]).toEqual([count, []])
    return work
  }
  expect(workFor(400)).toBeLessThan(11 * workFor(40))
})

test.each([
  ['fields', (next) => object({ next }, ['next']), 'type-changed'],
  ['items', (next) => ({ type: 'array', items: next, minItems: 1 }), 'type-changed'],
  ['fields in unions', (next) => ({ oneOf: [object({ next }, ['next']), { type: 'null' }] }), 'type-changed'],
  ['allOf', (next) => ({ allOf: [next, { minLength: 1 }] }), 'type-changed'],
  ['unions', (next) => ({ oneOf: [next, { type: 'null' }] }), 'not-compared'],
  ['not', (next) => ({ type: 'string', not: next }), 'exclusion-changed'],
])('a chain of 5,000 %s overflows no stack', (_, link, id) => {
  const chain = (last) => ({
    paths: { '/x': giving(ref('T0')) },
    components: { schemas: { ...each(5000, (index) => [`T${index}`, link(ref(`T${index + 1}`))]), T5000: last } },
  })
  expect(changesOf(chain(TEXT), chain(TEXT))).toEqual([])
  const changes = changesOf(chain(TEXT), chain(WHOLE))
  expect(changes).toMatchObject([{ id, breaks: true }])
  expect(changes[0].message.length).toBeLessThan(300)
})

test('unions that multiply beyond reason are listed as undecided', () => {
  const wide = (last) => {
    const allOf = Array.from({ length: 30 }, (_, index) => ({
      anyOf: [{ required: [`a${index}`] }, { required: [`b${index}`] }],
    }))
    return { paths: { '/x': giving({ allOf, properties: { last } }) } }
  }
  expect(changesOf(wide(TEXT), wide(TEXT))).toEqual([])
  expect(changesOf(wide(TEXT), wide(WHOLE))).toMatchObject([{ id: 'not-compared', breaks: true, isUndecided: true }])
})
