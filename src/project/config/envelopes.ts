import { isToken } from '../../core/message/message.ts'
import { type Field, onlyOneOf } from '../../core/source/field.ts'
import { lookUp, suggest } from '../../core/text/words.ts'
import { type EncryptStep, type EnvelopeSteps, type SignStep, WIRE_ENCODINGS } from '../../expr/cipher/envelope.ts'
import { type FieldPath, parseFieldPath } from '../../expr/cipher/fields.ts'
import { at } from '../../expr/evaluate.ts'
import { checkNames } from '../../expr/names.ts'
import { Reader } from '../../expr/parse/reader.ts'
import { parseTemplate, TEXT } from '../../expr/parse/template.ts'

const STEP_KEYS = {
  encrypt: ['encrypt', 'field', 'encoding', 'json', 'optional', 'contentType'],
  sign: ['sign', 'field', 'header', 'encoding', 'over'],
} as const

/**
 * A list of steps for every message, or one for each side. Callbacks come from the service, so by default they follow
 * the response.
 */
export function readEnvelope(field: Field, ciphers: readonly string[]): EnvelopeSteps {
  const steps = (list: Field | undefined): (EncryptStep | SignStep)[] =>
    list?.items().map((step) => readStep(step, ciphers)) ?? []
  const sides = Array.isArray(field.value)
    ? { request: field, response: field }
    : field.members(['request', 'response', 'callback'])
  const { request, response, callback = response } = sides as Partial<Record<keyof EnvelopeSteps, Field>>
  return { request: steps(request), response: steps(response), callback: steps(callback) }
}

function readStep(field: Field, ciphers: readonly string[]): EncryptStep | SignStep {
  const kind = field.get('sign') ? 'sign' : 'encrypt'
  const members = field.renamed('a step').members([...(lookUp(STEP_KEYS, kind) ?? [])])
  const named = members[kind]
  if (!named) throw field.error('a step must encrypt or sign', 'as in { encrypt: bank, field: $.card }')
  const cipher = named.text()
  if (!ciphers.includes(cipher))
    throw named.error(`there is no cipher "${cipher}"`, suggest(cipher, ciphers) ?? 'name it under "ciphers"')
  const encoding = members.encoding?.choice(WIRE_ENCODINGS) ?? 'base64'
  const step = { cipher, encoding, span: field.span, field: members.field && readPath(members.field) }
  if (encoding === 'raw' && (step.field || kind === 'sign'))
    throw field.error('only a whole encrypted body can be raw', 'use base64 or hex')
  if (kind === 'encrypt')
    return {
      kind,
      ...step,
      json: members.json?.boolean() ?? false,
      optional: members.optional?.boolean() ?? false,
      contentType: members.contentType?.text(),
    }
  if (!onlyOneOf(members, ['field', 'header']))
    throw field.error('a signature needs a place', 'add "header: X-Signature" or "field: $.sign"')
  return { kind, ...step, header: readHeaderName(members.header), ...readSignedText(members.over) }
}

function readHeaderName(header: Field | undefined): string | undefined {
  if (header && !isToken(header.text())) throw header.wrongType("a header's name")
  return header?.text()
}

/** What a signature is made over: the body, its sorted fields, or a template. */
function readSignedText(over: Field | undefined): Pick<SignStep, 'sorted' | 'over'> {
  const what = over?.text() ?? 'body'
  if (!over || what === 'body' || what === 'sorted') return { sorted: what === 'sorted' }
  if (!what.includes('{{')) throw over.wrongType('body, sorted, or a template such as "{{path}} {{body}}"')
  const template = parseTemplate(Reader.ofMock(what, over.span), TEXT.whole)
  checkNames(template, ['sorted'])
  return { sorted: false, over: template }
}

/** A bare name is a field at the top, which is all that a form has. */
function readPath(field: Field): FieldPath {
  const text = field.text()
  return at(field.span, () => parseFieldPath(text.startsWith('$') ? text : `$[${JSON.stringify(text)}]`))
}
