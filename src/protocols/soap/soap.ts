import { parameterOf } from '../../core/message/media-type.ts'
import type { Message } from '../../core/message/message.ts'
import { overHttp } from '../over-http.ts'
import type { Protocol } from '../protocol.ts'
import { namesARead, namesAWrite } from '../verbs.ts'
import { flawsOfAnswer } from './answer.ts'
import { ENVELOPE, firstElementOfBody } from './envelope.ts'
import { soapFaults } from './faults.ts'

/** SOAP: an operation is the first element of the body, after the action if that says something else. */
export const soap: Protocol = overHttp({
  name: 'SOAP',
  owns: (request) =>
    request.method === 'POST' &&
    request.mediaType.endsWith('xml') &&
    ENVELOPE.test(request.textIfAny() ?? '') &&
    namesOf(request).length > 0,
  operation: (call) => namesOf(call).join(' '),
  onlyReads(call) {
    const names = namesOf(call)
    return names.some(namesARead) && !names.some(namesAWrite)
  },
  isError: (response) => response.status >= 400 || soapFaults.in(response).length > 0,
  errors: soapFaults,
  flawsOf: flawsOfAnswer,
})

function namesOf(call: Message): string[] {
  const action = actionOf(call)
  const element = firstElementOfBody(call.textIfAny() ?? '')
  const saysTheSame = action.replace(/.*[./:#]/, '') === element
  return (saysTheSame ? [element] : [action, element]).filter(Boolean)
}

/** SOAP 1.2 has it in the Content-Type, and 1.1 in a header of its own. */
function actionOf(call: Message): string {
  const action = parameterOf(call.header('content-type') ?? '', 'action') ?? call.header('soapaction') ?? ''
  return action.trim().replaceAll('"', '')
}
