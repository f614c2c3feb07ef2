import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Exchange, Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Scope } from '../../expr/scope.ts'
import type { Value } from '../../expr/value.ts'
import type { Entry } from '../../hurl/syntax.ts'
import type { Secrets } from '../../secrets/secrets.ts'
import type { Mailbox } from '../../wire/inbox/inbox.ts'
import type { Facilities } from '../facilities.ts'
import type { EntryResult } from '../result.ts'
import type { Services } from './rpc.ts'
import type { Browser } from './transfer.ts'

/** Follows a run from close by. It may refuse an entry or a request by throwing a Failure. */
export interface Witness {
  onStart(entry: Entry): void
  /** Each hop of a redirect comes here too. */
  onSending(request: Message, context: FileContext): void
  /** After each try. The context goes on changing. */
  onTried(result: EntryResult, context: FileContext): void
}

/** What the entries of one file share. */
export interface FileContext {
  browser: Browser
  scope: Scope
  variables: Map<string, Value>
  secrets: Secrets
  noAssert?: boolean
  services?: Services
  facilities?: Facilities
  mailbox?: Mailbox
  /** Headers, or gRPC metadata, that are added to a request for this URL. */
  headersFor?: (url: string) => Pair[]
  /** Further judgement of each exchange, such as a contract's. */
  inspect?: (exchange: Exchange, entry: Entry) => Diagnostic[]
  witness?: Witness
}
