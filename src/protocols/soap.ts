import { lazyPackage } from '../core/lazy.ts'
import { parameterOf } from '../core/message/media-type.ts'
import type { Message } from '../core/message/message.ts'
import { overHttp } from './over-http.ts'
import type { Protocol } from './protocol.ts'
import { namesARead, namesAWrite } from './verbs.ts'

const htmlparser2 = lazyPackage<typeof import('htmlparser2')>('htmlparser2')

/** The namespaces of an envelope in SOAP 1.1 and 1.2. */
const ENVELOPE = /schemas\.xmlsoap\.org\/soap\/envelope|www\.w3\.org\/2003\/05\/soap-envelope/
/** The body's first element is near the start, so a long text is read a piece at a time. */
const PIECE_LENGTH = 2048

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

/** Its name without a prefix. Empty if there is none. */
function firstElementOfBody(text: string): string {
  const open: string[] = []
  let found = ''
  const parser = new (htmlparser2().Parser)(
    {
      onopentagname(name) {
        open.push(name.slice(name.indexOf(':') + 1))
        const [root, part, element] = open
        if (root === 'Envelope' && part === 'Body' && element) found ||= element
      },
      onclosetag: () => void open.pop(),
    },
    { xmlMode: true },
  )
  for (let at = 0; at < text.length && !found; at += PIECE_LENGTH) parser.write(text.slice(at, at + PIECE_LENGTH))
  return found
}
