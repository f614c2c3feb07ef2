import { groupBy } from '../../../core/collections.ts'
import { type Document, listOf, type Node } from '../../../openapi/document.ts'
import { fullName, type Operation } from '../../../openapi/operation.ts'
import type { DocumentVersion } from './version.ts'

const MOST_URLS = 1000

/** A server's URL with each value of its variables. */
function urlsOf(document: Document, { url, variables }: Node): string[] {
  let urls = [String(url)]
  for (const [name, variable] of document.entriesOf(variables)) {
    const values = new Set([variable.default ?? '', ...listOf(variable.enum)].map(String))
    const all = urls.flatMap((each) => [...values].map((value) => each.replaceAll(`{${name}}`, value)))
    // Hosts are left out at once, so that a variable for the region does not multiply the rest.
    urls = [...new Set(all.map((each) => each.replace(/^([\w+.-]*:)?\/\/[^/{]*(?=\/)/, '')))].slice(0, MOST_URLS)
  }
  return urls
}

/** The paths of an operation's servers, `''` for the root among them. None if the document says nothing of servers. */
function basePathsOf(document: Document, { method, pathText, node }: Operation): string[] {
  const { root } = document
  if (root.swagger !== undefined) return (root.basePath ?? root.host) ? [pathIn(String(root.basePath ?? ''))] : []
  const item = document.follow(document.follow(root.paths)[pathText])
  const owners = [node, document.follow(item[method.toLowerCase()]), item, root]
  const servers = owners.map(({ servers }) => listOf(servers)).find((list) => list.length > 0) ?? []
  return [...new Set(servers.flatMap((server) => urlsOf(document, document.follow(server))).map(pathIn))]
}

const pathIn = (url: string): string => url.replace(/^([\w+.-]*:)?\/\/[^/]*|^[^/]+|\/+$/g, '')

/** The names of path parameters are no part of an operation's address. */
const addressUnder = (base: string, { method, pathText, ownName }: Operation): string =>
  fullName(`${method} ${base}${pathText.replace(/\{[^}]*\}/g, '{}')}`, ownName)

const orRoot = (bases: string[]): string[] => (bases.length > 0 ? bases : [''])

/** An operation's base paths, when it is no longer found under one of the old ones. None where no server is named. */
export interface Move {
  from: string[]
  to: string[]
}

export interface Successor {
  operation: Operation
  moved?: Move
}

/** Gives the function that finds what has become of an old operation. */
export function successorsIn(
  before: DocumentVersion,
  after: DocumentVersion,
): (old: Operation) => Successor | undefined {
  const addressesOf = ({ document }: DocumentVersion, operation: Operation): string[] =>
    orRoot(basePathsOf(document, operation)).map((base) => addressUnder(base, operation))
  const located = after.operations.flatMap((operation) =>
    addressesOf(after, operation).map((address) => ({ address, operation })),
  )
  const byAddress = groupBy(located, ({ address }) => address)
  const byPath = groupBy(after.operations, (operation) => addressUnder('', operation))
  return (old) => {
    const atAddress = addressesOf(before, old).flatMap((address) => byAddress.get(address) ?? [])
    // The other document may describe all the operations at a path as one.
    const undivided = { ...old, ownName: undefined }
    const candidates =
      atAddress.length > 0
        ? atAddress.map(({ operation }) => operation)
        : (byPath.get(addressUnder('', old)) ?? byPath.get(addressUnder('', undivided)) ?? [])
    const operation = candidates.find(({ name }) => name === old.name) ?? candidates[0]
    if (!operation) return undefined
    const to = basePathsOf(after.document, operation)
    const addresses = addressesOf(after, operation)
    const isGone = (base: string): boolean =>
      !addresses.includes(addressUnder(base, { ...old, ownName: operation.ownName }))
    const from = basePathsOf(before.document, old)
    return { operation, moved: orRoot(from).some(isGone) ? { from, to } : undefined }
  }
}
