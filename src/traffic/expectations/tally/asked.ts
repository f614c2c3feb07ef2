import { scalarsOf, scalarText } from '../../../core/json/json.ts'
import { fieldNameOf } from '../../../core/json/pointer.ts'
import { Lru } from '../../../core/lru.ts'
import type { Message } from '../../../core/message/message.ts'
import { digestOf } from '../../../core/text/digest.ts'
import { isSecretName } from '../../../secrets/credentials.ts'
import type { Argument } from '../../profile/items.ts'
import { isIdName, isVolatileName } from '../../values.ts'
import { bodyOf } from '../answer/body.ts'
import { isUnsetText } from './facts.ts'
import { type Role, rolesOf } from './names.ts'

const MOST_PARAMETERS = 40
const LONGEST_VALUE = 200

interface Parameter {
  /** As the profile names it. */
  name: string
  id: number
  roles: ReturnType<typeof rolesOf>
  /** It names one thing among many, whose fields say nothing of another's. */
  isId: boolean
  /** It is a secret, or another value each time. */
  isIgnored: boolean
}

/** One parameter of a request, with all its values. */
export interface Asked extends Pick<Parameter, 'name' | 'id' | 'isId'> {
  role: Role
  texts: string[]
  argument: Argument
}

const parameters = new Lru<string, Parameter>(2000)

function parameterOf({ name, place }: Argument): Parameter {
  return parameters.get(name, () => ({
    name,
    id: digestOf(name),
    roles: rolesOf(place.part === 'path' ? '' : place.name),
    isId: place.part === 'path' || isIdName(place.name),
    isIgnored: isSecretName(place.name) || isVolatileName(place.name) || /^(_|jsonrpc)$/.test(place.name),
  }))
}

/** The values of an XML body, which the profile does not count as parameters. */
function argumentsInXml(request: Message): Argument[] {
  const body = request.body.length > 0 && request.mediaType.endsWith('xml') ? bodyOf(request) : undefined
  if (body?.kind !== 'xml') return []
  return scalarsOf(body.root).map(([value, path]) => ({
    name: `xml./${path.filter((step) => typeof step === 'string').join('/')}`,
    value,
    place: { part: 'xml', name: fieldNameOf(path), path },
  }))
}

/** A long text is a document, such as a GraphQL query, and no value that an answer would repeat. */
export function askedIn(request: Message, given: readonly Argument[]): Asked[] {
  const asked: Asked[] = []
  for (const argument of request.body.length > 0 ? [...given, ...argumentsInXml(request)] : given) {
    const { name, id, roles, isId, isIgnored } = parameterOf(argument)
    const text = scalarText(argument.value)
    if (isIgnored || !isSet(request, argument, text) || text.length > LONGEST_VALUE || isCallItself(argument, given))
      continue
    const role = /^\d{1,6}$/.test(text) ? roles.ofCount : roles.ofOther
    const earlier = asked.find((each) => each.id === id)
    if (earlier) earlier.texts.push(text)
    else if (asked.length < MOST_PARAMETERS) asked.push({ name, id, role, isId, texts: [text], argument })
  }
  return asked
}

/** gRPC spells out the fields that are not set, and a form its empty boxes. */
function isSet({ protocol }: Message, { value }: Argument, text: string): boolean {
  return value !== null && text !== '' && !(protocol === 'grpc' && (value === false || isUnsetText(text)))
}

/** What names the operation is the same in all its requests. */
function isCallItself({ name, value }: Argument, given: readonly Argument[]): boolean {
  if (name === 'body./method') return given.some((other) => other.name === 'body./jsonrpc')
  if (name === 'body./query' || name === 'query.query') return typeof value === 'string' && value.includes('{')
  return name === 'body./operationName'
}

/** A filter such as `state=all` picks nothing out, and so says nothing of what its other values do. */
export const isCatchAll = ({ role, isId, texts }: Asked): boolean =>
  role === 'filter' && !isId && texts.some((text) => /^(_?all|any|both|\*)$/i.test(text))

/** The digest of which parameters a request has, whatever their values and their order. */
export const formOf = (asked: readonly Asked[]): number => asked.reduce((sum, { id }) => (sum + id) >>> 0, 1)

/** The digest of a parameter with its values. */
export const choiceOf = ({ id, texts }: Asked): number =>
  digestOf(texts.length === 1 ? (texts[0] as string) : texts.join(), id)

/** The digest of the order that a request asks for. */
export const orderOf = (asked: readonly Asked[]): number =>
  asked.reduce((sum, each) => (each.role === 'sort' ? (sum + choiceOf(each)) >>> 0 : sum), 0)
