import { hash } from 'node:crypto'
import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { TextIndex } from './text-index.ts'

const tokenOf = (number) => hash('sha1', String(number))
const answering = (json) => ({
  request: new Message({ target: '/' }),
  response: new Message({ body: Buffer.from(JSON.stringify(json)) }),
  time: 0,
})

test('only the exchanges that hold a text are named, however large they are and however it is written', () => {
  const index = new TextIndex()
  for (let at = 0; at < 1000; at++) index.add(at, answering({ link: `/a/${tokenOf(at % 999)}`, pad: 'x'.repeat(200) }))
  index.add(1000, answering({ pad: 'y'.repeat(200_000), data: btoa(`it is ${tokenOf(500)}`) }))
  expect(index.holding([tokenOf(0)])).toEqual([0, 999])
  expect(index.holding([tokenOf(-1), tokenOf(500)])).toEqual([500, 1000])
  expect(index.holding([tokenOf(-1)])).toEqual([])
})
