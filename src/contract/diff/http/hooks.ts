import type { Document, Node } from '../../../openapi/document.ts'
import type { Operation } from '../../../openapi/operation.ts'
import { readPathItem } from '../../../openapi/read.ts'

/** A request that the service makes: a webhook, or a callback of an operation. */
export interface Hook {
  /** Such as `webhook paid POST`. */
  name: string
  /** What a client knows it by, the most exact first. */
  keys: string[]
  operation: Operation
}

export function webhooksOf(document: Document): Hook[] {
  const { webhooks, 'x-webhooks': extension } = document.root
  return document.entriesOf(webhooks ?? extension).flatMap(([title, item]) =>
    readPathItem(document, item).map((operation) => {
      const name = `webhook ${title} ${operation.method}`
      return { name, keys: [name], operation }
    }),
  )
}

/** A callback goes to the address that its expression finds, whatever it is called. */
export function callbacksOf(document: Document, { callbacks }: Node): Hook[] {
  return document.entriesOf(callbacks).flatMap(([title, callback]) =>
    document
      .entriesOf(callback)
      .filter(([expression]) => !expression.startsWith('x-'))
      .flatMap(([expression, item]) =>
        readPathItem(document, item).map((operation) => {
          const address = `${operation.method} ${expression}`
          return { name: `callback ${title} ${address}`, keys: [`${title} ${address}`, address], operation }
        }),
      ),
  )
}

/** Each old hook with the new one that carries it on, and then the hooks that are new. */
export function pairHooks(olds: Hook[], currents: Hook[]): [Hook | undefined, Hook | undefined][] {
  const byKey = new Map(currents.flatMap((hook) => hook.keys.map((key) => [key, hook])))
  const pairs = olds.map((old): [Hook, Hook | undefined] => [old, old.keys.map((key) => byKey.get(key)).find(Boolean)])
  const kept = new Set(pairs.map(([, current]) => current))
  return [...pairs, ...currents.filter((hook) => !kept.has(hook)).map((hook): [undefined, Hook] => [undefined, hook])]
}
