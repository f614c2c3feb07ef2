import { existsSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { brokenCases } from '../../contract/diff/broken-cases.ts'
import type { Change } from '../../contract/diff/change.ts'
import { diffOpenApi } from '../../contract/diff/openapi.ts'
import { diffProtos } from '../../contract/diff/proto.ts'
import { checkOut, type Schemas, schemasAt } from '../../contract/diff/versions.ts'
import { groupBy } from '../../core/collections.ts'
import { attempt, EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { relativePath } from '../../core/fs/files.ts'
import { plural } from '../../core/text/words.ts'
import { splitOnce } from '../../core/url/url.ts'
import { readHurlFile } from '../../hurl/parse.ts'
import { defineCommand } from '../command.ts'
import { PROJECT_FLAGS } from '../flags/project.ts'
import { palettes, print, printJson } from '../output/output.ts'

type Finding = Change & { service: string; cases: string[] }

export const command = defineCommand({
  usage: '<old> <new> [options]',
  flags: { format: { value: 'text|json|markdown', help: 'How to print the changes' }, ...PROJECT_FLAGS },
  examples: [
    'bothways diff old/openapi.yaml new/openapi.yaml',
    'bothways diff main contracts/payments',
    'bothways diff v1.0:api.proto v2.0:api.proto --format markdown',
  ],
  async run(args) {
    args.expectPositionals(2)
    if (args.positionals.length < 2)
      throw usageError('name the old and the new version', 'each is a file, a folder, a git revision, or revision:path')
    const format = args.has('json') ? 'json' : (args.choice('format', ['text', 'json', 'markdown']) ?? 'text')
    const scratch = mkdtempSync(join(tmpdir(), 'bothways-'))
    try {
      const [before = [], after = []] = args.positionals.map((_, index) =>
        schemasAt(locate(args.positionals, index, args.text('dir') ?? '.', scratch)),
      )
      const findings = compareAll(before, after)
      const breaking = findings.filter(({ breaks }) => breaks)
      if (format === 'json')
        printJson({ success: breaking.length === 0, breaking: breaking.length, changes: findings.map(findingToJson) })
      else
        print(
          (format === 'markdown' ? asMarkdown : asText)(
            findings,
            `${plural(breaking.length, 'breaking change')}, ${findings.length - breaking.length} compatible.`,
          ),
        )
      return breaking.length > 0 ? EXIT.failed : EXIT.passed
    } finally {
      rmSync(scratch, { recursive: true, force: true })
    }
  },
})

/** A revision without a path takes the other side's, or else the project's contracts. */
function locate(sides: string[], index: number, folder: string, scratch: string): string {
  const own = sides[index] ?? ''
  const other = sides[1 - index] ?? ''
  if (existsSync(own)) return own
  const [revision, path] = splitOnce(own, ':')
  const implied = existsSync(other)
    ? relativePath(resolve(folder), resolve(other)) || 'contracts'
    : (splitOnce(other, ':')[1] ?? 'contracts')
  return checkOut(revision, (path ?? implied).replace(/\/$/, ''), folder, join(scratch, String(index)))
}

function compareAll(before: Schemas[], after: Schemas[]): Finding[] {
  if (before.every(({ openapi, protos }) => !openapi && !protos))
    throw usageError('the old version has no OpenAPI document and no .proto file')
  const isOneOnOne = before.length === 1 && after.length === 1
  return before.flatMap((old) => {
    const current = isOneOnOne ? after[0] : after.find(({ name }) => name === old.name)
    const changes = changesBetween(old, current)
    const owner = old.caseFiles.length > 0 || !current ? old : current
    const cases = owner.caseFiles.flatMap((file) => attempt(() => readHurlFile(file)) ?? [])
    return changes.map((change) => ({
      ...change,
      service: isOneOnOne ? '' : old.name,
      cases: brokenCases(change, cases, owner.name, old.openapi, current?.openapi),
    }))
  })
}

function changesBetween(old: Schemas, current: Schemas | undefined): Change[] {
  const removed = (what: string): Change[] => [
    {
      breaks: true,
      code: 'schema-removed',
      subject: old.name || what,
      message: `the ${what} was removed`,
      operations: [],
    },
  ]
  const ofOpenApi =
    old.openapi && (current?.openapi ? diffOpenApi(old.openapi, current.openapi) : removed('OpenAPI document'))
  const ofProtos = old.protos && (current?.protos ? diffProtos(old.protos, current.protos) : removed('protobuf schema'))
  return [...(ofOpenApi ?? []), ...(ofProtos ?? [])]
}

const findingToJson = ({ breaks, code, service, subject, message, encodings, cases }: Finding): object => ({
  breaking: breaks,
  code,
  service: service || undefined,
  subject,
  message,
  encodings,
  cases,
})

const subjectOf = ({ service, subject }: Finding): string => (service ? `${service}: ${subject}` : subject)
const messageOf = ({ message, encodings = [] }: Finding): string =>
  message +
  (encodings.length > 0
    ? ` (breaks ${encodings.map((each) => (each === 'json' ? 'JSON' : 'the wire format')).join(' and ')})`
    : '')

function sections(findings: Finding[]): [title: string, findings: Finding[]][] {
  const all: [string, Finding[]][] = [
    ['Breaking', findings.filter(({ breaks }) => breaks)],
    ['Compatible', findings.filter(({ breaks }) => !breaks)],
  ]
  return all.filter(([, some]) => some.length > 0)
}

function asText(findings: Finding[], summary: string): string {
  const { red, green, bold, dim } = palettes.out
  const lines = sections(findings).flatMap(([title, some]) => [
    (title === 'Breaking' ? red : green)(title),
    ...[...groupBy(some, subjectOf)].flatMap(([subject, own]) => [
      `  ${bold(printable(subject))}`,
      ...own.flatMap((finding) => [
        `    ${printable(messageOf(finding))}`,
        ...finding.cases.map((place) => dim(`      breaks ${place}`)),
      ]),
    ]),
    '',
  ])
  return [...lines, summary].join('\n')
}

function asMarkdown(findings: Finding[], summary: string): string {
  const cell = (text: string): string => printable(text).replace(/[\\`*_[\]<>|$]/g, '\\$&')
  const tables = sections(findings).flatMap(([title, some]) => [
    '',
    `### ${title}`,
    '',
    '| Where | Change | Cases that it breaks |',
    '|---|---|---|',
    ...some.map(
      (finding) =>
        `| ${cell(subjectOf(finding))} | ${cell(messageOf(finding))} | ${finding.cases.map(cell).join('<br>')} |`,
    ),
  ])
  return [`**${summary}**`, ...tables].join('\n')
}
