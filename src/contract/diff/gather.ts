import { groupBy, uniqueBy } from '../../core/collections.ts'
import type { Span } from '../../core/source/source.ts'
import type { Change, Reach } from './change.ts'
import { type Comparison, type Difference, type Excuses, isLink, type Link } from './compare/comparison.ts'
import { rootsReaching } from './reach.ts'
import { fieldStep } from './schema/read.ts'
import type { Home } from './schema/schema.ts'

/** One request or response of an operation, as a message names it. */
export interface Part {
  subject: string
  /** Such as `request` or `response 200`. */
  title: string
  /** Such as `request` or `response`, for a change that several parts share. */
  sharedTitle: string
  /** Whether an old client sends it, or else the new service. */
  oldSends: boolean
  reach: Reach
  span: Span | undefined
}

/** The two versions of the schema of a body, parameter or header. */
export interface Root {
  comparison: Comparison
  part: Part
  /** Such as `body $` or `query limit`. */
  place: string
}

/** The shortest way to a comparison. */
interface Way {
  root: Root
  path: string
  scope: string
  /** The component that it is in. Its scope counts from there. */
  home: Home & { scope: string }
}

interface Found {
  difference: Difference
  comparison: Comparison
  way: Way
}

const LONGEST_PATH = 200

const isExcused = (unless: Excuses | undefined): boolean => {
  for (const claim of unless?.() ?? []) if (claim.holds) return true
  return false
}

const counts = ({ to, unless }: Link): boolean => !unless || to.holds || !isExcused(unless)
const shortened = (path: string): string => (path.length > LONGEST_PATH ? `...${path.slice(-LONGEST_PATH / 2)}` : path)

/** The changes in all the schemas that the roots reach. One that several roots reach is told once. */
export function gatherChanges(roots: Root[]): Change[] {
  const ways = new Map<Comparison, Way>()
  const arrive = (comparison: Comparison, way: Way): void => {
    const { home } = comparison
    const isElsewhere = home && (home.name !== way.home.name || home.path !== way.home.path)
    if (!ways.has(comparison)) ways.set(comparison, isElsewhere ? { ...way, home: { ...home, scope: '' } } : way)
  }
  for (const root of roots) arrive(root.comparison, { root, path: '', scope: '', home: { path: '', scope: '' } })
  const below = new Map<Comparison, Comparison[]>()
  const found: Found[] = []
  for (const [comparison, way] of ways) {
    const links = comparison.results.filter(isLink).filter(counts)
    below.set(
      comparison,
      links.map(({ to }) => to),
    )
    for (const link of links) arrive(link.to, following(way, link))
    for (const difference of comparison.results)
      if (!isLink(difference) && !isExcused(difference.unless)) found.push({ difference, comparison, way })
  }
  if (found.length === 0) return []
  const rootsOf = rootsReaching(roots, ({ comparison }) => comparison, below)
  return [...groupBy(found, identityOf).values()].flatMap((same) =>
    changesFor(same[0] as Found, rootsOf(same.map(({ comparison }) => comparison))),
  )
}

const following = ({ root, path, scope, home }: Way, { step, scope: inner }: Link): Way => ({
  root,
  path: shortened(path + step),
  scope: inner ?? scope,
  home: { name: home.name, path: shortened(home.path + step), scope: inner ?? home.scope },
})

const stepOf = ({ field }: Difference): string => (field === undefined ? '' : fieldStep(field))

/** The component that has changed, and the change in its terms. */
function inComponent({ difference, way }: Found): { name: string; text: string } | undefined {
  const isInherited = difference.home && difference.home.name !== way.home.name
  const { name, path, scope } = difference.home && isInherited ? { ...difference.home, scope: '' } : way.home
  return name === undefined ? undefined : { name, text: `$${path}${stepOf(difference)}${difference.text}${scope}` }
}

function identityOf(found: Found): unknown {
  const shared = inComponent(found)
  return shared ? JSON.stringify([shared, found.difference.verdict, found.way.root.part.sharedTitle]) : found
}

function changesFor(found: Found, roots: Root[]): Change[] {
  const { difference, way } = found
  const common = {
    id: difference.id,
    breaks: difference.verdict !== 'compatible',
    isUndecided: difference.verdict === 'undecided' && !difference.provenBy?.holds,
    removed: difference.id === 'field-removed' ? difference.field : undefined,
  }
  const parts = uniqueBy([way.root, ...roots], ({ part }) => part)
  const shared = parts.length > 1 ? inComponent(found) : undefined
  if (shared) {
    const message = `${way.root.part.sharedTitle}: ${shared.text}`
    return [{ ...common, subject: shared.name, message, reaches: roots.map(({ part }) => part.reach) }]
  }
  return parts.map(({ part: { subject, title, reach, span }, place }) => {
    const message = `${title}: ${place}${way.path}${stepOf(difference)}${difference.text}${way.scope}`
    return { ...common, subject, message, reaches: [reach], span }
  })
}
