import { uniqueBy } from '../../core/collections.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { listOf } from '../../openapi/document.ts'
import {
  type CredentialSpec,
  type Media,
  mediaFor,
  type Operation,
  type Parameter,
  responseFor,
} from '../../openapi/operation.ts'
import type { Direction } from '../../openapi/schemas.ts'
import type { Change } from './change.ts'
import { type Note, SchemaDiff } from './schema.ts'

/** The names of path parameters are no part of an operation's address. */
const addressesOf = ({ method, pathText, basePaths }: Operation): string[] =>
  (basePaths.length > 0 ? basePaths : ['']).map((base) => `${method} ${base}${pathText.replace(/\{[^}]*\}/g, '{}')}`)

export function diffOpenApi(before: OpenApi, after: OpenApi): Change[] {
  const byAddress = new Map(
    after.operations.flatMap((operation) => addressesOf(operation).map((address) => [address, operation])),
  )
  const byPath = new Map(
    after.operations.map((operation) => [addressesOf({ ...operation, basePaths: [] })[0], operation]),
  )
  const kept = new Set<Operation>()
  const changes: Change[] = []
  for (const old of before.operations) {
    const noteOn =
      (side?: string): Note =>
      (breaks, code, text) => {
        const message = side === undefined ? text : `${side === 'request' ? side : `response ${side}`}: ${text}`
        changes.push({
          breaks,
          code,
          subject: old.name,
          message,
          side,
          operations: [old.name],
          span: before.document.spanOf(old.node),
        })
      }
    const sameAddress = addressesOf(old)
      .map((address) => byAddress.get(address))
      .find(Boolean)
    const current = sameAddress ?? byPath.get(addressesOf({ ...old, basePaths: [] })[0])
    if (!current) {
      noteOn()(true, 'operation-removed', 'the operation was removed')
      continue
    }
    kept.add(current)
    // A document that names no base path has said nothing about it.
    const hasMoved = !sameAddress && old.basePaths.length > 0 && current.basePaths.length > 0
    if (hasMoved)
      noteOn()(true, 'base-path-changed', `its base path was ${old.basePaths[0]}, and is ${current.basePaths[0]}`)
    new OperationDiff(before, after, noteOn).compare(old, current)
  }
  const added = after.operations.filter((operation) => !kept.has(operation))
  return [
    ...uniqueBy(changes, ({ subject, message }) => `${subject} ${message}`),
    ...added.map(
      ({ name }): Change => ({
        breaks: false,
        code: 'operation-added',
        subject: name,
        message: 'the operation was added',
        operations: [],
      }),
    ),
  ]
}

class OperationDiff {
  readonly #before: OpenApi
  readonly #after: OpenApi
  readonly #noteOn: (side: string) => Note

  constructor(before: OpenApi, after: OpenApi, noteOn: (side: string) => Note) {
    this.#before = before
    this.#after = after
    this.#noteOn = noteOn
  }

