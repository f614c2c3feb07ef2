// A write may fill a field that was null, as closing an issue does its `closed_at`.
import { entryOf } from '../../../../core/collections.ts'
import { wordsOf } from '../../../../core/text/words.ts'
import { placeIs } from '../../answer/asserts.ts'
import type { Field } from '../../answer/scopes.ts'
import { type Exchange, type Learnt, learnt } from '../exchange.ts'
import type { Thing } from '../thing.ts'

const STEM = 4

/** Time alone fills fields too, so only one that is named after what the write did is taken for its doing. */
function isNamedAfter({ verbs, sent }: Exchange, { name }: Field): boolean {
  const said = sent.values
    .filter(({ part }) => part === 'body')
    .flatMap(({ names, text }) => wordsOf(`${names[0]} ${text.slice(0, 20)}`))
  return [...verbs, ...said].some((word) => word.length >= STEM && name.startsWith(word.slice(0, STEM)))
}

const besides = (anchor: Field | undefined, { fields }: Exchange): Field[] =>
  fields.filter(({ parents }) => parents.join('/') === anchor?.parents.join('/'))

export class Stamps {
  /** For each thing, the fields that were last seen null, with its latest write at that time. */
  readonly #unset = new Map<Thing, Map<string, Exchange>>()

  note(exchange: Exchange, thing: Thing, anchor: Field | undefined): void {
    for (const { name, value } of besides(anchor, exchange))
      if (value === null) entryOf(this.#unset, thing, () => new Map()).set(name, thing.lastWrite)
  }

  expect(exchange: Exchange, thing: Thing, anchor: Field | undefined): Learnt[] {
    const { body } = exchange
    const write = thing.lastWrite
    if (!body || !thing.isNew || write.response.status === 202) return []
    const wasUnset = ({ name }: Field): boolean => (this.#unset.get(thing)?.get(name) ?? write) !== write
    return besides(anchor, exchange)
      .filter((field) => field.value !== null && wasUnset(field) && isNamedAfter(write, field))
      .flatMap(({ path }) => learnt(placeIs(body, path, '!= null'), `it was null until ${write.title}`, write.step))
  }
}
