import { randomUUID } from 'node:crypto'
import { type Json, stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { compareText } from '../../core/text/text.ts'
import type { Mock } from '../../mock/mock.ts'
import type { JournalEntry } from '../../mock/sessions/journal.ts'
import type { Session } from '../../mock/sessions/session.ts'
import { parseDefinition, readAddedMocks } from '../../server/added-mocks/read.ts'
import type { MockStore, StoredMock } from '../../server/added-mocks/store.ts'
import type { Engine } from '../../server/engine/engine.ts'
import { entryToJson, type Filtered, filterEntries, type JournalFilter } from '../../server/engine/journal/view.ts'
import type { Replicas } from '../../server/engine/replicas.ts'
import type { Bus } from '../bus.ts'
import type { SessionViews } from '../session-views.ts'
import { keyOf, type Link } from './link.ts'

/** The keys of a session. `head` is a hash of its state, its `revision` of mocks, its `resets`, and the journal's counts. */
const keysOf = (name = ''): Record<'head' | 'mocks' | 'journal' | 'used', string> => ({
  head: keyOf('session', 'head', name),
  mocks: keyOf('session', 'mocks', name),
  journal: keyOf('session', 'journal', name),
  used: keyOf('session', 'used', name),
})

/** In the order that the script below expects. */
const allKeysOf = (name: string | undefined): string[] => Object.values(keysOf(name))

/** Appends to a journal within its bounds, and keeps a named session from ending. */
const APPEND = `local head, journal, size = KEYS[1], KEYS[3], redis.call('rpush', KEYS[3], ARGV[1])
local bytes = redis.call('hincrby', head, 'bytes', #ARGV[1])
while size > tonumber(ARGV[3]) or (size > 0 and bytes > tonumber(ARGV[4])) do
  bytes, size = redis.call('hincrby', head, 'bytes', 0 - #redis.call('lpop', journal)), size - 1
  redis.call('hincrby', head, 'dropped', 1)
end
if ARGV[2] ~= '' then redis.call('sadd', KEYS[4], ARGV[2]) end
if ARGV[5] ~= '0' then for _, key in ipairs(KEYS) do redis.call('pexpire', key, ARGV[5]) end end`

/**
 * Makes the replicas of a server one: they share API mocks, state and journals. A request is decided on the state as it
 * was read, and decided again if another has changed that before the new one is written.
 */
export class SharedSessions implements Replicas, SessionViews, MockStore {
  readonly isShared = true
  readonly #engine: Engine
  readonly #link: Link
  readonly #idleMs: number
  readonly #known = new WeakMap<Session, { revision: string; resets: string; read: Map<string, Mock[]> }>()

  constructor(engine: Engine, link: Link, bus: Bus, redact: (text: string) => string) {
    this.#engine = engine
    this.#link = link
    this.#idleMs = engine.sessions.idleMs
    engine.journal.listeners.add((entry) => {
      const text = stringifyJson(entryToJson(entry, redact))
      this.#append(entry, text).catch(() => undefined)
      if (!entry.session) bus.publishRequest(() => text)
    })
  }

  async agree<Decision>(session: Session, decide: () => Decision): Promise<Decision> {
    const { head } = keysOf(session.name)
    const tryOnLatest = async (): Promise<{ decision: Decision; before: string; after: string }> => {
      const before = await this.#refresh(session)
      session.state.restore(before)
      return { decision: decide(), before, after: session.state.toText() }
    }
    // Most requests change nothing, and need not wait for each other.
    const first = await tryOnLatest()
    if (first.after === first.before) return first.decision
    return this.#link.inTurn(head, async () => {
      for (;;) {
        const { decision, before, after } = await tryOnLatest()
        if (after === before || (await this.#link.swap(head, 'state', before, after))) return decision
      }
    })
  }

  async current(name: string | undefined): Promise<Session> {
    const session = this.#engine.sessions.get(name)
    session.state.restore(await this.#refresh(session))
    return session
  }

  async used({ name }: Session): Promise<ReadonlySet<string>> {
    return new Set(await this.#link.ask((client) => client.smembers(keysOf(name).used)))
  }

  async journal(name: string | undefined, filter: JournalFilter): Promise<{ entries: Json[]; dropped: number }> {
    const { head, journal } = keysOf(name)
    const [lines, dropped] = await this.#link.ask((client) =>
      Promise.all([client.lrange(journal, 0, -1), client.hget(head, 'dropped')]),
    )
    const all = lines.map((line): Filtered & { line: string } => ({ ...JSON.parse(line), line }))
    return { entries: filterEntries(all, filter).map(({ line }) => parseJson(line)), dropped: Number(dropped) }
  }

  async reset(name: string | undefined): Promise<void> {
    const { head, journal, used } = keysOf(name)
    await this.#link.ask((client) =>
      this.#lasting(
        client.multi().del(journal, used).hdel(head, 'state', 'bytes', 'dropped').hset(head, 'resets', randomUUID()),
        name,
      ),
    )
    this.#engine.sessions.get(name).reset()
  }

  async end(name: string): Promise<void> {
    await this.#link.ask((client) => client.del(allKeysOf(name)))
    this.#engine.sessions.end(name)
  }

  read(): StoredMock[] {
    return []
  }

  async change(session: Session, removed: readonly string[], added: readonly StoredMock[]): Promise<void> {
    const { head, mocks } = keysOf(session.name)
    await this.#link.ask((client) => {
      const steps = client.multi()
      for (const id of removed) steps.hdel(mocks, id)
      for (const mock of added) steps.hset(mocks, mock.id, JSON.stringify(mock))
      return this.#lasting(steps.hset(head, 'revision', randomUUID()), session.name)
    })
    await this.#refresh(session)
  }

  #lasting(steps: ReturnType<Link['client']['multi']>, name: string | undefined): Promise<unknown> {
    for (const key of name ? allKeysOf(name) : []) steps.pexpire(key, this.#idleMs)
    return steps.exec()
  }

  #append({ session, mock }: JournalEntry, text: string): Promise<unknown> {
    const { journalEntries, journalBytes } = this.#engine.limits
    const bounds = [journalEntries, journalBytes, session ? this.#idleMs : 0]
    const keys = allKeysOf(session)
    return this.#link.client.eval(APPEND, keys.length, ...keys, text, mock?.id ?? '', ...bounds)
  }

  /** Brings the mocks of a session and the shared ones up to date, and returns the session's state. */
  async #refresh(session: Session): Promise<string> {
    const sessions = [...new Set([session, this.#engine.sessions.shared])]
    const heads = await this.#link.ask((client) =>
      Promise.all(sessions.map(({ name }) => client.hmget(keysOf(name).head, 'state', 'revision', 'resets'))),
    )
    for (const [at, each] of sessions.entries()) {
      const [, revision, resets] = (heads[at] ?? []).map((text) => text ?? '') as [string, string, string]
      const known = this.#known.get(each) ?? { revision: '', resets, read: new Map() }
      this.#known.set(each, known)
      if (known.resets !== resets) each.reset()
      known.resets = resets
      if (known.revision !== revision)
        await this.#link.inTurn(`mocks ${each.name}`, () => this.#loadMocks(each, revision))
    }
    return heads[0]?.[0] ?? ''
  }

  async #loadMocks(session: Session, wanted: string): Promise<void> {
    const known = this.#known.get(session)
    if (!known || known.revision === wanted) return
    const { head, mocks } = keysOf(session.name)
    const [revision, lines] = await this.#link.ask((client) =>
      Promise.all([client.hget(head, 'revision'), client.hvals(mocks)]),
    )
    const read = new Map<string, Mock[]>()
    for (const line of lines.sort(compareText)) {
      const { id, definition } = JSON.parse(line) as StoredMock
      // One that another replica could read may name a file or a method that this one lacks.
      read.set(
        line,
        known.read.get(line) ??
          (await readAddedMocks(this.#engine, session, parseDefinition(definition), id).catch(() => [])),
      )
    }
    session.removeAll()
    for (const [line, own] of read) session.add(own, (JSON.parse(line) as StoredMock).order)
    Object.assign(known, { revision: revision ?? '', read })
  }
}
