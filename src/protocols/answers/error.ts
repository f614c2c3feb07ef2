import { type JsonNumber, type JsonPath, stringifyJson } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'

/** An error that a service tells in the body of its answer, whatever the status. */
export interface AnswerError {
  /** What a program tells it by: `NOT_FOUND`, `-32601`, `Client`. */
  code: string | undefined
  message: string
  /** The field that could not be given, where the others may still have come. */
  field?: string
  /** Where it stands in a JSON answer. */
  path?: JsonPath
  /** It is about one item of a list, so a service with other data need not have it. */
  dependsOnData?: boolean
  /** It comes and goes with the state of a healthy service, and leaves the call untried. This says why. */
  whyUntried?: string
}

/** How a protocol tells errors in a body. */
export interface ErrorStyle {
  /** What its users call one: `GraphQL error`. */
  noun: string
  /** Those of one call's answer. */
  in(answer: Message): AnswerError[]
  /** A line of `[Asserts]` that demands one of an answer's errors. `root` is where that answer stands in the body. */
  assertFor(error: AnswerError, all: readonly AnswerError[], root: JsonPath): string
  /** An assert that holds for any error. */
  example: string
  /** Matches a JSONPath or an XPath that reads errors. */
  query: RegExp
}

export const isDemanded = ({ dependsOnData, whyUntried }: AnswerError): boolean => !dependsOnData && !whyUntried

/** A text or a number as Hurl writes it. */
export const hurlValue = (value: string | JsonNumber): string => stringifyJson(value).replaceAll('{{', '\\u{7b}{')
