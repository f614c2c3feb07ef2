import { lookUp } from '../../../core/text/words.ts'
import { type Document, listOf, type Node } from '../../../openapi/document.ts'
import { turned } from '../compare/comparison.ts'
import type { PartDiff } from './part.ts'

interface Credential {
  /** Such as `header Authorization Bearer`. A scheme's own name in the document is not on the wire. */
  label: string
  key: string
  scopes: string[]
  /** The ways to get a token, each with its address. */
  sources: string[]
}

/** Swagger 2 has its own names for two flows. */
const FLOW_NAMES: Record<string, string> = { application: 'clientCredentials', accessCode: 'authorizationCode' }

function sourcesOf(document: Document, scheme: Node): string[] {
  if (scheme.type === 'openIdConnect') return [`OpenID Connect at ${scheme.openIdConnectUrl}`]
  const flow = String(scheme.flow)
  const flows = scheme.flow ? [[lookUp(FLOW_NAMES, flow) ?? flow, scheme] as const] : document.entriesOf(scheme.flows)
  return flows.flatMap(([name, { authorizationUrl, tokenUrl }]) =>
    [authorizationUrl, tokenUrl].filter(Boolean).map((url) => `the ${name} flow at ${url}`),
  )
}

function labelOf(
  name: string,
  { type, in: place, name: key, scheme = type === 'basic' ? type : 'bearer' }: Node,
): string {
  if (type === 'apiKey') return `${place} ${key}`
  if (type === 'mutualTLS') return 'a client certificate'
  if (type === undefined) return `the scheme ${name}`
  return `header Authorization ${String(scheme).replace(/^./, (letter) => letter.toUpperCase())}`
}

/** The sets of credentials of which a request needs one. No security is one empty set. */
function choicesOf(document: Document, security: unknown): Credential[][] {
  const { securityDefinitions, components } = document.root
  const schemes = document.follow(securityDefinitions ?? document.follow(components).securitySchemes)
  const choices = listOf(security).map((choice) =>
    Object.entries(document.follow(choice)).map(([name, scopes]): Credential => {
      const scheme = document.follow(lookUp(schemes, name))
      const label = labelOf(name, scheme)
      const key = label.startsWith('header ') ? label.toLowerCase() : label
      return { label, key, scopes: listOf(scopes).map(String), sources: sourcesOf(document, scheme) }
    }),
  )
  return choices.length > 0 ? choices : [[]]
}

/** What a set of credentials lacks for another that has no other kinds, in words. Undefined if it has other kinds. */
function lacksOf(held: Credential[], needed: Credential[]): string[] | undefined {
  const lacks: string[] = []
  for (const { key, scopes, sources } of needed) {
    const own = held.filter((credential) => credential.key === key)
    if (own.length === 0) return undefined
    const missing = scopes.filter((scope) => !own.some((credential) => credential.scopes.includes(scope)))
    if (missing.length > 0) lacks.push(`needs the scope ${missing.join(' and ')}`)
    const gone = own.map((credential) => credential.sources.filter((source) => !sources.includes(source)))
    // A scheme that does not say where its tokens come from has not refused any.
    if (sources.length > 0 && gone.every((some) => some.length > 0))
      lacks.push(`takes no token from ${gone[0]?.join(' or ')}`)
  }
  return lacks
}

const describe = (choices: Credential[][]): string =>
  choices.map((choice) => choice.map(({ label }) => label).join(' and ') || 'no credentials').join(', or ')

/** Each set of credentials that the sender may have must still be enough. */
export function compareSecurity(diff: PartDiff, old: unknown, current: unknown): void {
  const [olds, currents] = [choicesOf(diff.before.document, old), choicesOf(diff.after.document, current)]
  const [sent, accepted] = turned(diff.comparer, olds, currents)
  for (const held of sent) {
    const lacks = accepted.map((needed) => lacksOf(held, needed)).filter((each) => each !== undefined)
    const [fewest] = lacks.sort((a, b) => a.length - b.length)
    if (fewest?.length === 0) continue
    const texts = fewest ?? [`needs ${describe(accepted)}`]
    for (const text of texts) {
      const message = diff.comparer.oldSends
        ? `it now ${text}`
        : `it may now come with ${describe([held])}, and the old version ${text}`
      diff.note('security-changed', 'breaking', message)
    }
  }
}
