import { statSync } from 'node:fs'
import { causeOf, collecting, type Diagnostic, invalid } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, isFolder, listFiles } from '../../core/fs/files.ts'
import { processLimits } from '../../core/limits.ts'
import { plural } from '../../core/text/words.ts'
import { hostnameOf, matchesHost } from '../../core/url/url.ts'
import type { Profile } from '../../traffic/profile/profile.ts'
import { openProfile, profiled } from '../../traffic/record/profiling.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import { ASSET_NAMES } from '../har.ts'
import { alreadyProfiled, type Importer, type ImportRequest } from '../source.ts'
import { readLogLine } from './entries.ts'
import { linesOf } from './lines.ts'
import { LogPosition, linesSeenBefore } from './position.ts'

const MOST_NAMED = 10

/**
 * The lines that could not be read: how many, and where the first are. Their text may hold a secret, so it is not
 * shown.
 */
class BrokenLines {
  count = 0
  readonly #places: string[] = []

  add(place: string, cause: string): void {
    if (this.count++ < MOST_NAMED) this.#places.push(`${place}: ${cause}`)
  }

  get problem(): Diagnostic {
    const more = this.count > MOST_NAMED ? [`and ${this.count - MOST_NAMED} more`] : []
    return {
      code: 'unreadable-line',
      message: `${plural(this.count, 'line')} could not be read`,
      details: [...this.#places, ...more],
    }
  }
}

/** Streams JSON Lines and access logs into a service's traffic profile. */
export const importLog: Importer = async (request) => {
  const { project, service, path, rules } = request
  const profile = openProfile(project, service, rules)
  const before = profile.exchanges
  const broken = new BrokenLines()
  const warnings: Diagnostic[] = []
  for (const file of isFolder(path) ? listFiles(path) : [path]) {
    // A pipe cannot be read twice.
    const seen = statSync(file, { throwIfNoEntry: false })?.isFile() ? await linesSeenBefore(file, profile.sources) : 0
    await readLog(file, seen, profile, request, broken)
    if (seen > 0) warnings.push(alreadyProfiled(file, `the first ${plural(seen, 'line')} of `))
  }
  if (profile.exchanges === before && warnings.length === 0) {
    const hint = 'a line is a JSON object with a request, or an access log\'s with "GET /path HTTP/1.1" in it'
    throw invalid({
      ...(broken.count > 0 && broken.problem),
      code: 'invalid-log',
      message: `${path} holds no API calls`,
      hint,
    })
  }
  if (broken.count > 0) warnings.push({ ...broken.problem, severity: 'warning' })
  return profiled(project, profile, profile.exchanges - before, warnings)
}

async function readLog(
  file: string,
  seen: number,
  profile: Profile,
  { hosts, onProgress }: ImportRequest,
  broken: BrokenLines,
): Promise<void> {
  const name = file === '-' ? 'standard input' : displayPath(file)
  const isWanted = ({ request: { method, path, origin } }: Recorded): boolean =>
    !(method === 'GET' && ASSET_NAMES.test(path)) &&
    (hosts.length === 0 || !origin || hosts.some((host) => matchesHost(host, hostnameOf(origin.replace(/.*\//, '')))))
  const position = new LogPosition()
  let number = 0
  /** A last line that was being written is read again next time. */
  let beforeBroken: string | undefined
  const take = (line: string | undefined): void => {
    number++
    if (line === undefined) broken.add(`${name}:${number}`, `it is too long: ${processLimits().hint('maxBodyBytes')}`)
    if (!line) return
    const problems: Diagnostic[] = []
    const isNew = position.lines >= seen && !line.startsWith('#')
    const recorded = isNew ? collecting(problems, () => readLogLine(line, Date.now())) : undefined
    if (recorded && isWanted(recorded)) profile.add(recorded)
    if (problems[0]) broken.add(`${name}:${number}`, problems[0].message)
    beforeBroken = problems[0] && String(position)
    position.pass(line)
  }
  const batches = linesOf(file)[Symbol.asyncIterator]()
  // A compressed file that is cut off still has its lines before the cut.
  const next = (): Promise<IteratorResult<(string | undefined)[]> | undefined> =>
    batches
      .next()
      .catch((error: unknown) => void broken.add(`${name}:${number + 1}`, `the rest is lost: ${causeOf(error)}`))
  for (let batch = await next(); batch && !batch.done; batch = await next()) {
    for (const line of batch.value) take(line)
    onProgress?.(`${name}: ${plural(number, 'line')}`)
  }
  profile.admit(beforeBroken ?? String(position))
}
