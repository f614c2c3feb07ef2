import { type Json, type JsonPath, jsonType } from '../../core/json/json.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import { lazyPackage } from '../../core/lazy.ts'
import type { Message } from '../../core/message/message.ts'
import { dataIfAny, formatOf, possibleFormats } from '../../formats/table.ts'
import { xml } from '../../formats/xml/xml.ts'

const htmlparser2 = lazyPackage<typeof import('htmlparser2')>('htmlparser2')

/** One value of an answer's body, with those that it holds. */
export interface AnswerField {
  /** As `uses.yaml` names it. The items of a list all have one name. */
  name: string
  /** Its key in what holds it. The body itself and an item of a list have none. */
  key?: string
  type: ReturnType<typeof jsonType> | 'element' | 'attribute'
  /** XML has none. */
  value?: Json
  members: AnswerField[]
}

/** What lies deeper is taken as a part of the field that holds it. */
const DEEPEST = 64

const stepText = (step: string | number): string => (typeof step === 'number' ? '[*]' : formatJsonPath([step]).slice(1))

/** `$.items[*].id` */
export const fieldName = (path: JsonPath): string => `$${path.map(stepText).join('')}`

/** `/User/name`, from local names. An attribute's step is `@id`. */
export const xmlFieldName = (steps: readonly string[]): string => `/${steps.join('/')}`

export const headerFieldName = (name: string): string => `header ${name.toLowerCase()}`

/** Whether a field is `outer`, or lies inside it. */
export function isWithin(field: string, outer: string): boolean {
  if (!field.startsWith(outer)) return false
  const next = field.charAt(outer.length)
  if (next === '') return true
  return outer.startsWith('$') ? next === '.' || next === '[' : outer.startsWith('/') && next === '/'
}

/** The name of every field of a body, once, and each before those that it holds. */
export function fieldsOf(response: Message): string[] {
  const names = new Set<string>()
  const add = ({ name, key, members }: AnswerField): void => {
    if (key !== undefined) names.add(name)
    members.forEach(add)
  }
  const body = bodyFieldOf(response)
  if (body) add(body)
  return [...names]
}

/** Undefined for a body without fields, such as plain text, a page or an image. */
export function bodyFieldOf(response: Message): AnswerField | undefined {
  if (response.body.length === 0) return undefined
  const data = dataIfAny(response)
  if (data instanceof Map || Array.isArray(data)) return jsonFieldOf(data)
  if (isXml(response)) return xmlFieldOf(response.textIfAny() ?? '')
  // A body that is not labelled as JSON is still read as JSON by most clients.
  const json = response.jsonIfAny()
  const isLabelled = json === data && typeof json !== 'string'
  if (json instanceof Map || Array.isArray(json) || (json !== undefined && isLabelled)) return jsonFieldOf(json)
  return undefined
}

const isXml = (response: Message): boolean =>
  formatOf(response) === xml ||
  (possibleFormats(response).includes(xml) && /^\s*<\?xml/.test(response.textIfAny() ?? ''))

export const jsonFieldOf = (value: Json): AnswerField => jsonField(value, '$', undefined, 0)

function jsonField(value: Json, name: string, key: string | undefined, depth: number): AnswerField {
  const entries = depth < DEEPEST && (value instanceof Map || Array.isArray(value)) ? [...value.entries()] : []
  const members = entries.map(([step, member]) =>
    jsonField(member, name + stepText(step), typeof step === 'string' ? step : undefined, depth + 1),
  )
  return { name, key, type: jsonType(value), value, members }
}

const localName = (name: string): string => name.slice(name.indexOf(':') + 1)

/** These say how a document is to be read, and are none of its data. */
const isNotation = (attribute: string): boolean => /^(xmlns(:|$)|xsi:)|:encodingStyle$/.test(attribute)

function xmlFieldOf(text: string): AnswerField {
  const document: AnswerField = { name: '', type: 'element', members: [] }
  const open = [document]
  const addTo = (parent: AnswerField, key: string, type: AnswerField['type']): AnswerField => {
    const field = { name: `${parent.name}/${key}`, key, type, members: [] }
    if (open.length <= DEEPEST) parent.members.push(field)
    return field
  }
  const handlers = {
    onopentag(tag: string, attributes: Record<string, string>): void {
      const element = addTo(open.at(-1) ?? document, localName(tag), 'element')
      for (const name of Object.keys(attributes))
        if (!isNotation(name)) addTo(element, `@${localName(name)}`, 'attribute')
      open.push(element)
    },
    onclosetag: () => void open.pop(),
  }
  ;new (htmlparser2().Parser)(handlers, { xmlMode: true }).end(text)
  return document
}
