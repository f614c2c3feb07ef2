import { stringifyJson } from '../core/json/json.ts'
import { ESCAPES, TEXT, type TextSyntax } from './parse/template.ts'
import {
  type Assertion,
  type Call,
  type Expression,
  isPlaceholder,
  type Operand,
  type Placeholder,
  type Rule,
  type RuleSide,
  type Template,
} from './syntax.ts'

const ESCAPE_LETTERS = new Map(Object.entries(ESCAPES).map(([letter, char]) => [char, letter]))

const unicodeEscape = (char: string): string => `\\u{${char.codePointAt(0)?.toString(16)}}`

/** A template as it must be written in one kind of text to be read back the same. */
export function printTemplate({ parts }: Pick<Template, 'parts'>, syntax: TextSyntax): string {
  const printed = parts.map((part, index) =>
    isPlaceholder(part) ? printPlaceholder(part) : escapeText(part, syntax, index < parts.length - 1),
  )
  const text = printed.join('')
  if (syntax === TEXT.value) return text.replace(/^ | $/g, unicodeEscape)
  return syntax === TEXT.key ? text.replace(/^\[/, unicodeEscape) : text
}

function escapeText(text: string, syntax: TextSyntax, beforePlaceholder: boolean): string {
  const { plain, braces, escapable } = syntax
  if (escapable === undefined) return text
  return text.replace(/[^A-Za-z\d]/gu, (char, at: number) => {
    const letter = ESCAPE_LETTERS.get(char)
    if (letter) return `\\${letter}`
    plain.lastIndex = 0
    const opensPlaceholder = at === text.length - 1 ? beforePlaceholder : text[at + 1] === '{'
    const standsForItself = char === '{' ? braces && !opensPlaceholder : plain.test(`${char}a`)
    if (standsForItself && !/\p{Cc}/u.test(char)) return char
    return escapable.includes(char) ? `\\${char}` : unicodeEscape(char)
  })
}

const printCall = ({ name, args }: Call): string => [name, ...args.map(printOperand)].join(' ')

function printPlaceholder({ head, filters, ignored }: Placeholder): string {
  return `{{${[head, ...filters].map(printCall).join(' ')}${ignored ? ` ${ignored}` : ''}}}`
}

export function printOperand(operand: Operand): string {
  switch (operand.kind) {
    case 'literal':
      return stringifyJson(operand.value)
    case 'string':
      return `"${printTemplate(operand.template, TEXT.quoted)}"`
    case 'backtick':
      return `\`${printTemplate(operand.template, TEXT.backtick)}\``
    case 'block': {
      const variables = operand.variables ? `variables ${printTemplate(operand.variables, TEXT.whole)}\n` : ''
      const holdsBraces = operand.template.parts.some((part) => !isPlaceholder(part) && part.includes('{{'))
      const tag = holdsBraces && operand.language !== 'raw' ? `${operand.language},novariable` : operand.language
      return `\`\`\`${tag}\n${printTemplate(operand.template, TEXT.block)}${variables}\`\`\``
    }
    case 'json':
      return printTemplate(operand.template, TEXT.whole)
    case 'xml':
      return operand.text
    case 'regex':
      return `/${operand.pattern.replaceAll('/', '\\/')}/`
    case 'hex':
    case 'base64':
      return `${operand.kind},${operand.bytes.toString(operand.kind)};`
    case 'file':
      return `file,${printTemplate(operand.name, TEXT.filename)};`
    case 'placeholder':
      return printPlaceholder(operand.placeholder)
  }
}

export const printExpression = ({ query, filters }: Expression): string => [query, ...filters].map(printCall).join(' ')

export function printAssertion(assertion: Assertion): string {
  const { not, name, operand } = assertion.predicate
  return [printExpression(assertion), not && 'not', name, operand && printOperand(operand)].filter(Boolean).join(' ')
}

export function printRule({ left, operator, right }: Rule): string {
  const print = (side: RuleSide): string =>
    side.kind === 'path' ? printTemplate(side.template, TEXT.whole) : printOperand(side)
  return `${print(left)} ${operator} ${print(right)}`
}
