import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'
import { afterAll } from 'vitest'

const onPath = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find(existsSync)

export const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath })
afterAll(() => browser.close())
