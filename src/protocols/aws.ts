import { FORM_TYPE } from '../core/message/media-type.ts'
import type { Message } from '../core/message/message.ts'
import { type Pair, valuesOf } from '../core/url/url.ts'
import { overHttp } from './over-http.ts'
import type { Protocol } from './protocol.ts'
import { namesARead } from './verbs.ts'

/** The style of AWS and of many that follow it: an operation is named by `X-Amz-Target`, or by `Action` in the query or form. */
export const aws: Protocol = overHttp({
  name: 'AWS',
  owns: (request) => targetOf(request) !== undefined,
  operation: (call) => targetOf(call) ?? '',
  onlyReads: (call) => namesARead(targetOf(call) ?? ''),
})

function targetOf(request: Message): string | undefined {
  const { method, target } = request
  if (method !== 'POST' && method !== 'GET') return undefined
  const inQuery = target.includes('Action=') ? actionIn(request.query) : undefined
  if (method === 'GET') return inQuery
  return request.header('x-amz-target') || inQuery || actionInForm(request)
}

const actionInForm = (request: Message): string | undefined =>
  request.mediaType === FORM_TYPE && request.bytesOrBody().includes('Action=') ? actionIn(request.form()) : undefined

/** An action is spelt like `ListQueues`. Any other value is an ordinary parameter that happens to have this name. */
const actionIn = (pairs: readonly Pair[]): string | undefined =>
  valuesOf(pairs, 'Action').find((action) => /^[A-Z][A-Za-z\d]*$/.test(action))
