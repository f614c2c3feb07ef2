import { describe, expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { encodeText } from '../../core/text/text.ts'
import { rootElementOf } from './document.ts'
import { childElements, textOf } from './element.ts'
import { parseXml } from './parse.ts'

describe('XML', () => {
  test('resolves namespaces, entities and CDATA', () => {
    const root = parseXml(`\ufeff<?xml version="1.0"?><!-- a --><!DOCTYPE a [<!-- it's ] --><!ENTITY who "A &amp; B>">]>
      <a xmlns="urn:a" xmlns:p="urn:p" id = '1' p:id="2"><p:b>&who;<![CDATA[<&]]>&#x41;<!-- c -->&#66;</p:b><c xmlns=""/></a >`)
    expect(root).toMatchObject({ name: 'a', namespace: 'urn:a' })
    expect(root.attributes.map(({ namespace, value }) => namespace + value)).toEqual(['1', 'urn:p2'])
    const [b, c] = childElements(root)
    expect([b.namespace, textOf(b), c.namespace]).toEqual(['urn:p', 'A & B><&AB', ''])
  })

  test.each([
    ['<oops', 'line 1, column 6: the tag <oops> does not end'],
    ['', 'does not begin with an element'],
    ['{"a": 1}', 'does not begin with an element'],
    ['<a>\n<b></a>', 'line 2, column 4: <b> is closed by </a>'],
    ['<a><b/>', '<a> is not closed'],
    ['<a/><a/>', 'something follows the end of <a>'],
    ['<a>R&D</a>', 'an "&" begins no entity'],
    ['<a>1 < 2</a>', 'a "<" begins no element'],
    ['<a>&nbsp;</a>', '&nbsp; is not declared'],
    ['<a>&#x110000;</a>', 'is no character'],
    ['<a>\0</a>', 'control character'],
    ['<a b=1/>', 'no value in quotes'],
    ['<a b="1" b="2"/>', '"b" twice'],
    ['<a b="1"c="2"/>', 'does not end'],
    ['<a><![CDATA[x</a>', 'CDATA section is not closed'],
    ['<!DOCTYPE a [<a/>', 'DOCTYPE is not closed'],
    ['<!DOCTYPE a [<!ENTITY x "&x;">]><a>&x;</a>', 'its entities multiply'],
    ['<a>'.repeat(600), 'nested too deeply'],
  ])('refuses %j', (text, cause) => expect(() => parseXml(text)).toThrow(cause))

  test('reads no file that an entity names', () => {
    const root = parseXml(`<!DOCTYPE a [<!ENTITY x SYSTEM "${import.meta.url}">]><a>[&x;]</a>`)
    expect(textOf(root)).toBe('[]')
  })

  test.each([
    ['text/xml; charset=gbk', encodeText('<a>东方</a>', 'gbk')],
    ['text/xml', encodeText('<?xml version="1.0" encoding="GBK"?><a>东方</a>', 'gbk')],
    ['text/xml; charset=utf-8', encodeText('<?xml version="1.0" encoding="GBK"?><a>东方</a>', 'gbk')],
    ['text/xml', Buffer.from('\ufeff<a>东方</a>', 'utf16le')],
    ['text/xml; charset=utf-16', Buffer.from('\ufeff<a>东方</a>', 'utf16le').swap16()],
    ['text/xml', Buffer.from('<?xml version="1.0" encoding="utf-16"?><a>东方</a>')],
  ])('finds the charset of %s', (type, body) => {
    expect(textOf(rootElementOf(new Message({ headers: [['Content-Type', type]], body })))).toBe('东方')
  })
})
