import type { Keyring } from '../expr/cipher/cipher.ts'
import type { Envelope } from '../expr/cipher/envelope.ts'
import type { Scope } from '../expr/scope.ts'
import type { RpcMethod } from '../wire/protobuf/schema.ts'

/** Where a mock came from: one session, the admin API, `mocks/`, or a contract. */
export type Origin = 'session' | 'api' | 'file' | 'contract'

/** What a mock's definition is read with. */
export interface MockContext {
  origin: Origin
  resolveFile: NonNullable<Scope['resolveFile']>
  rpcMethods: ReadonlyMap<string, RpcMethod>
  vault?: { keyring: Keyring; envelope(name: string): Envelope }
  /** That of the service whose contract the mocks are in. */
  envelope?: Envelope
}
