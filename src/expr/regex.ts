import type { Hir, RRegex } from 'rregex'
import { Failure } from '../core/diagnostics/diagnostic.ts'
import { lazyPackage } from '../core/lazy.ts'
import { Lru } from '../core/lru.ts'

const rregex = lazyPackage<typeof import('rregex')>('rregex')

export const compiledRegexes: Lru<string, RRegex> = new Lru(1000, (regex) => regex.free())

function compile(pattern: string): RRegex {
  const { RRegex } = rregex()
  try {
    return new RRegex(pattern)
  } catch (error) {
    const cause = /error: (.*)\s*$/.exec(String(error))?.[1] ?? String(error)
    throw new Failure({ code: 'invalid-regex', message: `invalid regex: ${cause}`, actual: pattern })
  }
}

/** A regular expression in Rust's syntax, as in Hurl. Matching takes linear time whatever the pattern. */
export class Regex {
  readonly pattern: string

  constructor(pattern: string) {
    compiledRegexes.get(pattern, compile)
    this.pattern = pattern
  }

  test(text: string): boolean {
    return this.#engine().isMatch(text)
  }

  /** The first group of the first match. */
  firstGroup(text: string): string | undefined {
    return this.#engine().captures(text)?.get[1]?.value
  }

  namedGroups(text: string): [string, string][] {
    return Object.entries(this.#engine().captures(text)?.name ?? {}).map(([name, match]) => [name, match.value])
  }

  groupNames(): string[] {
    return this.#engine()
      .captureNames()
      .filter((name): name is string => Boolean(name))
  }

  replaceAll(text: string, replacement: string): string {
    return this.#engine().replaceAll(text, replacement)
  }

  syntax(): Hir {
    return this.#engine().syntax()
  }

  #engine(): RRegex {
    return compiledRegexes.get(this.pattern, compile)
  }
}
