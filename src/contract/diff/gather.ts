import { groupBy, uniqueBy } from '../../core/collections.ts'
import type { Span } from '../../core/source/source.ts'
import type { Change, Reach } from './change.ts'
import { type Comparison, type Excuses, type Finding, isLink, type Link } from './compare/comparison.ts'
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
  finding: Finding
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
    for (const finding of comparison.results)
      if (!isLink(finding) && !isExcused(finding.unless)) found.push({ finding, comparison, way })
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

const stepOf = ({ field }: Finding): string => (field === undefined ? '' : fieldStep(field))

/** The component that has changed, and the change in its terms. */
function inComponent({ finding, way }: Found): { name: string; text: string } | undefined {
  const isInherited = finding.home && finding.home.name !== way.home.name
  const { name, path, scope } = finding.home && isInherited ? { ...finding.home, scope: '' } : way.home
  return name === undefined ? undefined : { name, text: `$${path}${stepOf(finding)}${finding.text}${scope}` }
}

function identityOf(found: Found): unknown {
  const shared = inComponent(found)
  return shared ? JSON.stringify([shared, found.finding.verdict, found.way.root.part.sharedTitle]) : found
}

function changesFor(found: Found, roots: Root[]): Change[] {
  const { finding, way } = found
  const common = {
    id: finding.id,
    breaks: finding.verdict !== 'compatible',
    isUndecided: finding.verdict === 'undecided' && !finding.provenBy?.holds,
    removed: finding.id === 'field-removed' ? finding.field : undefined,
  }
  const parts = uniqueBy([way.root, ...roots], ({ part }) => part)
  const shared = parts.length > 1 ? inComponent(found) : undefined
  if (shared) {
    const message = `${way.root.part.sharedTitle}: ${shared.text}`
    return [{ ...common, subject: shared.name, message, reaches: roots.map(({ part }) => part.reach) }]
  }
  return parts.map(({ part: { subject, title, reach, span }, place }) => {
    const message = `${title}: ${place}${way.path}${stepOf(finding)}${finding.text}${way.scope}`
    return { ...common, subject, message, reaches: [reach], span }
  })
}
