import { groupBy } from '../../core/collections.ts'
import { fromPlain, type Json, type JsonObject, jsonEquals } from '../../core/json/json.ts'
import { isReadMethod, type Message } from '../../core/message/message.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { type GivesWay, mapOf } from './merge/merge-schema.ts'
import { isPagingName } from './values/field-names.ts'
import { HTTP_DATE } from './values/spellings.ts'

/** A form that the values of a header may have. The example is for answers that are made up. */
type Form = { type: 'integer'; minimum: 0 } | { type: 'string'; pattern: string; examples: [string] }

/** A header that clients act on. */
interface HeaderRule {
  names: RegExp | { test(name: string): boolean }
  /** With which statuses it means something. */
  statuses: RegExp
  /** It is on some pages of a list and not on others, whatever the samples show. */
  comesAndGoes?: boolean
  /** It comes when a parameter asks for it, such as one for a page. */
  isAskedFor?: boolean
  /** The narrowest first. The first that all the values have is taken. */
  forms(values: string[]): Form[]
}

const COUNT: Form = { type: 'integer', minimum: 0 }
const matching = (pattern: string, example: string): Form => ({ type: 'string', pattern, examples: [example] })
const DATE = matching(HTTP_DATE, 'Mon, 01 Jan 2024 00:00:00 GMT')
const filled = (example: string): Form => matching('\\S', example)
const firstWordOf = ([value = '']: string[]): string => /^[A-Za-z-]*/.exec(value)?.[0] ?? ''

const RULES: HeaderRule[] = [
  {
    names: /^((content|operation)-)?location$/,
    statuses: /^[23]/,
    forms: () => [matching('^https?://', 'https://example.com/'), matching('^(/|https?://)', '/'), filled('/')],
  },
  { names: /^link$/, statuses: /^2/, comesAndGoes: true, forms: () => [matching('^(<|$)', '')] },
  { names: { test: isPagingName }, statuses: /^2/, comesAndGoes: true, forms: () => [] },
  {
    names:
      /^(x-)?([a-z]+-)?(total(-?(count|pages|items|results|records|entries|elements))?|(page|result|item|record)-count|per-page|page(-size)?|current-page|upload-offset)$/,
    statuses: /^2/,
    isAskedFor: true,
    forms: () => [COUNT],
  },
  { names: /^etag$/, statuses: /^2|304/, forms: () => [matching('^(W/)?".*"$', '"1"'), filled('1')] },
  { names: /^last-modified$/, statuses: /^2/, forms: () => [DATE] },
  {
    names: /^content-range$/,
    statuses: /^2|416/,
    isAskedFor: true,
    forms(values) {
      const unit = firstWordOf(values)
      return [matching(`^${unit} ?(\\d+-\\d+|\\*)/[\\d*]`, `${unit} 0-0/1`.trim())]
    },
  },
  {
    names: /^content-disposition$/,
    statuses: /^2/,
    isAskedFor: true,
    forms(values) {
      const kind = firstWordOf(values)
      return [matching(`^${kind};.*filename`, `${kind}; filename="file"`), matching(`^${kind}`, kind)]
    },
  },
  { names: /^retry-after$/, statuses: /^/, forms: () => [COUNT, DATE] },
  {
    names: /^www-authenticate$/,
    statuses: /^4/,
    forms: (values) => [matching(`(^|, ?)${firstWordOf(values)}`, firstWordOf(values))],
  },
  { names: /^allow$/, statuses: /^405/, forms: () => [filled('GET')] },
  { names: /^set-cookie$/, statuses: /^[23]/, forms: cookieForms },
]

/** The cookies of load balancers, CDNs and bot filters. */
const INFRASTRUCTURE_COOKIE =
  /^(__cf|_cf|cf_|AWS(ALB|ELB)|ARRAffinity|BIGip|GCLB|GCILB|incap_|visid_incap|nlbi_|ak_bmsc|bm_|_abck|TS01|NSC_|ROUTEID|SERVERID|INGRESSCOOKIE|heroku-session-affinity|datadome|dtCookie)/i
