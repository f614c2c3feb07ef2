import type { Session } from '../../mock/sessions/session.ts'

export interface StoredMock {
  id: string
  /** JSON as text, so that its numbers keep their digits. */
  definition: string
  /** Among mocks that are otherwise equal, the lower wins. */
  order: number
}

/** Where the mocks that were added through the API outlast the server. */
export interface MockStore {
  /** Replicas share it. It then holds the mocks of sessions too, and brings a session up to date by itself. */
  readonly isShared: boolean
  /** Those outside any session. */
  read(): StoredMock[]
  /** Removes the mocks with these ids, and adds others. */
  change(session: Session, removed: readonly string[], added: readonly StoredMock[]): Promise<void>
}