  compare(old: Operation, current: Operation): void {
    const note = this.#noteOn('request')
    this.#parameters(keyed(old), keyed(current), 'request', note)
    if (current.body?.required && !old.body?.required) note(true, 'body-required', 'a body is now required')
    if (old.body) this.#content(old.body.content, current.body?.content ?? [], 'request', note)
    const describe = (choice: CredentialSpec[]): string[] =>
      choice.map(({ in: place, name, scheme }) => [place, name, scheme].filter(Boolean).join(' '))
    const stillServes = (sent: string[]): boolean =>
      current.security.length === 0 ||
      current.security.some((choice) => describe(choice).every((each) => sent.includes(each)))
    if (!(old.security.length > 0 ? old.security : [[]]).map(describe).every(stillServes)) {
      note(
        true,
        'security-changed',
        `it now needs ${current.security.map((choice) => describe(choice).join(' and ')).join(', or ')}`,
      )
    }
    const [had, needs] = [scopesOf(this.#before, old), scopesOf(this.#after, current)]
    const lacking = had.map((held) => needs.map((choice) => choice.filter((scope) => !held.includes(scope))))
    const [missing] = lacking.find((choices) => choices.length > 0 && choices.every((each) => each.length > 0)) ?? []
    if (missing) note(true, 'security-changed', `it now needs the scope ${missing.join(' and ')}`)
    for (const response of old.responses) {
      const { status } = response
      const counterpart =
        current.responses.find((each) => each.status === status) ??
        (/^\d+$/.test(status) ? responseFor(current, Number(status)) : undefined)
      const ofResponse = this.#noteOn(status)
      if (!counterpart || (counterpart.status === 'DEFAULT' && status < '4'))
        ofResponse(status < '4', 'response-removed', 'it was removed')
      else {
        this.#parameters(
          keyed({ parameters: response.headers, path: [] }),
          keyed({ parameters: counterpart.headers, path: [] }),
          'response',
          ofResponse,
        )
        this.#content(response.content, counterpart.content, 'response', ofResponse)
      }
    }
    for (const { status } of current.responses) {
      if (!old.responses.some((each) => each.status === status))
        this.#noteOn(status)(false, 'response-added', 'it was added')
    }
  }

  #parameters(olds: Map<string, Parameter>, currents: Map<string, Parameter>, direction: Direction, note: Note): void {
    const isRequest = direction === 'request'
    for (const key of new Set([...olds.keys(), ...currents.keys()])) {
      const [old, current] = [olds.get(key), currents.get(key)]
      const place = `${(old ?? current)?.in} ${(old ?? current)?.name}`
      if (!current)
        note(old?.in !== 'path' && (isRequest || old?.required === true), 'parameter-removed', `${place} was removed`)
      else if (!old)
        note(
          isRequest && current.required && current.in !== 'path',
          'parameter-added',
          `${place} was added${current.required ? ', and is required' : ''}`,
        )
      else {
        if (old.required !== current.required)
          note(
            current.required === isRequest,
            'parameter-required',
            `${place} is now ${current.required ? 'required' : 'optional'}`,
          )
        const isComposite =
          old.schema && this.#before.schemas.typesOf([old.schema]).some((type) => /array|object/.test(type))
        if (isComposite && styleOf(old) !== styleOf(current))
          note(true, 'style-changed', `${place} was written as ${styleOf(old)}, and is ${styleOf(current)}`)
        if (old.schema && current.schema)
          new SchemaDiff(this.#before, this.#after, direction, note).compare([old.schema], [current.schema], place)
      }
    }
  }

  #content(olds: Media[], currents: Media[], direction: Direction, note: Note): void {
    for (const old of olds) {
      const current = mediaFor(currents, old.type)
      if (!current) note(true, 'media-type-removed', `the ${old.type} body was removed`)
      else if (old.schema && current.schema)
        new SchemaDiff(this.#before, this.#after, direction, note).compare([old.schema], [current.schema], 'body $')
    }
  }
}

const styleOf = ({ style, explode }: Parameter): string => `${explode ? 'exploded ' : ''}${style}`

/** For each way to authenticate, the scopes that it needs. */
const scopesOf = ({ document }: OpenApi, { node }: Operation): string[][] =>
  listOf(node.security ?? document.root.security).map((choice) =>
    Object.values(document.follow(choice)).flat().map(String),
  )

/** Path parameters go by their position, and headers by their name in any case. */
function keyed({ parameters, path }: Pick<Operation, 'parameters' | 'path'>): Map<string, Parameter> {
  const names = path.flatMap((segment) => segment.names)
  const keyOf = ({ in: place, name }: Parameter): string =>
    `${place} ${place === 'path' ? names.indexOf(name) : place === 'header' ? name.toLowerCase() : name}`
  return new Map(parameters.map((parameter) => [keyOf(parameter), parameter]))
}
