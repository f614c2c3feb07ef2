import { createRequire } from 'node:module'

/** A getter that does its work on first use. */
export function lazy<T>(create: () => T): () => T {
  let cached: { value: T } | undefined
  return () => {
    cached ??= { value: create() }
    return cached.value
  }
}

/** Loads a heavy package on first use, for code that cannot await. */
export const lazyPackage = <T>(name: string): (() => T) => lazy(() => createRequire(import.meta.url)(name) as T)
