import { expect, test, vi } from 'vitest'

/** The modules as a new process has them, with no engine. */
async function freshModules() {
  vi.resetModules()
  return { ...(await import('./engine.ts')), ...(await import('./query.ts')) }
}
test('work without XPath runs once, and loads nothing', async () => {
  const { withXPath, xpathReady, loadedEngine } = await freshModules()
  const work = vi.fn(() => 'read')
  expect(await withXPath(work)).toBe('read')
  await xpathReady()
  expect(work).toHaveBeenCalledOnce()
  expect(loadedEngine).toThrow('withXPath')
})

test('what was read can be evaluated at once', async () => {
  const { withXPath, prepareXPath, queryMarkup } = await freshModules()
  await withXPath(() => prepareXPath('string(/a)', true))
  expect(queryMarkup('string(/a)', '<a>x</a>', false)).toBe('x')
})

test('the first expression that a process reads is refused if it is wrong', async () => {
  const { withXPath, prepareXPath } = await freshModules()
  await expect(withXPath(() => prepareXPath('//[', true))).rejects.toThrow('invalid XPath')
})

test('a wrong expression is found before a later mistake', async () => {
  const { withXPath, prepareXPath } = await freshModules()
  const work = () => {
    prepareXPath('//[', true)
    throw new Error('a later mistake')
  }
  await expect(withXPath(work)).rejects.toThrow('invalid XPath')
})

test('what was parsed earlier is loaded before the work starts', async () => {
  const { withXPath, prepareXPath, queryMarkup } = await freshModules()
  prepareXPath('string(/a)', false)
  const work = vi.fn(() => queryMarkup('string(/a)', '<a>x</a>', false))
  expect(await withXPath(work)).toBe('x')
  expect(work).toHaveBeenCalledOnce()
})
