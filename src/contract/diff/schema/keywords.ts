import { isObject } from '../../../expr/schema/dialect.ts'
import type { Node } from '../../../openapi/document.ts'
import { localName, TEXT_MARK } from '../../../openapi/xml/layout.ts'
import { KINDS, keyOf, type OwnRules, valuesFrom } from './schema.ts'

const NUMERIC = [
  'minimum',
  'exclusiveMinimum',
  'maximum',
  'exclusiveMaximum',
  'multipleOf',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'minProperties',
  'maxProperties',
] as const

/** The keywords that count, in groups that are read together. */
const GROUPS = {
  type: ['type'],
  number: NUMERIC,
  text: ['pattern', 'format', 'contentEncoding', 'contentMediaType'],
  value: ['enum', 'const', 'default', 'x-extensible-enum'],
  object: [
    'properties',
    'required',
    'patternProperties',
    'additionalProperties',
    'unevaluatedProperties',
    'propertyNames',
  ],
  array: ['items', 'prefixItems', 'unevaluatedItems', 'contains', 'uniqueItems'],
  combined: [
    'allOf',
    'anyOf',
    'oneOf',
    'not',
    'if',
    'discriminator',
    'dependentRequired',
    'dependentSchemas',
    'dependencies',
    'contentSchema',
    '$dynamicRef',
  ],
}

export type Group = keyof typeof GROUPS

const GROUP_OF = new Map<string, Group>(
  Object.entries(GROUPS).flatMap(([group, keywords]) =>
    keywords.map((keyword): [string, Group] => [keyword, group as Group]),
  ),
)

export function groupsIn(node: Node): Group[] {
  const groups: Group[] = []
  for (const keyword of Object.keys(node)) {
    const group = GROUP_OF.get(keyword)
    if (group && !groups.includes(group)) groups.push(group)
  }
  return groups
}

/** For the groups that hold no other schema. What means the same is spelt the same. */
export const PLAIN_READERS = { type: typeRules, number: numberRules, text: textRules, value: valueRules }

function valueRules(node: Node): OwnRules {
  const rules: OwnRules = {}
  const values = valuesOf(node)
  if (values) rules.values = values
  if (node.default !== undefined) rules.default = keyOf(node.default)
  if (Array.isArray(node['x-extensible-enum'])) rules.known = node['x-extensible-enum'].map(keyOf)
  return rules
}

export function valuesOf(node: Node): Map<string, unknown> | undefined {
  const listed = Array.isArray(node.enum) ? valuesFrom(node.enum) : undefined
  if (!('const' in node)) return listed
  return valuesFrom(!listed || listed.has(keyOf(node.const)) ? [node.const] : [])
}

function typeRules({ type }: Node): OwnRules {
  if (type === 'file') return { kinds: ['string'], format: 'binary' }
  // YAML reads an unquoted null as no text.
  const types = Array.isArray(type) ? type.map(String) : [String(type)]
  const kinds = KINDS.filter((kind) => types.includes(kind) || (kind === 'number' && types.includes('integer')))
  // A type that JSON Schema does not have must not make the schema empty, or no change in it would count.
  if (kinds.length === 0) return { format: `type ${types.join()}` }
  return types.includes('integer') && !types.includes('number') ? { kinds, isInteger: true } : { kinds }
}

function numberRules(node: Node): OwnRules {
  const rules: OwnRules = {}
  for (const keyword of NUMERIC) {
    const value = node[keyword]
    if (typeof value === 'number') rules[keyword] = value
  }
  for (const [flag, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    if (node[flag] !== true || rules[bound] === undefined) continue
    rules[flag] = rules[bound]
    delete rules[bound]
  }
  return rules
}

function textRules({ pattern, format, contentEncoding, contentMediaType }: Node): OwnRules {
  const rules: OwnRules = {}
  if (typeof pattern === 'string') rules.pattern = pattern
  // OpenAPI 3.1 spells the formats "byte" and "binary" with these two keywords.
  if (contentEncoding === 'base64') rules.format = 'byte'
  else if (typeof contentEncoding === 'string') rules.contentEncoding = contentEncoding
  if (contentMediaType === 'application/octet-stream') rules.format ??= 'binary'
  else if (typeof contentMediaType === 'string') rules.contentMediaType = contentMediaType.toLowerCase()
  // "password" only asks a form to hide what is typed.
  if (typeof format === 'string' && format !== 'password') rules.format = format
  return rules
}

/** The older ways to say `nodeType`. */
const XML_FLAGS: Record<string, string> = {
  attribute: 'attribute',
  wrapped: 'element',
  [TEXT_MARK]: 'text',
  'x-ms-text': 'text',
}

/** How a value is written in XML, without what goes without saying. A prefix is only a short name for the namespace. */
export function xmlOf({ xml, items }: Node, impliedName: string | undefined): Record<string, string> | undefined {
  if (!isObject(xml)) return undefined
  const written: Record<string, string> = {}
  const name = xml.name === undefined ? undefined : localName(String(xml.name))
  if (name !== undefined && name !== impliedName) written.name = name
  if (xml.namespace !== undefined) written.namespace = String(xml.namespace)
  // A list has an element of its own only if it says so.
  const usual = items === undefined ? 'element' : 'none'
  const flag = Object.keys(XML_FLAGS).find((key) => xml[key] === true)
  const nodeType = String(xml.nodeType ?? xml['x-oai-nodeType'] ?? XML_FLAGS[flag ?? ''] ?? usual)
  if (nodeType !== usual) written.nodeType = nodeType.replace('cdata', 'text')
  return Object.keys(written).length > 0 ? written : undefined
}
