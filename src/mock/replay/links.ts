import type { Message } from '../../core/message/message.ts'
import { isBelow } from '../../core/url/url.ts'
import type { RequestScope } from '../scope.ts'
import { type Address, addressOf, linksTo, spell, THIS_MOCK } from './address.ts'
import { mapTexts } from './texts.ts'

const linksToMock = linksTo(THIS_MOCK)

/** The address at which the client reached the mock. */
export const mockAddressIn = ({ message, base }: RequestScope): Address => addressOf(message.origin + base)

/** `Origin` and `Access-Control-Allow-Origin` never have a path. */
export const namesOrigin = (header: string | undefined): boolean => /origin$/i.test(header ?? '')

export const leadingTo = (text: string, mock: Address): string => linksToMock(text, (link) => spell(link, mock))

/** Moves a path from under one base path to under another. Any other text stays as it is. */
export function rebased(path: string, from: string, to: string): string {
  if (from === to || !/^\/(?!\/)/.test(path) || !isBelow(path, from)) return path
  return (to + path.slice(from.length)).replace(/^(?!\/)/, '/')
}

/** A header that holds a link with no host, moved from under one base path to under another. */
export function withRebasedLinks(value: string, header: string | undefined, from: string, to: string): string {
  if (/^(content-)?location$/i.test(header ?? '')) return rebased(value, from, to)
  return /^link$/i.test(header ?? '') ? value.replace(/(?<=<)[^<>]+/g, (path) => rebased(path, from, to)) : value
}

/** Makes the links of a recorded answer lead to where the mock is now. */
export function links(response: Message, scope: RequestScope): Message {
  // A gRPC request has no origin, so there the transport does this.
  if (response.protocol === 'grpc') return response
  const mock = mockAddressIn(scope)
  return mapTexts(response, (text, header) =>
    leadingTo(withRebasedLinks(text, header, '', mock.path), namesOrigin(header) ? { ...mock, path: '' } : mock),
  )
}
