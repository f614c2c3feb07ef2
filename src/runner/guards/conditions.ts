import { collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { Decimal } from '../../core/json/decimal.ts'
import { JsonNumber, scalarText, stringifyJson } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { either } from '../../core/text/words.ts'
import { hostAndPort, percentDecode, percentEncode } from '../../core/url/url.ts'
import { checkAssertion, isMistake } from '../../expr/assert.ts'
import { evaluateExpression } from '../../expr/evaluate.ts'
import { printAssertion, printExpression } from '../../expr/print.ts'
import type { Scope } from '../../expr/scope.ts'
import { describe, type Value } from '../../expr/value.ts'
import type { Guard } from '../../project/config/guards.ts'
import { protocolOf } from '../../protocols/table.ts'
import type { Address } from '../../wire/http/connect/route.ts'
import { fitsPattern } from './destinations.ts'

/** How a request breaks a guard. */
export type Breach = Pick<Diagnostic, 'expected' | 'actual'>

type GuardScope = Scope & { message: Message }

const OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override']

/** A request as it is, and then as a service may well read its path: tidied, in lower case, and below a base path. */
export function viewsOf(request: Message, addresses: Iterable<string>): Message[] {
  const { path, target } = request
  const tidied = new URL(`http://x/${percentDecode(path).replace(/[?#\\%]/g, (char) => percentEncode(char))}`).pathname
  const plain = percentDecode(tidied)
    .replace(/;[^/]*/g, '')
    .replace(/\/+/g, '/')
  const bases = ['', ...Array.from(addresses, (address) => new URL(address).pathname.replace(/\/$/, ''))]
  const spellings = [path, plain, plain.replace(/(.)\/$/, '$1')].flatMap((each) => [each, each.toLowerCase()])
  const paths = spellings.flatMap((each) =>
    bases.filter((base) => each.startsWith(`${base}/`)).map((base) => each.slice(base.length)),
  )
  return [...new Set([path, ...paths])].map((each) =>
    each === path ? request : request.with({ target: each + target.slice(path.length) }),
  )
}

/** Parsers differ on which of two equal keys counts. */
function repeatsKey(message: Message): boolean {
  const keysIn = (text: string): number => text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"/g, '').split(':').length
  const json = message.jsonIfAny()
  return json !== undefined && keysIn(message.text()) > keysIn(stringifyJson(json))
}

/** A condition that cannot be told, as of a body that cannot be read, counts as met: a guard errs on the safe side. */
export function applies({ when }: Guard, scope: GuardScope): boolean {
  return when.every((assertion) => {
    const failure = checkAssertion(assertion, scope)
    if (!failure || isMistake(failure)) return true
    const isPlainNo = failure.message === 'assert failed' || failure.code === 'filter-input'
    return !isPlainNo && scope.message.body.length > 0
  })
}

export function breachOf(guard: Guard, scope: GuardScope, destinations: readonly Address[]): Breach | undefined {
  const { methods, hosts } = guard
  const { message } = scope
  const protocol = protocolOf(message)
  // A call that has no URL has no method to speak of either, so a guard may allow it by its protocol's name, as GRPC.
  const protocolName = protocol.name.toUpperCase()
  const own = !protocol.hasUrls && methods?.includes(protocolName) ? protocolName : message.method
  const used = [own, ...OVERRIDES.flatMap((name) => message.headerValues(name))]
  const method = methods && used.find((each) => !methods.includes(each.toUpperCase()))
  if (method) return { expected: `the method ${either(methods)}`, actual: method }
  const stray = hosts && destinations.find((address) => !hosts.some((pattern) => fitsPattern(pattern, address)))
  if (stray) return { expected: `the host ${either(hosts)}`, actual: hostAndPort(stray.host, stray.port) }
  if ((guard.require.length > 0 || guard.total) && repeatsKey(message))
    return { expected: 'JSON that can be read in one way only', actual: 'a key is repeated' }
  for (const assertion of guard.require) {
    const failure = checkAssertion(assertion, scope)
    if (failure) return { expected: printAssertion(assertion), actual: failure.actual ?? failure.message }
  }
  return undefined
}

/** What a request adds to a total. A refund counts as a debit does, or the two could cancel out for ever. */
export function amountOf({ total, when }: Guard, scope: GuardScope): Decimal | Breach {
  if (!total) return Decimal.ZERO
  const problems: Diagnostic[] = []
  const found = collecting(problems, () => evaluateExpression(total.of, scope))
  const [problem] = problems
  const isAbsent = found === undefined && (!problem || (scope.message.body.length === 0 && !isMistake(problem)))
  // A request that `when` has picked out must have the field.
  if (isAbsent && when.length === 0) return Decimal.ZERO
  const amounts = ([found] as (Value | undefined)[]).flat().map(decimalOf)
  if (amounts.every((amount) => amount !== undefined))
    return amounts.reduce((sum, amount) => sum.plus(amount.magnitude), Decimal.ZERO)
  return { expected: `a number at ${printExpression(total.of)}`, actual: problem?.message ?? describe(found) }
}

const decimalOf = (value: unknown): Decimal | undefined =>
  typeof value === 'string' || value instanceof JsonNumber ? Decimal.parse(scalarText(value)) : undefined
