import type { Span } from '../source/source.ts'

/** Hurl's exit codes, which every command uses. */
export const EXIT = { passed: 0, usage: 1, invalid: 2, runtime: 3, failed: 4, other: 127 } as const

export type Party = 'consumer' | 'provider' | 'mock'

/** One thing that went wrong, with all that is needed to fix it. */
export interface Diagnostic {
  /** A stable name for programs, such as `unknown-key`. */
  code: string
  message: string
  /** A diagnostic without a severity is an error. */
  severity?: 'warning' | 'notice'
  span?: Span
  /** An earlier line that gives the span its meaning, such as the request above an assert. */
  context?: Span
  blame?: Party
  /** The part of the message at fault, such as `body $.amount`. */
  path?: string
  /** These two are whole values: they are shortened only when shown, after secrets are hidden. */
  expected?: string
  actual?: string
  details?: string[]
  hint?: string
}

export const isError = (diagnostic: Diagnostic): boolean => diagnostic.severity === undefined

/** An error that users can act on. Anything else that is thrown is a bug in bothways. */
export class Failure extends Error {
  readonly diagnostics: Diagnostic[]
  readonly exitCode: number

  constructor(diagnostics: Diagnostic | Diagnostic[], exitCode: number = EXIT.runtime) {
    const list = [diagnostics].flat()
    super(list.map((diagnostic) => diagnostic.message).join('\n'))
    this.name = 'Failure'
    this.diagnostics = list
    this.exitCode = exitCode
  }
}

export const invalid = (diagnostic: Diagnostic): Failure => new Failure(diagnostic, EXIT.invalid)

export const usageError = (message: string, hint?: string): Failure =>
  new Failure({ code: 'usage', message, hint }, EXIT.usage)

/** The diagnostics of a caught Failure. Any other error is thrown on. */
export function diagnosticsOf(error: unknown): Diagnostic[] {
  if (error instanceof Failure) return error.diagnostics
  throw error
}

export const firstDiagnosticOf = (error: unknown): Diagnostic => diagnosticsOf(error)[0] as Diagnostic

/** Whether a caught error is a Failure whose first diagnostic has this code. */
export const failedWith = (error: unknown, code: string): boolean =>
  error instanceof Failure && error.diagnostics[0]?.code === code

/** Gives a place to the diagnostics of a caught error that have none, and returns it to be thrown again. */
export function placed(error: unknown, span: Span): unknown {
  if (error instanceof Failure) for (const diagnostic of error.diagnostics) diagnostic.span ??= span
  return error
}

/** Runs `work` and notes its failure in `problems`, so that one pass can report many mistakes. */
export function collecting<T>(problems: Diagnostic[], work: () => T): T | undefined {
  try {
    return work()
  } catch (error) {
    problems.push(...diagnosticsOf(error))
    return undefined
  }
}

/** The result of `work`, or undefined if it ends in a Failure. A bug is still thrown. */
export const attempt = <T>(work: () => T): T | undefined => collecting([], work)

const SYSTEM_CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EAI_AGAIN: 'the host name could not be resolved',
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file would be larger than the system allows',
  EHOSTUNREACH: 'the host is unreachable',
  EISDIR: 'it is a folder',
  ENETUNREACH: 'the network is unreachable',
  ENOENT: 'no such file or folder',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'part of the path is not a folder',
  ENOTFOUND: 'the host name could not be resolved',
  EPIPE: 'the other side closed the connection',
  EROFS: 'the file system is read-only',
  ETIMEDOUT: 'the connection timed out',
}

export const errorCode = (error: unknown): string => String((error as NodeJS.ErrnoException | undefined)?.code ?? '')

/** The cause of a system or library error, in plain words. */
export function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error)
  return SYSTEM_CAUSES[errorCode(error)] ?? (error as { reason?: string }).reason ?? error.message
}
