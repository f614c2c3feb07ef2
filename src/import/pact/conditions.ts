import { attempt, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarsOf } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { lookUp } from '../../core/text/words.ts'
import { splitOnce } from '../../core/url/url.ts'
import { Regex } from '../../expr/regex.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import { inlineJson, quote } from '../asserts.ts'
import { notCarried } from '../source.ts'
import { type Rule, SchemaBuilder, wholeMatch } from './rules.ts'

/** Writes Pact's expectations as asserts, which serve in a case and in a mock's `where` alike. */
export class Conditions {
  readonly #warnings: Diagnostic[]

  constructor(warnings: Diagnostic[]) {
    this.#warnings = warnings
  }

  /** For a text that has a rule: a header, a parameter, the path or the body. */
  ofRule(query: string, { matchers, isAnyOf }: Rule): string[] {
    const patterns = matchers.flatMap(({ match, regex = '', value = '', field }) => {
      const pattern = lookUp(
        {
          regex: wholeMatch(regex),
          include: escapeRegExp(value),
          integer: '^-?\\d+$',
          decimal: '^-?\\d+\\.\\d+$',
          number: '^-?\\d+(\\.\\d+)?$',
          boolean: '^(true|false)$',
          notEmpty: '.',
        },
        match,
      )
      if (pattern !== undefined && attempt(() => new Regex(pattern))) return pattern
      if (match !== 'type')
        this.#warnings.push(notCarried(`this ${match} rule is not carried over: any value passes`, field.keySpan))
      return []
    })
    if (patterns.length === 0 || (isAnyOf && patterns.length < matchers.length)) return [`${query} exists`]
    return (isAnyOf ? [patterns.join('|')] : patterns).map((pattern) => `${query} matches ${quote(pattern)}`)
  }

  /** Pact ignores blanks after commas, and takes a media type with further parameters. */
  ofHeader(name: string, value: string, rules: Rule[]): string[] {
    const query = `header ${quote(name)}`
    const rule = rules.find(({ path }) => path[0]?.toLowerCase() === name.toLowerCase())
    if (holdsStandIn(value)) return [`${query} exists`]
    if (rule) return this.ofRule(query, rule)
    const items = value.split(/\s*,\s*/)
    if (!/^(content-type|accept)$/i.test(name))
      return [
        items.length > 1
          ? `${query} matches ${quote(`^${items.map(escapeRegExp).join('\\s*,\\s*')}$`)}`
          : `${query} == ${quote(value)}`,
      ]
    const types = items.map((item) => `${escapeRegExp(splitOnce(item, ';')[0].trim())}\\s*(;[^,]*)?`).join(',\\s*')
    const parameters = (value.match(/;[^;,]+/g) ?? []).map(
      (parameter) => `;\\s*${escapeRegExp(parameter.slice(1).trim())}\\s*([;,]|$)`,
    )
    return [`^${types}$`, ...parameters].map(
      (pattern) =>
        `${query} matches ${quote(/^accept$/i.test(name) && pattern.startsWith('^') ? pattern : `(?i)${pattern}`)}`,
    )
  }

  ofJson(example: Json, rules: Rule[], isRequest: boolean): string {
    const isPlain =
      rules.length === 0 && ![...scalarsOf(example)].some(([value]) => typeof value === 'string' && holdsStandIn(value))
    if (isPlain)
      return `jsonpath "$" ${isRequest ? 'equalsJson' : 'matchesJson'} ${inlineJson(example, isRequest ? 0 : 2)}`
    const builder = new SchemaBuilder(rules, isRequest)
    const schema = builder.build(example)
    for (const { match, field } of builder.approximated)
      this.#warnings.push(notCarried(`this ${match} rule is checked by type only`, field.keySpan))
    return `jsonpath "$" matchesSchema ${inlineJson(schema, isRequest ? 0 : 2)}`
  }

  /** `isStated` is whether the pact speaks of a body at all: an empty one is then required to be empty. */
  ofBody(message: Message, rules: Rule[], isStated: boolean, isRequest: boolean): string[] {
    const json = /json/.test(message.mediaType) ? message.jsonIfAny() : undefined
    if (json !== undefined) return [this.ofJson(json, rules, isRequest)]
    if (message.body.length === 0) return isStated ? ['body matches "^(null)?$"'] : []
    const [whole] = rules.filter(({ path }) => path.length === 0)
    const text = message.textIfAny()
    if (whole) return this.ofRule(text === undefined ? 'bytes' : 'body', whole)
    if (rules[0])
      this.#warnings.push(
        notCarried(
          'rules for a body that is not JSON are not carried over: it is compared whole',
          rules[0].matchers[0]?.field.keySpan,
        ),
      )
    if (text === undefined) return [`bytes == base64,${message.body.toString('base64')};`]
    return [holdsStandIn(text) ? 'body exists' : `body == ${quote(text)}`]
  }
}
