import type { Json } from '../core/json/json.ts'
import type { Session } from '../mock/sessions/session.ts'
import type { Engine } from '../server/engine/engine.ts'
import { entryToJson, filterEntries, type JournalFilter } from '../server/engine/journal/view.ts'

/** Sessions as the API sees them, whether they are this server's alone or shared among replicas. */
export interface SessionViews {
  current(name: string | undefined): Promise<Session>
  /** The ids of the mocks that have answered. */
  used(session: Session): Promise<ReadonlySet<string>>
  /** Oldest first. */
  journal(name: string | undefined, filter: JournalFilter): Promise<{ entries: Json[]; dropped: number }>
  reset(name: string | undefined): Promise<void>
  end(name: string): Promise<void>
}

export const localSessions = ({ sessions }: Engine, redact: (text: string) => string): SessionViews => ({
  current: async (name) => sessions.get(name),
  used: async ({ used }) => used,
  async journal(name, filter) {
    const { entries, dropped } = sessions.get(name).journal
    return { entries: filterEntries(entries, filter).map((entry) => entryToJson(entry, redact)), dropped }
  },
  reset: async (name) => sessions.get(name).reset(),
  end: async (name) => sessions.end(name),
})