const INFRASTRUCTURE_HEADER = /rate-?limit|cache|trace|cdn|envoy|fastly|akamai|varnish/

/** One for each cookie whose name does not look made up. */
function cookieForms([value = '']: string[]): Form[] {
  const names = Array.from(value.matchAll(/(?:^|, )([A-Za-z_.-]+)=/g), ([, name = '']) => name)
  const likeliestFirst = names.toSorted((a, b) => Number(isSessionName(b)) - Number(isSessionName(a)))
  return likeliestFirst.map((name) => matching(`(^|, )${escapeRegExp(name)}=`, `${name}=value`))
}

const isSessionName = (name: string): boolean => /sess|sid|auth|token/i.test(name)

const ruleFor = (name: string): HeaderRule | undefined =>
  INFRASTRUCTURE_HEADER.test(name) ? undefined : RULES.find(({ names }) => names.test(name))

/** Whether clients act on a response header, as against one that a server or a CDN adds for itself. */
export const isActedOn = (name: string): boolean => ruleFor(name.toLowerCase()) !== undefined

export const dependsOnQuery = (name: string): boolean => ruleFor(name.toLowerCase())?.isAskedFor === true

const hasForm = (form: Form, value: string): boolean =>
  new RegExp('pattern' in form ? form.pattern : '^\\d+$').test(value)

/** The `headers` of a response that all of these answers, of one status, fit. */
export function inferHeaders(answers: readonly Message[], method: string): JsonObject {
  const names = groupBy(
    answers.flatMap(({ headers }) => headers.map(([name]) => name)),
    (name) => name.toLowerCase(),
  )
  const headers: JsonObject = new Map()
  for (const [name, [written = name]] of names) {
    const rule = ruleFor(name)
    if (!rule?.statuses.test(String(answers[0]?.status))) continue
    const isCookie = name === 'set-cookie'
    const values = answers
      .map((answer) => answer.headerValues(name).filter((value) => !(isCookie && INFRASTRUCTURE_COOKIE.test(value))))
      .filter(({ length }) => length > 0)
      .map((own) => own.join(', '))
    // A read sets a cookie only for a client that has none yet.
    const isRequired = values.length === answers.length && !rule.comesAndGoes && !(isCookie && isReadMethod(method))
    const forms = isCookie && !isRequired ? [] : rule.forms(values)
    const schema = forms.find((form) => values.every((value) => hasForm(form, value))) ?? { type: 'string' }
    if (values.length > 0) headers.set(written, fromPlain({ required: isRequired || undefined, schema }))
  }
  return headers
}

/** A response's `headers` with what newer ones add. One that is new is optional, since earlier answers may have lacked it. */
export function mergeHeaders(old: JsonObject, fresh: JsonObject, givesWay: GivesWay): JsonObject {
  const news = new Map(Array.from(fresh, ([name, header]) => [name.toLowerCase(), { name, header: mapOf(header) }]))
  const merged: JsonObject = new Map()
  for (const [name, header] of old) {
    const counterpart = news.get(name.toLowerCase())?.header
    news.delete(name.toLowerCase())
    merged.set(name, header instanceof Map ? mergeHeader(header, counterpart, givesWay) : header)
  }
  for (const { name } of news.values()) merged.set(name, fromPlain({ schema: { type: 'string' } }))
  return merged
}

function mergeHeader(old: JsonObject, fresh: JsonObject | undefined, givesWay: GivesWay): Json {
  const merged = new Map(old)
  if (givesWay(old) && fresh?.get('required') !== true) merged.delete('required')
  const schema = old.get('schema')
  const hasOtherForm = fresh !== undefined && !jsonEquals(schema, fresh.get('schema'))
  if (schema instanceof Map && givesWay(schema) && hasOtherForm) merged.set('schema', fromPlain({ type: 'string' }))
  return merged
}
