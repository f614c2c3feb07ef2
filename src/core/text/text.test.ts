import { expect, test } from 'vitest'
import { decodeText, encodeText } from './text.ts'

test.each([
  ['UTF-8', 'é中', 'c3a9e4b8ad'],
  ['ISO-8859-1', 'café', '636166e9'],
  ['windows-1252', '€', '80'],
  ['GBK', '中文', 'd6d0cec4'],
  ['gb2312', '中文', 'd6d0cec4'],
  ['Shift_JIS', '日本ｱ', '93fa967bb1'],
  ['x-mac-cyrillic', 'Ж', '86'],
  ['utf-16be', '\ufeffa', 'feff0061'],
])('%s is written and read', (charset, text, hex) => {
  expect(encodeText(text, charset).toString('hex')).toBe(hex)
  expect(decodeText(Buffer.from(hex, 'hex'), charset)).toBe(text)
})

test('every byte of Latin-1 survives being read and written', () => {
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))
  expect(encodeText(decodeText(bytes, 'latin1'), 'latin1')).toEqual(bytes)
})

test.each(['latin1', 'gbk', 'shift_jis'])('a character that %s lacks becomes a question mark', (charset) => {
  expect(encodeText('a한b', charset).toString()).toBe('a?b')
})

test('invalid bytes are refused', () => {
  expect(() => decodeText(Buffer.from([0x81]), 'gbk')).toThrow('the bytes are not valid gbk text')
})

test('a charset that is unknown, or can only be read, is refused', () => {
  expect(() => encodeText('a', 'base64')).toThrow('unknown charset "base64"')
  expect(() => encodeText('a', 'iso-2022-jp')).toThrow('cannot be written in the charset "iso-2022-jp"')
})
