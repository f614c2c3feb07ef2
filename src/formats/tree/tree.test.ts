import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { BodyTree } from './tree.ts'

const treeOf = (type: string, body: string | Buffer, more: [string, string][] = []): BodyTree =>
  new BodyTree(new Message({ headers: [['Content-Type', type], ...more], body: Buffer.from(body) }))

const named = (tree: BodyTree, names: string[]) => tree.nodes.filter(({ path }) => names.includes(String(path.at(-1))))

const PARTS = ['a', 'b'].map((name) => `--x\r\nContent-Disposition: form-data; name="${name}"\r\n\r\né${name}\r\n`)

test.each([
  ['application/json', '{ "a": 1.0, "b": [{"a": 2}], "c": 3 }', ['a'], '{ "b": [{}], "c": 3 }'],
  ['application/json', '{"a":1, "b":2, "c":3, "d":4}', ['a', 'c', 'd'], '{"b":2}'],
  ['application/json', '{"a":{"b":1},"c":2}', ['a', 'b', 'c'], '{}'],
  ['text/plain', '[{"a":1,"b":2}]', ['b'], '[{"a":1}]'],
  ['application/x-ndjson', '{"a":1,"b":2}\r\n\r\n{"b":3}\n', ['b'], '{"a":1}\r\n\r\n{}\n'],
  [
    'text/event-stream',
    'event: e\ndata: {"a":1,\ndata: "b":2}\n\n: hi\n\n',
    ['b'],
    'event: e\ndata: {"a":1}\n\n: hi\n\n',
  ],
  ['text/event-stream', 'event: e\nid: 1\ndata: x\n\n', ['event', 'data'], 'id: 1\n\n'],
  [
    'text/xml',
    '<?xml version="1.0"?><r a="1" n:b=\'2\'><n:c>x</n:c ><d/><e/></r>',
    ['@b', 'c', 'e', 'r'],
    '<?xml version="1.0"?><r a="1"><d/></r>',
  ],
  ['text/xml', '<r><!-- c --><c a="1"><d>&lt;</d></c>t<c/></r>', ['c', 'd', '@a'], '<r><!-- c -->t</r>'],
  ['application/x-www-form-urlencoded', 'a=1&b=%20&c=3', ['a', 'c'], 'b=%20'],
  ['multipart/form-data; boundary=x', `${PARTS.join('')}--x--\r\n`, ['a'], `${PARTS[1]}--x--\r\n`],
])('takes nodes out of %s: %j', (type, body, names, expected) => {
  const tree = treeOf(type, body)
  expect(tree.without(named(tree, names)).text()).toBe(expected)
})

test.each([
  ['application/json', '{"a": [1], "b": 2}', '{"a": "<&", "b": 2}'],
  ['text/xml', '<r><a x="1"><![CDATA[x]]></a></r>', '<r><a x="1">&lt;&amp;</a></r>'],
  ['text/xml', '<r a = "1"/>', '<r a = "&lt;&amp;"/>'],
  ['application/x-www-form-urlencoded', 'a=1&b=2', 'a=%3C%26&b=2'],
])('puts another value into %s: %j', (type, body, expected) => {
  const tree = treeOf(type, body)
  expect(tree.replacing(new Map(named(tree, ['a', '@a']).map((node) => [node, '<&']))).text()).toBe(expected)
})

test('keeps the charset, and corrects the length of a body that was compressed', () => {
  const body = gzipSync(Buffer.from('{"a":"é","b":1}', 'latin1'))
  const tree = treeOf('application/json; charset=latin1', body, [
    ['Content-Encoding', 'gzip'],
    ['Content-Length', String(body.length)],
  ])
  const changed = tree.without(named(tree, ['b']))
  expect(changed.body.toString('latin1')).toBe('{"a":"é"}')
  expect(changed.headers.slice(1)).toEqual([['Content-Length', '9']])
})

test('finds no nodes in text, HTML or broken JSON', () => {
  const trees = [treeOf('text/plain', 'hi'), treeOf('text/html', '<p>hi</p>'), treeOf('application/json', '{"a":')]
  expect(trees.flatMap(({ nodes }) => nodes)).toEqual([])
})
