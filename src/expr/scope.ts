import type { Message } from '../core/message/message.ts'
import type { Random } from '../core/random.ts'
import type { Keyring } from './cipher/cipher.ts'
import type { Value } from './value.ts'

/** All that an expression can see. */
export interface Scope {
  variables: { get(name: string): Value | undefined }
  /** What queries look at: the response in a case, the request in a mock. */
  message?: Message
  /** Resolves the name in a `file,name;` value to a path, refusing one that is out of bounds. */
  resolveFile?: (name: string, use?: 'schema') => string
  /** In a mock: the prefixes, of a session and a service, that were taken off the request's path. */
  base?: string
  /** The source of chance and the counters of a mock's session. */
  session?: { random: Random; nextCount(name: string): number }
  /** Hurl 7's rule: a JSONPath that could select several nodes always gives a list. */
  jsonPathLists?: boolean
  keyring?: Keyring
  /** Notes what placeholders have encrypted, by the text that they gave, so that guards can read it. */
  plaintexts?: Map<string, string>
  /**
   * Whether text that is compared with a number is read as a number. Guards need this, as an amount may be sent as
   * text.
   */
  readsNumerals?: boolean
}

/** How an argument is written. A pattern is a quoted string or a /regex/, and a value a string or a placeholder. */
export type Parameter = 'text' | 'pattern' | 'integer' | 'value'

/** What the parser needs to know of a query, filter or function. */
export interface Signature {
  parameters?: readonly Parameter[]
  /** How many of the parameters must be given: all, if absent. */
  required?: number
  /** Called once it is parsed, with the first argument if that is plain text. May throw a Failure. */
  prepare?(firstArgument: string | undefined, inMock: boolean): void
}
