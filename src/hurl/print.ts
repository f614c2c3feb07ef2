import { TEXT } from '../expr/parse/template.ts'
import { printAssertion, printExpression, printOperand, printRule, printTemplate } from '../expr/print.ts'
import { learntComment } from './learnt.ts'
import { OPTION_KINDS, type OptionName } from './options.ts'
import type { Assert, Capture, Entry, FilePart, KeyValue, Option, Request, Response } from './syntax.ts'

/** Entries as Hurl text, in today's spelling. Parsing it gives the same entries. */
export function printHurl(entries: readonly Entry[]): string {
  const printEntry = ({ comments, request, response }: Entry): string[] => [
    ...comments.map((comment) => `#${comment}`),
    ...requestLines(request),
    ...(response ? responseLines(response) : []),
  ]
  return entries.map((entry) => `${printEntry(entry).join('\n')}\n`).join('\n')
}

function requestLines(request: Request): string[] {
  return [
    // With a colon right after the method, the line would be read as a header.
    `${request.method} ${printTemplate(request.url, TEXT.value).replace(/^:/, '\\u{3a}')}`,
    ...request.headers.map(printKeyValue),
    ...section('Options', request.options, printOption),
    ...section('Params', request.params ?? [], printKeyValue),
    ...section('Where', request.where ?? [], printAssertion),
    ...section('Query', request.query, printKeyValue),
    ...section('BasicAuth', request.basicAuth, printKeyValue),
    ...section('Form', request.form, printKeyValue),
    ...section('Multipart', request.multipart, printPart),
    ...section('Cookies', request.cookies, printKeyValue),
    ...(request.body ? [printOperand(request.body)] : []),
  ]
}

function responseLines(response: Response): string[] {
  return [
    `${{ '*': 'HTTP', STATUS: 'STATUS' }[response.version.text] ?? `HTTP/${response.version.text}`} ${response.status.text}`,
    ...response.headers.map(printKeyValue),
    ...section('Captures', response.captures, printCapture),
    ...section('FailIf', response.failIf ?? [], printAssertion),
    ...section('Asserts', response.asserts.flatMap(assertLines), String),
    ...section('Rules', response.rules ?? [], printRule),
    ...(response.body ? [printOperand(response.body)] : []),
  ]
}

/** Expectations with the same evidence share a comment, and a blank line ends their group. */
function assertLines(assert: Assert, index: number, all: readonly Assert[]): string[] {
  if (assert.learnt === all[index - 1]?.learnt) return [printAssertion(assert)]
  return [assert.learnt === undefined ? '' : learntComment(assert.learnt), printAssertion(assert)]
}

const section = <Item>(name: string, items: Item[], print: (item: Item) => string): string[] =>
  items.length > 0 ? [`[${name}]`, ...items.map(print)] : []

const line = (key: KeyValue['key'], value: string): string => `${printTemplate(key, TEXT.key)}:${value && ` ${value}`}`

const printKeyValue = ({ key, value }: KeyValue): string => line(key, printTemplate(value, TEXT.value))

function printPart(part: KeyValue | FilePart): string {
  if ('value' in part) return line(part.key, printTemplate(part.value, TEXT.value).replace(/^file,/, 'file\\u{2c}'))
  const type = part.contentType ? ` ${printTemplate(part.contentType, TEXT.value)}` : ''
  return line(part.key, `file,${printTemplate(part.file, TEXT.filename)};${type}`)
}

function printOption({ name, variable, value, unit }: Option): string {
  const syntax = OPTION_KINDS[name as OptionName] === 'filename' ? TEXT.filename : TEXT.value
  const text = value.kind === 'bare' ? printTemplate(value.template, syntax) : printOperand(value)
  return `${name}: ${variable === undefined ? '' : `${variable}=`}${text}${unit ?? ''}`
}

const printCapture = (capture: Capture): string =>
  line(capture.name, printExpression(capture) + (capture.redact ? ' redact' : ''))
