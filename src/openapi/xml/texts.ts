import { type Json, JsonNumber } from '../../core/json/json.ts'

const NUMBER = /^([+-]?)0*(\d+|(?=\.\d))(?:\.(\d*))?([eE][+-]?\d+)?$/
/** No number is this long, and the pattern would take long to say so. */
const LONGEST_NUMBER = 400

/** XML Schema also allows `+1`, `007`, `.5` and `1.` */
function numberIn(text: string): JsonNumber | undefined {
  const [matched, sign, whole, fraction, exponent = ''] = (text.length < LONGEST_NUMBER && NUMBER.exec(text)) || []
  if (matched === undefined) return undefined
  return new JsonNumber(`${sign === '-' ? '-' : ''}${whole || '0'}${fraction ? `.${fraction}` : ''}${exponent}`)
}

/**
 * The text of an element or an attribute as one of these types, if it can be read so. The blanks around it are layout.
 * A boolean may be `1` or `0` where a person wrote the schema, while traffic has shown how the service spells it.
 */
export function typedText(written: string, types: readonly string[], isInferred: boolean): Json {
  const text = written.trim() || (types.includes('string') && !types.includes('null') ? written : '')
  if (text === '' && types.includes('null')) return null
  if (types.includes('string')) return text
  const number = types.includes('number') || types.includes('integer') ? numberIn(text) : undefined
  if (number) return number
  const isBoolean = types.includes('boolean') && (isInferred ? /^(true|false)$/ : /^(true|false|1|0)$/i).test(text)
  return isBoolean ? /^(true|1)$/i.test(text) : text
}
