import { type Diagnostic, Failure } from '../../core/diagnostics/diagnostic.ts'
import { formatDuration, sleep } from '../../core/duration.ts'
import { Message } from '../../core/message/message.ts'
import { plural } from '../../core/text/words.ts'
import { checkAssertion, isMistake } from '../../expr/assert.ts'
import type { Envelope } from '../../expr/cipher/envelope.ts'
import { renderTemplate } from '../../expr/evaluate.ts'
import { printExpression } from '../../expr/print.ts'
import type { Request } from '../../hurl/syntax.ts'
import type { Call } from '../../wire/http/client.ts'
import { DEFAULT_TIMEOUT, timed } from '../../wire/http/connection.ts'
import type { Mailbox } from '../../wire/inbox/inbox.ts'
import type { Settings } from '../settings.ts'
import type { FileContext } from './context.ts'

const MOST_SHOWN = 5

/** Runs an AWAIT entry. Its response is the request that came, opened if it has an envelope. */
export async function awaitDelivery(
  entry: Request,
  settings: Settings,
  context: FileContext,
  envelope?: Envelope,
): Promise<Call> {
  const { scope } = context
  const mailbox = context.mailbox as Mailbox
  const name = renderTemplate(entry.url, scope)
  const passedOver: string[] = []
  let opened: Message | undefined
  const accepts = (delivered: Message): boolean => {
    opened = envelope ? open(delivered, envelope) : delivered
    for (const assertion of entry.where ?? []) {
      const failure = checkAssertion(assertion, { ...scope, message: opened })
      if (!failure) continue
      if (isMistake(failure)) throw new Failure(failure)
      passedOver.push(`passed over: ${printExpression(assertion)}: ${difference(failure)}`)
      passedOver.splice(0, passedOver.length - MOST_SHOWN)
      return false
    }
    return true
  }
  const allowed = settings['max-time'] ?? DEFAULT_TIMEOUT
  const over = new AbortController()
  const stop = (): void => over.abort()
  settings.signal?.addEventListener('abort', stop)
  void sleep(allowed || Number.POSITIVE_INFINITY, over.signal).then(stop)
  const [taken, timings] = await timed(() => mailbox.take(name, accepts, over.signal)).finally(() => {
    settings.signal?.removeEventListener('abort', stop)
    stop()
  })
  if (!taken || !opened) throw new Failure(timeout(name, timings.total, passedOver, mailbox))
  const response = opened.with({ status: 200 })
  response.transfer = { ip: '', durationMs: timings.total, redirects: [] }
  return { request: new Message({ method: 'AWAIT', target: name }), response, timings }
}

/** A signature may cover the path, which to the sender begins before the name. */
function open(request: Message, envelope: Envelope): Message {
  const target = request.url.replace(/^\w+:\/\/[^/]*/, '')
  const origin = request.url.slice(0, -target.length)
  return envelope
    .open(request.with({ origin, target }), 'callback')
    .with({ origin: request.origin, target: request.target })
}

const difference = ({ expected, actual, message }: Diagnostic): string =>
  expected === undefined ? message : `expected ${expected}, got ${actual}`

function timeout(name: string, waited: number, passedOver: string[], { deliveries }: Mailbox): Diagnostic {
  const others = deliveries.filter((each) => each.name !== name)
  const names = [...new Set(others.map((each) => `"${each.name}"`))].slice(0, MOST_SHOWN)
  return {
    code: 'timeout',
    message: `timed out: no ${passedOver.length > 0 ? 'fitting ' : ''}"${name}" came within ${formatDuration(waited)}`,
    details: [
      ...passedOver,
      ...(others.length > 0 ? [`${plural(others.length, 'request')} came for ${names.join(', ')}`] : []),
    ],
    hint:
      passedOver.length > 0
        ? 'the option max-time allows longer'
        : `the sender must call {{inbox}}/${name}, or a mock that has "inbox: ${name}"; max-time allows longer`,
  }
}
