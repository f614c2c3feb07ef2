import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { collecting, type Diagnostic, EXIT, Failure } from '../../core/diagnostics/diagnostic.ts'
import { readSource } from '../../core/fs/files.ts'
import { checkFormatVersion, Field } from '../../core/source/field.ts'
import type { Source } from '../../core/source/source.ts'
import { isWithin } from './fields.ts'

export const USES_FILE = 'uses.yaml'

/** What a consumer's tests showed of one operation's fields. A field in neither list was not tried. */
export interface FieldUse {
  used: string[]
  unused: string[]
}

/** By operation. */
export type Uses = Map<string, FieldUse>

const JSON_FIELD = /^\$(\.[A-Za-z_]\w*|\[\*\]|\['([^'\\]|\\.)*'\])+$/
const XML_FIELD = /^(\/[^\s/@[\]:]+)+(\/@[^\s/@[\]:]+)?$/
const HEADER_FIELD = /^header \S+$/

/** Empty if the contract has no such file. */
export function readUses(contractFolder: string): Uses {
  const file = join(contractFolder, USES_FILE)
  return existsSync(file) ? parseUses(readSource(file)) : new Map()
}

/** Throws a Failure that lists the mistakes of every operation. */
export function parseUses(source: Source): Uses {
  const root = Field.parse(source)
  checkFormatVersion(root.get('version'))
  const { operations } = root.members(['$schema', 'version', 'operations'])
  const problems: Diagnostic[] = []
  const uses: Uses = new Map()
  for (const [operation, field] of operations?.entries() ?? [])
    collecting(problems, () => uses.set(operation, readFieldUse(field)))
  if (problems.length > 0) throw new Failure(problems, EXIT.invalid)
  return uses
}

function readFieldUse(field: Field): FieldUse {
  const members = field.members(['used', 'unused'])
  const used = members.used?.items().map(readFieldName) ?? []
  const isUsed = new Set(used)
  const unused = (members.unused?.items() ?? []).map((item) => {
    const name = readFieldName(item)
    if (isUsed.has(name)) throw item.error(`${name} is both used and unused`, 'keep it in one list')
    return name
  })
  return { used, unused }
}

function readFieldName(field: Field): string {
  const name = field.text()
  if (HEADER_FIELD.test(name)) return name.toLowerCase()
  if (JSON_FIELD.test(name) || XML_FIELD.test(name)) return name
  const hint = /\[\d+\]/.test(name)
    ? 'a name stands for every item of a list: write [*]'
    : "write it like $.items[*].id, $['unit-price'], /User/name, /User/@id or header etag"
  throw field.error(`"${name}" does not name a field`, hint)
}

/** Whether a provider may leave a field out: it was tried, and neither it nor anything inside it was missed. */
export function isFreed(use: FieldUse | undefined, field: string): boolean {
  if (!use?.unused.some((outer) => isWithin(field, outer))) return false
  return !use.used.some((inner) => isWithin(inner, field))
}

/** The text of the file, with a line for each field, so that a change is easy to review. */
export function formatUses(uses: Uses): string {
  const quoted = (text: string): string => (/^[\w$/][\w$/.@*{}[\]() -]*$/.test(text) ? text : JSON.stringify(text))
  const list = (key: string, names: readonly string[]): string[] =>
    names.length === 0 ? [] : [`    ${key}:`, ...names.map((name) => `      - ${quoted(name)}`)]
  const operations = [...uses]
    .filter(([, { used, unused }]) => used.length + unused.length > 0)
    .flatMap(([operation, { used, unused }]) => [
      `  ${quoted(operation)}:`,
      ...list('used', used),
      ...list('unused', unused),
    ])
  return [
    '# The provider may drop the fields under "unused". Every other field of the mocks counts as used.',
    'version: 1',
    operations.length > 0 ? 'operations:' : 'operations: {}',
    ...operations,
    '',
  ].join('\n')
}
