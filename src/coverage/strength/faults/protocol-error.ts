// These protocols report an error inside an answer whose status is that of a success.
import { fromPlain, type JsonObject } from '../../../core/json/json.ts'
import type { Exchange, Message } from '../../../core/message/message.ts'
import { withBody } from '../../../formats/tree/tree.ts'
import { withJson } from '../../../protocols/batch.ts'
import { graphql } from '../../../protocols/graphql/graphql.ts'
import { jsonRpc } from '../../../protocols/json-rpc/json-rpc.ts'
import type { Protocol } from '../../../protocols/protocol.ts'
import { soap } from '../../../protocols/soap/soap.ts'
import { protocolOf } from '../../../protocols/table.ts'
import type { Fault } from './fault.ts'

interface ErrorForm {
  place: string
  assert: string
  /** Undefined if the answer has an error already, or is not in the protocol's usual form. */
  failing(response: Message): Message | undefined
}

const MESSAGE = 'a planted fault'

function membersUnless(errorName: string, response: Message): JsonObject | undefined {
  const body = response.jsonIfAny()
  return body instanceof Map && !body.get(errorName) ? new Map(body) : undefined
}

const ERROR_FORMS = new Map<Protocol, ErrorForm>()

ERROR_FORMS.set(graphql, {
  place: '$.errors',
  assert: 'jsonpath "$.errors" not exists',
  failing(response) {
    const members = membersUnless('errors', response)
    return members && withJson(response, members.set('errors', fromPlain([{ message: MESSAGE }])))
  },
})

ERROR_FORMS.set(jsonRpc, {
  place: '$.error',
  assert: 'jsonpath "$.error.code" not exists',
  failing(response) {
    const members = membersUnless('error', response)
    members?.delete('result')
    return members && withJson(response, members.set('error', fromPlain({ code: -32603, message: MESSAGE })))
  },
})

ERROR_FORMS.set(soap, {
  place: '/Envelope/Body/Fault',
  assert: `xpath "//*[local-name()='Fault']" not exists`,
  failing(response) {
    const [, before, prefix = '', inside = '', after] =
      /^(.*?<([\w.-]+:)?Body\b[^>]*>)(.*)(<\/(?:[\w.-]+:)?Body\s*>.*)$/s.exec(response.textIfAny() ?? '') ?? []
    if (before === undefined || /^\s*<([\w.-]+:)?Fault\b/.test(inside)) return undefined
    const details = `<faultcode>${prefix}Server</faultcode><faultstring>${MESSAGE}</faultstring>`
    return withBody(response, Buffer.from(`${before}<${prefix}Fault>${details}</${prefix}Fault>${after}`))
  },
})

export function protocolErrors({ request, response }: Exchange): Fault[] {
  const form = ERROR_FORMS.get(protocolOf(request))
  const failing = form?.failing(response)
  if (!form || !failing) return []
  return [{ place: form.place, kind: 'error', plant: () => failing, asserts: () => [form.assert] }]
}
