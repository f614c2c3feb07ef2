import { type Message, withoutHeaders } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { replaceOrigin, withoutCookieDomains } from '../../../traffic/files/mock-response.ts'
import type { HttpUrl } from '../../../wire/http/url.ts'
import type { RelayPlan } from '../../outbound/relay-plan.ts'

/** What a service's own links begin with. */
export const linkBase = ({ origin, target }: HttpUrl): string => origin + target.replace(/\/?(\?.*)?$/, '')

/** Makes the links in a service's answers lead to the recorder, so that a client which follows them is recorded too. */
export function linkRewriting(
  service: HttpUrl,
  recorderOrigin: string,
): Pick<RelayPlan, 'changeHeaders' | 'changeBody'> {
  const rewrite = (text: string): string => replaceOrigin(text, linkBase(service), recorderOrigin)
  const rewriteBody = (response: Message): Message => {
    const text = response.textIfAny()
    const rewritten = text && rewrite(text)
    if (!rewritten || rewritten === text) return response
    const body = Buffer.from(rewritten)
    const headers = withoutHeaders(response.headers, /^content-(length|encoding)$/i)
    return response.with({ body, headers: [...headers, ['Content-Length', String(body.length)]] })
  }
  return {
    changeHeaders: (headers) => withoutCookieDomains(headers).map(([name, value]): Pair => [name, rewrite(value)]),
    changeBody: ({ mediaType }) => (/[/+](json|xml|html)$/.test(mediaType) ? rewriteBody : undefined),
  }
}
