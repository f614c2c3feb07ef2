import { expect, test } from 'vitest'
import { shortestFloat } from './float.ts'

test.each([0, 0.1, -2.5, 1000.00006])('the float %d keeps the digits that it was written with', (value) => {
  expect(shortestFloat(Math.fround(value))).toBe(value)
})
