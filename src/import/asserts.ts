import { type Json, stringifyJson } from '../core/json/json.ts'
import { TEXT } from '../expr/parse/template.ts'
import { printTemplate } from '../expr/print.ts'

/** Text as a Hurl string, in which nothing is a placeholder. */
export const quote = (text: string): string => `"${printTemplate({ parts: [text] }, TEXT.quoted)}"`

/** JSON as the right side of an assert, in which nothing is a placeholder. */
export const inlineJson = (value: Json, indent = 0): string =>
  stringifyJson(value, indent).replace(/(?<=\{)\{/g, '\\u007b')
