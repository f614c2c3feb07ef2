import { uniqueBy } from '../../core/collections.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { listOf, type Node } from '../../openapi/document.ts'
import {
  type CredentialSpec,
  fullName,
  type Media,
  mediaFor,
  type Operation,
  type Parameter,
  responseFor,
} from '../../openapi/operation.ts'
import type { Direction } from '../../openapi/schemas.ts'
import { Allowed } from './allowed.ts'
import type { Change } from './change.ts'
import { type Note, SchemaDiff } from './schema.ts'

/** The names of path parameters are no part of an operation's address. */
const addressUnder = (base: string, { method, pathText, ownName }: Operation): string =>
  fullName(`${method} ${base}${pathText.replace(/\{[^}]*\}/g, '{}')}`, ownName)

const addressesOf = (operation: Operation): string[] =>
  (operation.basePaths.length > 0 ? operation.basePaths : ['']).map((base) => addressUnder(base, operation))

/** Makes the notes about one operation. `side` is `request`, the status of a response, or nothing for the whole. */
function notesAbout(old: Operation, api: OpenApi, changes: Change[]): (side?: string) => Note {
  return (side) => (breaks, code, text) => {
    const part = side === 'request' ? side : `response ${side}`
    const message = side === undefined ? text : `${part}: ${text}`
    const span = api.document.spanOf(old.node)
    changes.push({ breaks, code, subject: old.name, message, side, operations: [old.name], span })
  }
}

export function diffOpenApi(before: OpenApi, after: OpenApi): Change[] {
  const byAddress = new Map(
    after.operations.flatMap((operation) => addressesOf(operation).map((address) => [address, operation])),
  )
  const byPath = new Map(after.operations.map((operation) => [addressUnder('', operation), operation]))
  const kept = new Set<Operation>()
  const changes: Change[] = []
  for (const old of before.operations) {
    const noteOn = notesAbout(old, before, changes)
    const sameAddress = addressesOf(old)
      .map((address) => byAddress.get(address))
      .find(Boolean)
    // The other document may describe all the operations at a path as one.
    const undivided = byPath.get(addressUnder('', { ...old, ownName: undefined }))
    const current = sameAddress ?? byPath.get(addressUnder('', old)) ?? undivided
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
    compareCredentials(old, current, note)
    compareScopes(scopesOf(this.#before, old), scopesOf(this.#after, current), note)
    for (const response of old.responses) this.#response(response, current)
    for (const { status } of current.responses) {
      if (!old.responses.some((each) => each.status === status))
        this.#noteOn(status)(false, 'response-added', 'it was added')
    }
  }

  #response(old: Operation['responses'][number], operation: Operation): void {
    const { status } = old
    const note = this.#noteOn(status)
    const current =
      operation.responses.find((each) => each.status === status) ??
      (/^\d+$/.test(status) ? responseFor(operation, Number(status)) : undefined)
    const isSuccess = status < '4'
    // A default response describes errors, so it does not stand in for a success.
    if (!current || (current.status === 'DEFAULT' && isSuccess)) {
      note(isSuccess, 'response-removed', 'it was removed')
      return
    }
    const keyedHeaders = (parameters: Parameter[]): Map<string, Parameter> => keyed({ parameters, path: [] })
    this.#parameters(keyedHeaders(old.headers), keyedHeaders(current.headers), 'response', note)
    this.#content(old.content, current.content, 'response', note)
  }

  #parameters(olds: Map<string, Parameter>, currents: Map<string, Parameter>, direction: Direction, note: Note): void {
    const isRequest = direction === 'request'
    for (const [key, old] of olds) {
      const current = currents.get(key)
      if (current) this.#parameter(old, current, direction, note)
      else note(old.in !== 'path' && (isRequest || old.required), 'parameter-removed', `${label(old)} was removed`)
    }
    for (const [key, current] of currents) {
      if (olds.has(key)) continue
      const message = `${label(current)} was added${current.required ? ', and is required' : ''}`
      note(isRequest && current.required && current.in !== 'path', 'parameter-added', message)
    }
  }

  #parameter(old: Parameter, current: Parameter, direction: Direction, note: Note): void {
    const place = label(old)
    if (old.required !== current.required) {
      const breaks = direction === 'request' ? current.required : old.required
      note(breaks, 'parameter-required', `${place} is now ${current.required ? 'required' : 'optional'}`)
    }
    const isComposite =
      old.schema && this.#before.schemas.typesOf([old.schema]).some((type) => /array|object/.test(type))
    if (isComposite && styleOf(old) !== styleOf(current))
      note(true, 'style-changed', `${place} was written as ${styleOf(old)}, and is ${styleOf(current)}`)
    if (old.schema && current.schema) this.#schemas(old.schema, current.schema, place, new SchemaDiff(direction, note))
  }

  #schemas(old: Node, current: Node, place: string, diff: SchemaDiff): void {
    diff.compare(new Allowed(this.#before, [old]), new Allowed(this.#after, [current]), place)
  }

  #content(olds: Media[], currents: Media[], direction: Direction, note: Note): void {
    for (const old of olds) {
      const current = mediaFor(currents, old.type)
      if (!current) note(true, 'media-type-removed', `the ${old.type} body was removed`)
      else if (old.schema && current.schema)
        this.#schemas(old.schema, current.schema, 'body $', new SchemaDiff(direction, note))
    }
  }
}

const describeCredentials = (choice: CredentialSpec[]): string[] =>
  choice.map(({ in: place, name, scheme }) => [place, name, scheme].filter(Boolean).join(' '))

/** Each set of credentials that a client could send before must still be enough. */
function compareCredentials(old: Operation, current: Operation, note: Note): void {
  const accepted = current.security.map(describeCredentials)
  if (accepted.length === 0) return
  const isEnough = (sent: string[]): boolean => accepted.some((choice) => choice.every((each) => sent.includes(each)))
  const sentBefore = old.security.length > 0 ? old.security.map(describeCredentials) : [[]]
  if (sentBefore.every(isEnough)) return
  note(true, 'security-changed', `it now needs ${accepted.map((choice) => choice.join(' and ')).join(', or ')}`)
}

/** Each set of scopes that a client could hold before must still satisfy one of the choices. */
function compareScopes(heldBefore: string[][], choices: string[][], note: Note): void {
  const lacking = heldBefore.map((held) => choices.map((choice) => choice.filter((scope) => !held.includes(scope))))
  const [missing] = lacking.find((byChoice) => byChoice.every((scopes) => scopes.length > 0)) ?? []
  if (missing) note(true, 'security-changed', `it now needs the scope ${missing.join(' and ')}`)
}

const label = ({ in: place, name }: Parameter): string => `${place} ${name}`

const styleOf = ({ style, explode }: Parameter): string => `${explode ? 'exploded ' : ''}${style}`

/** For each way to authenticate, the scopes that it needs. */
const scopesOf = ({ document }: OpenApi, { node }: Operation): string[][] =>
  listOf(node.security ?? document.root.security).map((choice) =>
    Object.values(document.follow(choice)).flat().map(String),
  )

/** Path parameters go by their position, and headers by their name in any case. */
function keyed({ parameters, path }: Pick<Operation, 'parameters' | 'path'>): Map<string, Parameter> {
  const names = path.flatMap((segment) => segment.names)
  const keyOf = ({ in: place, name }: Parameter): string => {
    if (place === 'path') return `path ${names.indexOf(name)}`
    return `${place} ${place === 'header' ? name.toLowerCase() : name}`
  }
  return new Map(parameters.map((parameter) => [keyOf(parameter), parameter]))
}
