import { uniqueBy } from '../../core/collections.ts'
import { type Diagnostic, diagnosticsOf } from '../../core/diagnostics/diagnostic.ts'
import { stringifyJson } from '../../core/json/json.ts'
import type { Field } from '../../core/source/field.ts'
import type { Mock } from '../../mock/mock.ts'
import type { Session } from '../../mock/sessions/session.ts'
import type { Engine } from '../engine/engine.ts'
import { idsOf, parseDefinition, readAddedMocks } from './read.ts'
import type { MockStore } from './store.ts'

/** Adds, changes and removes mocks while the server runs. Outside a session each change is on disk before it counts. */
export class MockRegistry {
  readonly #engine: Engine
  readonly #store: MockStore | undefined
  /** Stored mocks that no longer load, which can still be deleted. */
  readonly #broken = new Set<string>()

  constructor(engine: Engine, store?: MockStore) {
    this.#engine = engine
    this.#store = store
  }

  /** Brings back the stored mocks. One that is no longer valid is left on disk, with a warning. */
  async restore(): Promise<Diagnostic[]> {
    const { shared } = this.#engine.sessions
    const warnings: Diagnostic[] = []
    for (const { id, definition, order } of this.#store?.read() ?? []) {
      try {
        shared.add(await readAddedMocks(this.#engine, shared, parseDefinition(definition), id), order)
      } catch (error) {
        this.#broken.add(id)
        const message = `the stored mock ${id} is not served: ${diagnosticsOf(error)[0]?.message}`
        warnings.push({
          code: 'invalid-mock',
          severity: 'warning',
          message,
          hint: `remove it with DELETE /api/v1/mocks/${id}`,
        })
      }
    }
    return warnings
  }

  async add(session: Session, definition: Field): Promise<string[]> {
    const mocks = await readAddedMocks(this.#engine, session, definition)
    const order = session.orderFor(mocks)
    await this.#apply(session, [], mocks, order)
    return idsOf(mocks)
  }

  has(session: Session, id: string): boolean {
    return session.index.mocks.some((mock) => mock.id === id) || (!session.name && this.#broken.has(id))
  }

  /** With no definition, the mock is removed. */
  async replace(session: Session, id: string, definition?: Field): Promise<void> {
    const mocks = definition ? await readAddedMocks(this.#engine, session, definition, id) : []
    const order = session.index.mocks.find((mock) => mock.id === id)?.order ?? session.orderFor(mocks)
    await this.#apply(session, [id], mocks, order)
  }

  clear(session: Session): Promise<void> {
    return this.#apply(session, [...idsOf(session.index.mocks), ...(session.name ? [] : this.#broken)], [], 0)
  }

  async #apply(session: Session, removed: string[], mocks: Mock[], order: number): Promise<void> {
    const added = uniqueBy(mocks.entries(), ([, mock]) => mock.id).map(([index, { id, field }]) => ({
      id,
      definition: stringifyJson(field.value),
      order: order + index,
    }))
    await this.#store?.change(session, removed, added)
    if (this.#store?.isShared) return
    for (const id of removed) this.#broken.delete(id)
    if (removed.length > 0) session.remove(removed)
    session.add(mocks, order)
  }
}
