import { appendFileSync, writeFileSync } from 'node:fs'
import { Failure } from '../../../core/diagnostics/diagnostic.ts'
import { writeFailure } from '../../../core/fs/files.ts'
import { stringifyJson } from '../../../core/json/json.ts'
import { at } from '../../../expr/evaluate.ts'
import { json } from '../../../formats/json.ts'
import { resultToJson } from '../../../report/json.ts'
import { prettyJson } from '../../../report/pretty-json.ts'
import { statusLine } from '../../../report/transcript.ts'
import { outputBody } from '../../../runner/entries/tries.ts'
import { type EntryResult, type FileResult, succeeded } from '../../../runner/result.ts'
import { palettes, secrets } from '../../output/output.ts'
import type { RunArguments } from './flags.ts'

/** Writes straight to the file, as a shell's `>` would: it may be a device or a pipe. */
export function writeOutputFile(file: string, content: Buffer | string, append = false): void {
  try {
    if (append) appendFileSync(file, content)
    else writeFileSync(file, content)
  } catch (error) {
    throw writeFailure(file, error)
  }
}

/** What `run` prints for each file: its last response, or its result as JSON. */
export class BodyOutput {
  readonly #args: RunArguments
  readonly #color: boolean
  readonly #file: string | undefined
  #hasWritten = false

  constructor(args: RunArguments, color: boolean) {
    this.#args = args
    this.#color = color
    this.#file = args.text('output') === '-' ? undefined : args.text('output')
  }

  /** A case that ran only because another needs it keeps its body to itself. */
  write(result: FileResult, isChosen: boolean): void {
    const last = result.entries.at(-1)
    if (this.#args.has('json')) this.#emit(`${stringifyJson(resultToJson(result, secrets))}\n`)
    else if (last && isChosen && succeeded(result) && !this.#args.has('no-output') && !this.#args.has('test')) {
      at(last.entry.request.span, () => this.#emit(this.#responseOf(last)))
    }
  }

  #responseOf({ calls, opened, settings }: EntryResult): Buffer {
    const response = (opened ?? calls.at(-1))?.response
    if (!response) return Buffer.alloc(0)
    const { green, cyan } = palettes.out
    const toTerminal = process.stdout.isTTY && !this.#file
    const prettyFlag = this.#args.last('pretty', 'no-pretty')
    const pretty = prettyFlag ? prettyFlag.name === 'pretty' : toTerminal
    let body = outputBody(response, settings)
    if (pretty && json.owns(response) && response.jsonIfAny() !== undefined)
      body = Buffer.from(prettyJson(response.text(), this.#color))
    if (toTerminal && !this.#args.has('output') && body.subarray(0, 2000).includes(0)) {
      throw new Failure({
        code: 'binary-output',
        message: 'binary output could garble the terminal',
        hint: 'use --output <file>, or --output - to print it anyway',
      })
    }
    if (!this.#args.has('include')) return body
    const head =
      green(`${statusLine(response)}\n`) + response.headers.map(([name, value]) => `${cyan(name)}: ${value}\n`).join('')
    return Buffer.concat([Buffer.from(`${head}\n`), body])
  }

  #emit(content: Buffer | string): void {
    if (this.#file) writeOutputFile(this.#file, content, this.#hasWritten)
    else process.stdout.write(content)
    this.#hasWritten = true
  }
}
