import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Exchange } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { Scope } from '../../expr/scope.ts'
import type { Value } from '../../expr/value.ts'
import type { Entry } from '../../hurl/syntax.ts'
import type { Secrets } from '../../secrets/secrets.ts'
import type { Mailbox } from '../../wire/inbox/inbox.ts'
import type { Facilities } from '../facilities.ts'
import type { Services } from './rpc.ts'
import type { Browser } from './transfer.ts'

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
}
