import { isIP } from 'node:net'
import { withoutBrackets } from '../../core/url/url.ts'

/** `10.0.0.7`, `10.0.0.7:8443`, `::1` or `[::1]:8443`, as an address and a port that may be empty. */
export function splitMachine(text: string): [ip: string, port: string] {
  const [, host = text, port = ''] = isIP(text) ? [] : (/^(.*):(\d{1,5})$/.exec(text) ?? [])
  return [withoutBrackets(host), port]
}

export const isMachine = (text: string): boolean => isIP(splitMachine(text)[0]) > 0

/** A `connect-to` rule that takes a URL's requests to one machine. Their Host header and TLS name stay the URL's. */
export function aimingRule(url: string, machine: string): string {
  const { hostname, port } = new URL(url)
  const [ip, toPort] = splitMachine(machine)
  return `${hostname}:${port}:${isIP(ip) === 6 ? `[${ip}]` : ip}:${toPort}`
}
