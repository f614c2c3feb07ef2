import type { Store } from '../store/store.ts'
import { keyOf, type Link } from './link.ts'

export const resultsKey = (run: string): string => keyOf('results', run)

/** A hash for each kind of record, and one for the results of each run. */
export function redisStore(link: Link): Store {
  const values = async <T>(key: string): Promise<T[]> =>
    (await link.ask((client) => client.hvals(key))).map((text) => JSON.parse(text))
  return {
    list: (kind) => values(keyOf(kind)),
    get: async (kind, id) =>
      JSON.parse((await link.ask((client) => client.hget(keyOf(kind), id))) ?? 'null') ?? undefined,
    async update(kind, id, change) {
      let updated: ReturnType<typeof change>
      await link.update(keyOf(kind), id, (old) => {
        updated = change(old ? JSON.parse(old) : undefined)
        return updated && JSON.stringify(updated)
      })
      return updated
    },
    remove: async (kind, ids) => void (await link.ask((client) => client.hdel(keyOf(kind), ...ids))),
    addResult: async (run, result) =>
      void (await link.ask((client) => client.hsetnx(resultsKey(run), result.name, JSON.stringify(result)))),
    results: (run) => values(resultsKey(run)),
    removeResults: async (run) => void (await link.ask((client) => client.del(resultsKey(run)))),
    writeBlob: async (name, text) => void (await link.ask((client) => client.set(keyOf('contracts', name), text))),
    readBlob: async (name) => (await link.ask((client) => client.get(keyOf('contracts', name)))) ?? undefined,
  }
}
