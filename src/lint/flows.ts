import { dirname } from 'node:path'
import { collecting, type Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { suggest } from '../core/text/words.ts'
import { DIGESTS } from '../expr/cipher/digests.ts'
import { cipherFilters } from '../expr/filters/ciphers.ts'
import { type Call, isPlaceholder, literalText, placeholdersIn, type Template } from '../expr/syntax.ts'
import { kindOf } from '../hurl/entry-kind.ts'
import type { Entry, HurlFile } from '../hurl/syntax.ts'
import type { Config } from '../project/config/config.ts'
import { planJobs } from '../runner/suite/plan.ts'
import { readingStatement } from '../wire/sql/statement.ts'
import { stepProblems } from './steps.ts'

/** Checks a case's needs, steps, tables, ciphers and SQL statements without running it. Returns the tables that it names. */
export function lintFlow(file: HurlFile, path: string, config: Config, problems: Diagnostic[]): string[] {
  const jobs = collecting(problems, () => planJobs([{ file, folder: dirname(path) }])) ?? []
  problems.push(...stepProblems(file))
  for (const entry of file.entries) {
    problems.push(...unknownCiphers(entry, config), ...unknownEnvelopes(entry, config))
    if (kindOf(entry.request) === 'sql') problems.push(...statementProblems(entry))
  }
  return jobs.flatMap(({ row, dealt }) => [...(row ? [row.table] : []), ...dealt.map((table) => table.path)])
}

function unknownCiphers(entry: Entry, config: Config): Diagnostic[] {
  const ciphers = [config, ...config.environments.values()].flatMap((each) => [...each.ciphers.keys()])
  return filtersOf(entry).flatMap(({ name, args: [first] }) => {
    if (!Object.hasOwn(cipherFilters, name) || first?.kind !== 'string') return []
    return unknownName('cipher', first.template, name === 'digest' ? [...ciphers, ...DIGESTS] : ciphers)
  })
}

function unknownEnvelopes({ request }: Entry, config: Config): Diagnostic[] {
  const known = [...config.envelopes.keys(), 'none']
  return request.options.flatMap(({ name, value }) =>
    name === 'envelope' && value.kind === 'bare' ? unknownName('envelope', value.template, known) : [],
  )
}

/** A name with a placeholder in it is known only when the case runs. */
function unknownName(kind: 'cipher' | 'envelope', template: Template, known: string[]): Diagnostic[] {
  const name = literalText(template)
  if (name === undefined || known.includes(name)) return []
  const candidates = known.filter((each) => each !== 'none')
  const hint = suggest(name, candidates) ?? `name it under "${kind}s" in bothways.yaml`
  return [{ code: 'unknown-name', message: `there is no ${kind} "${name}"`, span: template.span, hint }]
}

function filtersOf({ request, response }: Entry): Call[] {
  const { asserts = [], captures = [], failIf = [] } = response ?? {}
  return [...placeholdersIn([request, response]), ...asserts, ...captures, ...failIf, ...(request.where ?? [])].flatMap(
    ({ filters }) => filters,
  )
}

/** The database is not known yet, so a statement is wrong only if it is so for every kind. */
function statementProblems({ request: { body, params = [], span } }: Entry): Diagnostic[] {
  const { parts } = (body as { template: Template }).template
  if (parts.some(isPlaceholder)) return []
  const problems: Diagnostic[] = []
  const passing = (['postgres', 'mysql'] as const).filter((dialect) =>
    collecting(problems, () => readingStatement(parts.join(''), dialect, params.length)),
  )
  return passing.length > 0 ? [] : problems.slice(0, 1).map((problem) => ({ ...problem, span }))
}
