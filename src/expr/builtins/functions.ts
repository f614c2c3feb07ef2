import { randomUUID } from 'node:crypto'
import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber } from '../../core/json/json.ts'
import { Random } from '../../core/random.ts'
import { lookUp, suggest } from '../../core/text/words.ts'
import { Instant } from '../date/instant.ts'
import type { Scope, Signature } from '../scope.ts'
import type { Value } from '../value.ts'
import { FAKERS } from './fake.ts'

interface TemplateFunction extends Signature {
  /** In a case the name is a variable's, as it is in Hurl. */
  onlyInMocks?: boolean
  call(args: Value[], scope: Scope): Value
}

const MAX_RANDOM_LENGTH = 10_000

const randomOf = (scope: Scope): Random => scope.session?.random ?? new Random()
const numberOf = (argument: Value | undefined): number => (argument as JsonNumber).value

function fakerNamed(kind: string): (random: Random) => string {
  const faker = lookUp(FAKERS, kind)
  if (faker) return faker
  throw new Failure({
    code: 'unknown-name',
    message: `unknown kind of fake data "${kind}"`,
    hint: suggest(kind, Object.keys(FAKERS)),
  })
}

export const FUNCTIONS: Record<string, TemplateFunction> = {
  newUuid: { call: (_, { session }) => (session?.random.isSeeded ? session.random.uuid() : randomUUID()) },
  newDate: { call: () => Instant.now() },
  counter: {
    onlyInMocks: true,
    parameters: ['text'],
    required: 0,
    call: ([name = ''], { session }) => JsonNumber.of(session?.nextCount(name as string) ?? 1),
  },
  randomInt: {
    onlyInMocks: true,
    parameters: ['integer', 'integer'],
    call: ([min, max], scope) => JsonNumber.of(randomOf(scope).integer(numberOf(min), numberOf(max))),
  },
  randomString: {
    onlyInMocks: true,
    parameters: ['integer', 'text'],
    required: 1,
    call: ([length, alphabet], scope) =>
      randomOf(scope).text(Math.min(numberOf(length), MAX_RANDOM_LENGTH), (alphabet as string) || undefined),
  },
  fake: {
    onlyInMocks: true,
    parameters: ['text'],
    prepare: (kind) => kind === undefined || fakerNamed(kind),
    call: ([kind], scope) => fakerNamed(kind as string)(randomOf(scope)),
  },
}

export function functionNamed(name: string, inMock: boolean): TemplateFunction | undefined {
  const found = lookUp(FUNCTIONS, name)
  return found?.onlyInMocks && !inMock ? undefined : found
}

/** Names that Hurl reserves, so that no variable can have them. */
export const isReservedName = (name: string): boolean => ['newUuid', 'newDate', 'getEnv'].includes(name)
