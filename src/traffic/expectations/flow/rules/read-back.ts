// What the flow wrote is in the answer to a later request for the same thing.
import type { JsonPath } from '../../../../core/json/json.ts'
import { valueAt } from '../../../../core/json/pointer.ts'
import { fieldEquals, numberIs, placeIs } from '../../answer/asserts.ts'
import type { Field } from '../../answer/scopes.ts'
import { operandText, queryText } from '../../expectation.ts'
import { type Exchange, type Learnt, learnt } from '../exchange.ts'
import { factsToRead } from '../items.ts'
import { namesakeOf, repeatOf } from '../matching.ts'
import { namesAccount, namesLifetime } from '../names.ts'
import { isVariable } from '../sent.ts'
import type { Fact, Thing } from '../thing.ts'
import { itemsOfList } from './echoes.ts'

const LEAST_SECONDS_LEFT = 60

export const writtenBy = ({ title }: Exchange): string => `${title} wrote this`

/** The fields of an answer that give back what was written to a thing. */
export function factsIn(exchange: Exchange, thing: Thing): [Fact, Field][] {
  return [...thing.ids, ...factsToRead(thing, exchange)].flatMap((fact): [Fact, Field][] => {
    if (fact.part === 'header') return []
    const field = repeatOf(fact, exchange.fields, () => isVariable(fact))
    return field ? [[fact, field]] : []
  })
}

export function readBack(exchange: Exchange, thing: Thing): Learnt[] {
  const { body, step } = exchange
  const earlierFacts = factsIn(exchange, thing).filter(([{ source }]) => source.step !== step)
  const earlierLists = [...thing.lists.values()].filter(({ source }) => source.step !== step)
  return [
    ...earlierFacts.flatMap(([fact, field]) => {
      const evidence = fact.part === 'answer' ? `${fact.source.title} gave this` : writtenBy(fact.source)
      return learnt(body && fieldEquals(body, field, fact), evidence, fact.source.step)
    }),
    ...earlierLists.flatMap((list) =>
      itemsOfList(exchange, list).flatMap((assert) => learnt(assert, writtenBy(list.source), list.source.step)),
    ),
    ...(exchange.changes ? [] : [...storedHeaders(exchange, thing), ...timeLeft(exchange, thing)]),
  ]
}

/** A lifetime runs down, so a read only shows that some of it is left. */
function timeLeft({ body, fields }: Exchange, thing: Thing): Learnt[] {
  const lifetimes = [...thing.facts.values()].filter(({ names }) => namesLifetime(names[0]))
  return lifetimes.flatMap((lifetime) => {
    const field = namesakeOf(lifetime, fields)
    const isAmple = field && /^\d+$/.test(field.text) && Number(field.text) >= LEAST_SECONDS_LEFT
    return isAmple ? learnt(body && numberIs(body, field, '> 0'), writtenBy(lifetime.source), lifetime.source.step) : []
  })
}

/** The type of JSON or XML is the schema's matter. That of a file is whatever it was uploaded with. */
function storedHeaders({ response }: Exchange, thing: Thing): Learnt[] {
  return [...thing.facts.values()].flatMap(({ part, names: [name], text, template, source }) => {
    const isType = name === 'content-type'
    const given = part === 'header' ? response.headerValues(name) : []
    if (
      given.length !== 1 ||
      (isType ? source.sent.values.some(({ part }) => part === 'body') || /json|xml/.test(text) : false)
    )
      return []
    const holds = isType ? given[0]?.startsWith(text) : given[0] === text
    const assert = `${queryText('header', name)} ${isType ? 'startsWith' : '=='} ${operandText(template)}`
    return holds ? learnt(assert, writtenBy(source), source.step) : []
  })
}

/** The fields that name whoever has signed in. A request with an id in it may be about someone else. */
export function accountIn(exchange: Exchange, signIn: Exchange | undefined): [Fact, Field][] {
  const account = signIn?.sent.values.find(({ part, names }) => part === 'body' && namesAccount(names.at(-1) ?? ''))
  const namesAnother =
    exchange.step.variableSegments.size > 0 ||
    exchange.sent.values.some(({ names, text }) => names[0] === 'id' && /\d/.test(text))
  if (
    !signIn ||
    !account ||
    namesAnother ||
    exchange.lists.some(({ items }) => items.some(({ fields }) => fields.length > 1))
  )
    return []
  const isAboutUser = ({ parents }: Field): boolean =>
    !/\b(author|owner|by|creator|assignee)$/.test(parents.at(-1) ?? '')
  const field = exchange.fields.find(
    (each) => each.text === account.text && namesAccount(each.name) && isAboutUser(each),
  )
  return field ? [[{ ...account, source: signIn }, field]] : []
}

export function signedIn(exchange: Exchange, signIn: Exchange | undefined): Learnt[] {
  const { body } = exchange
  return accountIn(exchange, signIn).flatMap(([account, field]) =>
    learnt(body && fieldEquals(body, field, account), 'the flow signed in under this name', account.source.step),
  )
}

/** The assert that a value which stood at a path is no longer there. Undefined if something is. */
export function absenceAt({ body }: Exchange, path: JsonPath): string | undefined {
  if (body?.kind !== 'json') return undefined
  for (let depth = 1; depth <= path.length; depth++) {
    const value = valueAt(body.root, path.slice(0, depth))
    if (value === undefined || value === null)
      return placeIs(body, path.slice(0, depth), value === null ? '== null' : 'not exists')
  }
  return undefined
}
