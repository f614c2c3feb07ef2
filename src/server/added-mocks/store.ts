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
  /** Those outside any session. */
  read(): StoredMock[]
  /** Removes the mocks with these ids, and adds others. One that replicas share updates the session too, in its own time. */
  change(session: Session, removed: readonly string[], added: readonly StoredMock[]): Promise<void> | void
}
