import { expect, test } from 'vitest'
import { exitCodeOf } from './verdict.ts'

const problem = (code) => ({ code, message: code })

function entry({ failures = [], errors = [], skipped } = {}) {
  return {
    id: 'a.hurl:1',
    name: 'GET /',
    failures: failures.map(problem),
    errors: errors.map(problem),
    notices: [],
    skipped,
  }
}

test.each([
  ['an entry that passed, beside one that was skipped', 0, [{}, { skipped: 'it writes' }]],
  ['only skipped entries', 1, [{ skipped: 'it writes' }]],
  ['a failed check', 4, [{}, { failures: ['contract-violation'] }]],
  ['a capture of a field that is gone', 4, [{ errors: ['no-value'] }]],
  ['an error in an entry that also failed a check', 4, [{ failures: ['contract-violation'], errors: ['filter'] }]],
  ['an entry that could not run, beside one that failed', 3, [{ errors: ['connect'] }, { failures: ['assert'] }]],
])('%s gives the exit code %i', (_, exitCode, entries) => {
  expect(exitCodeOf(entries.map(entry))).toBe(exitCode)
})
