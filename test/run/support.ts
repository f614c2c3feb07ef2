import { expect } from 'vitest'
import { bothways, scratch } from '../support/cli.ts'

/** Runs one file, `t.hurl`, in a folder of its own. */
export async function run(text, flags = [], { files, ...options } = {}) {
  const dir = scratch({ 't.hurl': `${text}\n`, ...files })
  return { dir, ...(await bothways(dir, ['run', ...flags, 't.hurl'], options)) }
}

export async function passes(...args) {
  const result = await run(...args)
  expect(result.code, result.stderr).toBe(0)
  return result
}

export async function fails(code, cause, ...args) {
  const result = await run(...args)
  expect(result.stderr).toMatch(cause)
  expect(result.code).toBe(code)
  return result
}

/** Each setting is tried twice: as `[Options]` lines, and as flags. `true` is a flag without a value. */
export const BOTH_FORMS = [
  [
    '[Options]',
    (request, settings, rest = '') => [
      `${request}\n[Options]\n${Object.entries(settings)
        .map(([name, value]) => `${name}: ${value}\n`)
        .join('')}${rest}`,
      [],
    ],
  ],
  [
    'flags',
    (request, settings, rest = '') => [
      `${request}\n${rest}`,
      Object.entries(settings).flatMap(([name, value]) => (value === true ? `--${name}` : [`--${name}`, `${value}`])),
    ],
  ],
]
