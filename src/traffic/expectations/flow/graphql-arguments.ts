// The arguments of a GraphQL document. Its variables' markers make it no valid GraphQL, so it is searched as text.
import { valueAt } from '../../../core/json/pointer.ts'
import type { Message } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { withQuotedMarkers } from '../../flows/quoted-markers.ts'
import { spoken } from '../answer/scopes.ts'

const ARGUMENT = /(\w+)\s*:\s*(?:"([^"\\]*)"|(-?\d[\d.]*|true|false|__bothways\w+))/g
const ARGUMENT_BY_VARIABLE = /(\w+)\s*:\s*\$(\w+)/g

function documentOf(request: Message): string {
  const document = valueAt(withQuotedMarkers(request).jsonIfAny(), ['query']) ?? new Map(request.query).get('query')
  return typeof document === 'string' ? document : ''
}

/** The arguments whose values are written into the document. */
export const writtenArguments = (request: Message): Pair[] =>
  Array.from(documentOf(request).matchAll(ARGUMENT), ([, name = '', quoted, bare]) => [name, quoted ?? bare ?? ''])

/** For each variable, the argument that it is given to. The client names the one, and the service the other. */
export const argumentNames = (request: Message): Map<string, string> =>
  new Map(
    Array.from(documentOf(request).matchAll(ARGUMENT_BY_VARIABLE), ([, name = '', variable = '']) => [
      spoken(variable),
      spoken(name),
    ]),
  )
